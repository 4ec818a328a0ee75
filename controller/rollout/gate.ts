import { hearWitnesses, lossOfService } from './clients.js';
import { isProvenByOthers } from './evidence.js';
import type { Fleet, Member } from './fleet.js';
import { hold } from './halts.js';
import {
  isOnChange,
  isOverdue,
  isSynchronised,
  isUnfinished,
  passesGate,
  refusal,
  runs,
  shortfall,
} from './health.js';
import { issueOrder } from './orders.js';
import { amendChange } from './record.js';
import type { Failure, Halt } from './state.js';
import { lossOfSources } from './supply.js';

/** Judges each node of one rollout, then halts it, completes it or lets it go on. */
export function judge(fleet: Fleet, group: Member[]): void {
  let halt: Halt | undefined;
  for (const member of group) {
    const failure = foreseeFailure(fleet, member) ?? measure(fleet, member) ?? failureOf(fleet, member);
    halt ??= failure && { node: member.node.name, ...failure, at: fleet.input.now };
  }
  if (halt) {
    for (const member of group) hold(member, halt);
  } else if (!group.some((member) => member.record.change?.gated && isUnfinished(member))) {
    for (const member of group) commit(member);
  }
}

/** What the revisions alone show, so that no node has to try it. */
function foreseeFailure(fleet: Fleet, member: Member): Failure | undefined {
  if (member.record.change?.phase !== 'waiting') return undefined;
  return lossOfSources(fleet, member) ?? lossOfService(fleet, member);
}

function measure(fleet: Fleet, member: Member): Failure | undefined {
  const { record } = member;
  const { change } = record;
  if (!change || !isOnChange(member)) return undefined;
  if (passesGate(member)) {
    const failure = hearWitnesses(fleet, member);
    if (failure || member.awaitedClient !== undefined) return failure;
    if (change.phase !== 'proven') amendChange(record, { phase: 'proven' });
    record.interim = change.revision;
    record.order = null;
    return undefined;
  }
  if (change.phase === 'proven') {
    // A relapse stops the waves, and the node has one more timeout in which to recover.
    amendChange(record, { phase: 'trying', since: fleet.input.now });
    record.interim = null;
  }
  if (!change.gated && deservesAnotherTry(fleet, member)) {
    amendChange(record, { phase: 'waiting', gated: isSynchronised(member) });
  } else if (!change.gated && hasLostItsExcuse(fleet, member)) {
    amendChange(record, { gated: true, since: fleet.input.now });
  } else if (!record.order && member.status && !runs(member, change.revision)) {
    issueOrder(fleet, member, change.revision, member.policy.force);
  }
  return undefined;
}

/** What ailed a node beforehand may also be why it refused, so its refusal is not final. */
function deservesAnotherTry(fleet: Fleet, member: Member): boolean {
  if (!refusal(member)) return false;
  return isSynchronised(member) || isOverdue(fleet, member) || fleet.input.retry === true;
}

/** A node that took its revision during an outage is gated once the outage is over, unless others have passed. */
function hasLostItsExcuse(fleet: Fleet, member: Member): boolean {
  const { record, status, upstream } = member;
  if (!status || record.good === null || !runs(member, record.change?.revision ?? null)) return false;
  const hearsTime = status.sources.some(({ reach, state }) => reach % 2 === 1 && state !== 'unsynchronised');
  const hasServers = upstream.length > 0 && upstream.every(isSynchronised);
  return (hearsTime || hasServers) && !isProvenByOthers(fleet, member);
}

function failureOf(fleet: Fleet, member: Member): Failure | undefined {
  const { change } = member.record;
  if (change?.phase !== 'trying') return undefined;
  const refused = refusal(member);
  // A node without the time may be cut off, which is no fault of the policy. A shift that it measures is one.
  const blamesPolicy = refused?.reason === 'ShiftTooLarge' && !isProvenByOthers(fleet, member);
  if (!change.gated && !blamesPolicy) return undefined;
  if (refused) return { reason: refused.reason, message: refused.message };
  if (!isOverdue(fleet, member)) return undefined;
  return { reason: 'Timeout', message: `after ${member.policy.timeout} s the node ${shortfall(member)}` };
}

function commit({ record }: Member): void {
  if (record.change?.phase !== 'proven') return;
  record.good = record.change.revision;
  record.interim = null;
  record.forced = false;
  record.change = null;
  delete record.witnesses;
}
