import { findRevision, type Fleet, type Member } from './fleet.js';
import { isSynchronised, restingRevision } from './health.js';
import { attemptPrefix } from './orders.js';
import { amendChange } from './record.js';

/** Brings each record in line with the plan: what is new, superseded, reverted or frozen. */
export function enrol(fleet: Fleet): void {
  for (const member of fleet.members) {
    if (!member.stored && !member.status) continue;
    if (!member.stored) adopt(fleet, member);
    noteSynchronisation(fleet, member);
    followPlan(fleet, member);
    if (!member.stored) recallRefusal(fleet, member);
    reviseGate(fleet, member);
  }
}

function adopt({ input }: Fleet, { record, status, plan, lastGood }: Member): void {
  // A good revision is delivered on demand, so another node's id would fetch that node's secrets.
  const isCredible = !input.distrustsNodes || status?.revision === plan?.revision.id;
  const wouldStrand = lastGood?.expectsSync === false && Boolean(status?.sources.length);
  const fallback = wouldStrand ? undefined : lastGood?.revision.id;
  record.good = (isCredible ? status?.revision : undefined) ?? fallback ?? null;
}

function noteSynchronisation({ input }: Fleet, { record, status }: Member): void {
  const isSearching = status && !status.tracking.synchronised && status.sources.length > 0;
  record.unsynchronisedSince = isSearching ? (record.unsynchronisedSince ?? input.now) : null;
}

function followPlan({ input }: Fleet, member: Member): void {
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
      since: input.now,
      hold: null,
    };
  }
}

/** With no stored state, a node's standing refusal of this very change is the record of the halt. */
function recallRefusal({ input }: Fleet, { record, status, key }: Member): void {
  const rejected = status?.rejected;
  if (input.retry || !record.change || !rejected?.attempt.startsWith(attemptPrefix(key))) return;
  const { revision, attempt } = rejected;
  amendChange(record, { phase: 'trying' });
  record.order = { revision, attempt, force: false, knownDown: [], issued: input.now };
}

function reviseGate(fleet: Fleet, member: Member): void {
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
export function hasLostItsState(fleet: Fleet, member: Member): boolean {
  const resting = restingRevision(member);
  return (
    member.status?.revision === null && resting !== null && findRevision(fleet, member, resting) !== undefined
  );
}
