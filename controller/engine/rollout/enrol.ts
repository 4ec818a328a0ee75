import { amendChange } from '../model/node-record.js';
import type { Member, RolloutFleet } from './fleet.js';
import { attemptPrefix } from './orders.js';
import { isSynchronised, restingRevision } from './progress.js';

/** Brings each record in line with the plan: what is new, superseded, reverted or frozen. */
export function enrol(fleet: RolloutFleet): void {
  for (const member of fleet.touched()) {
    if (member.isExcluded || (!member.stored && !member.status)) continue;
    if (!member.stored) adopt(fleet, member);
    noteSynchronisation(fleet, member);
    followPlan(fleet, member);
    if (!member.stored) recallRefusal(fleet, member);
    reviseGate(fleet, member);
  }
}

function adopt({ options }: RolloutFleet, { record, status, plan, lastGood }: Member): void {
  // A good revision is delivered on demand, so another node's id would fetch that node's secrets.
  const isCredible = !options.distrustsNodes || status?.revision === plan?.revision.id;
  const wouldStrand = lastGood?.expectsSync === false && Boolean(status?.sources.length);
  const fallback = wouldStrand ? undefined : lastGood?.revision.id;
  record.good = (isCredible ? status?.revision : undefined) ?? fallback ?? null;
}

function noteSynchronisation({ time }: RolloutFleet, { record, status }: Member): void {
  const isSearching = status && !status.tracking.synchronised && status.sources.length > 0;
  record.unsynchronisedSince = isSearching ? (record.unsynchronisedSince ?? time.now) : null;
}

function followPlan({ time }: RolloutFleet, member: Member): void {
  const { plan, record, key } = member;
  if (!plan) {
    // A halt outlasts a freeze, or a typing error and its correction would retry the halted plan.
    if (record.change?.phase !== 'held') record.change = null;
  } else if (plan.revision.id === record.good) {
    record.change = null;
    record.interim = null;
  } else if (record.change?.key !== key) {
    record.change = {
      key,
      revision: plan.revision.id,
      phase: 'waiting',
      // A node that the superseded change put out of synchronisation was not broken beforehand.
      gated: isSynchronised(member) || (record.change?.gated ?? false),
      since: time.now,
      hold: null,
    };
  }
}

/** With no stored state, a node's standing refusal of this very change is the record of the halt. */
function recallRefusal({ time }: RolloutFleet, { record, status, key }: Member): void {
  const rejected = status?.rejected;
  if (time.retry || !record.change || !rejected?.attempt.startsWith(attemptPrefix(key))) return;
  const { revision, attempt } = rejected;
  amendChange(record, { phase: 'trying' });
  record.order = { revision, attempt, force: false, knownDown: [], issued: time.now };
}

function reviseGate(fleet: RolloutFleet, member: Member): void {
  const { record, status } = member;
  // A node that loses its state in mid-trial would take a repeat of the change with no trial at all.
  const isWiped = hasLostItsState(fleet, member) && !isSynchronised(member);
  if (record.change?.phase === 'trying' && record.change.gated && isWiped)
    amendChange(record, { phase: 'waiting' });
  if (record.change?.phase !== 'waiting') return;
  // One that stays up and loses its time while it waits stays gated: its servers' change may be the cause.
  const gated = status !== undefined && (record.change.gated || isSynchronised(member));
  if (gated !== record.change.gated) amendChange(record, { gated });
}

/** True for a node with no revision, when there is a good one to give it first. */
export function hasLostItsState(fleet: RolloutFleet, member: Member): boolean {
  return (
    member.status?.revision === null && fleet.findRevision(member, restingRevision(member)) !== undefined
  );
}
