import { amendChange, type Halt, type HaltCause } from '../model/node-record.js';
import { foreseeLossesOfService, hearWitnesses } from './clients.js';
import type { Member, RolloutFleet } from './fleet.js';
import { rolloutGroups } from './groups.js';
import { hold } from './halts.js';
import { issueOrder } from './orders.js';
import {
  isChanging,
  isOnChange,
  isOverdue,
  isProvenByOthers,
  isSynchronised,
  isUnfinished,
  passesGate,
  refusal,
  runs,
  runsChange,
  shortfall,
} from './progress.js';
import { lossOfSources } from './supply.js';

/** Judges the touched nodes, then halts each rollout, completes it or lets it go on. */
export function judge(fleet: RolloutFleet, rolloutOf: (cohort: string) => string): void {
  const lossesOfService = foreseeLossesOfService(fleet);
  const halts = new Map<string, Halt>();
  for (const member of fleet.touched().filter(isChanging)) {
    const isWaiting = member.record.change?.phase === 'waiting';
    // The revisions alone may show a failure, so that no node has to try them.
    const failure = isWaiting
      ? (lossOfSources(fleet, member) ?? lossesOfService.get(member))
      : (measure(fleet, member) ?? failureOf(fleet, member));
    if (!failure || halts.has(rolloutOf(member.cohort))) continue;
    halts.set(rolloutOf(member.cohort), { node: member.node.name, ...failure, at: fleet.time.now });
  }

  for (const [name, group] of rolloutGroups(fleet, rolloutOf)) {
    const halt = halts.get(name);
    if (!halt && group.some(({ example }) => example.record.change?.gated && isUnfinished(example))) continue;
    for (const set of group.filter(({ example }) => halt ?? !isUnfinished(example))) {
      for (const member of set.inOrder()) {
        fleet.touch(member);
        if (halt) hold(member, halt);
        else commit(member);
      }
    }
  }
}

function measure(fleet: RolloutFleet, member: Member): HaltCause | undefined {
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
    amendChange(record, { phase: 'trying', since: fleet.time.now });
    record.interim = null;
  }
  if (!change.gated && deservesAnotherTry(fleet, member)) {
    amendChange(record, { phase: 'waiting', gated: isSynchronised(member) });
  } else if (!change.gated && hasLostItsExcuse(fleet, member)) {
    amendChange(record, { gated: true, since: fleet.time.now });
  } else if (!record.order && member.status && !runs(member, change.revision)) {
    issueOrder(fleet, member, change.revision, member.policy.force);
  }
  return undefined;
}

/** What ailed a node beforehand may also be why it refused, so its refusal is not final. */
function deservesAnotherTry(fleet: RolloutFleet, member: Member): boolean {
  if (!refusal(member)) return false;
  return isSynchronised(member) || isOverdue(fleet, member) || fleet.time.retry === true;
}

/** A node that took its revision during an outage is gated once the outage is over, unless others have passed. */
function hasLostItsExcuse(fleet: RolloutFleet, member: Member): boolean {
  const { record, status, upstream } = member;
  if (!status || record.good === null || !runsChange(member)) return false;
  const hearsTime = status.sources.some(({ reach, state }) => reach % 2 === 1 && state !== 'unsynchronised');
  const hasServers = upstream.length > 0 && upstream.every(isSynchronised);
  return (hearsTime || hasServers) && !isProvenByOthers(fleet, member);
}

function failureOf(fleet: RolloutFleet, member: Member): HaltCause | undefined {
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
