import type { Member, RolloutFleet } from './fleet.js';
import { issueOrder } from './orders.js';
import { isOnChange, isOverdue, isStuck, refusal, restingRevision, runs } from './progress.js';

/**
 * Puts every node that is not trying a change on the revision that it should rest on. This one rule
 * undoes a halted or reverted change, cancels a superseded trial, starts a new node and repairs drift.
 */
export function restore(fleet: RolloutFleet): void {
  for (const member of fleet.touched())
    if (!member.isExcluded && !isOnChange(member)) restoreNode(fleet, member);
}

/** True while the node is on its way back, and may yet get there. */
export function isRestoring(fleet: RolloutFleet, member: Member): boolean {
  const resting = restingRevision(member);
  if (member.isExcluded || isOnChange(member) || resting === null || !member.status || runs(member, resting))
    return false;
  if (member.record.order?.revision === resting) return !isStuck(fleet, member);
  return fleet.findRevision(member, resting) !== undefined;
}

function restoreNode(fleet: RolloutFleet, member: Member): void {
  const { record, plan, policy } = member;
  const resting = restingRevision(member);
  if (isAtRest(member)) {
    record.order = null;
    record.forced &&= record.interim !== null;
    if (!record.change) delete record.witnesses;
    return;
  }
  if (resting === null || !fleet.findRevision(member, resting)) {
    record.order = null;
    return;
  }
  // The way back has a trial too, since the old sources may have died or jumped in the meantime.
  const force = record.forced || (policy.force && plan?.revision.id === resting);
  if (needsOrder(fleet, member, force) && !waitsForServers(fleet, member)) {
    issueOrder(fleet, member, resting, force);
  }
}

export function isAtRest(member: Member): boolean {
  const { record, status, plan } = member;
  const resting = restingRevision(member);
  if (!status || !runs(member, resting)) return false;
  // The report may be older than a withdrawn order, which must then be countermanded.
  if (record.order && record.order.revision !== resting && !refusal(member)) return false;
  // `force` also frees the sources that the node holds back, although its revision stays the same.
  if (member.policy.force && plan?.revision.id === resting && status.evidence?.heldBack.length) return false;
  // A refusal is left standing while it is the reason for a halt.
  return status.rejected === null || record.change !== null || !plan;
}

function needsOrder(fleet: RolloutFleet, member: Member, force: boolean): boolean {
  const { order } = member.record;
  if (!order) return member.status !== undefined;
  if (order.revision !== restingRevision(member) || order.force !== force) return true;
  return refusal(member) !== undefined && (isOverdue(fleet, member) || fleet.time.retry === true);
}

/** A client's old config may work only with its servers' old config. Cancelling a trial never waits. */
function waitsForServers(fleet: RolloutFleet, member: Member): boolean {
  const { status } = member;
  if (!status || status.pending || status.revision === null) return false;
  if (status.revision === restingRevision(member)) return false;
  return member.upstream.some((server) => server.tier < member.tier && isRestoring(fleet, server));
}
