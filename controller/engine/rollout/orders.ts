import type { Delivery } from '../../../agent/shared/node/revision.js';
import { agreementOf } from './evidence.js';
import type { Member, RolloutFleet } from './fleet.js';
import {
  isOnChange,
  isProvenByOthers,
  isSynchronised,
  isWarmingUp,
  refusal,
  restingRevision,
  runs,
} from './progress.js';

/** The trial ends before the gate does, so that a halt carries the node's own reason. */
const TRIAL_SHARE_OF_TIMEOUT = 0.8;

export function attemptPrefix(key: string): string {
  return `${key}-`;
}

export function issueOrder(fleet: RolloutFleet, member: Member, revision: string, force: boolean): void {
  const { time } = fleet;
  const { record } = member;
  // A revision to go back to has kept time before, which says more than clocks that merely agree.
  const clocksAgreeWithin = isOnChange(member) ? agreementOf(fleet, member) : undefined;
  const prefix = attemptPrefix(isOnChange(member) ? member.key : 'restore');
  record.orders += 1;
  record.order = {
    revision,
    // The time keeps attempts apart when the state, and so the count, has been lost.
    attempt: `${prefix}${time.now.toString(36)}-${record.orders}`,
    force,
    knownDown: sourcesDown(member),
    ...(clocksAgreeWithin !== undefined && { clocksAgreeWithin }),
    issued: time.now,
  };
  member.ordered = true;
}

/** A split source has its NTS-KE node's address. That node must be up, and it is the others that need the time. */
function sourcesDown({ upstream, plan }: Member): string[] {
  const isDown = (server: Member): boolean => {
    const split = plan?.splitSources?.find(({ keyExchange }) => keyExchange === server.node.name);
    if (!split) return !isSynchronised(server);
    return (
      !server.status ||
      upstream.some((each) => split.servers.includes(each.node.name) && !isSynchronised(each))
    );
  };
  return upstream.filter(isDown).map(({ node }) => node.address);
}

/** What to send the node now: a new order, or one that it shows no sign of having. */
export function deliveryFor(fleet: RolloutFleet, member: Member): Delivery | undefined {
  const { order } = member.record;
  if (!order || !(member.ordered || needsRepeat(fleet, member))) return undefined;
  const revision = fleet.findRevision(member, order.revision);
  const { maxShift, timeout } = member.policy;
  const { force, knownDown, clocksAgreeWithin, attempt } = order;
  const trial = {
    maxShift,
    timeout: timeout * TRIAL_SHARE_OF_TIMEOUT,
    force,
    knownDown,
    ...(order.revision === member.plan?.revision.id && isProvenByOthers(fleet, member) && { isProven: true }),
    ...(clocksAgreeWithin !== undefined && { clocksAgreeWithin }),
  };
  return revision && { revision, trial, attempt };
}

function needsRepeat(fleet: RolloutFleet, member: Member): boolean {
  const { status, record } = member;
  const { order } = record;
  if (!status || !order || refusal(member) || status.pending?.attempt === order.attempt) return false;
  if (!isOnChange(member)) return order.revision === restingRevision(member);
  // A node that restarted in mid-trial must find the time again before it can judge anything.
  return !runs(member, order.revision) && (order.force || !isWarmingUp(fleet, member));
}
