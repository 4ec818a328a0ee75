import type { Rejection } from '../../../agent/shared/node/status.js';
import type { Seconds } from '../../../agent/shared/time.js';
import type { RolloutPolicy } from '../../policy/model/plan.js';
import type { Member, RolloutFleet } from './fleet.js';

const LONGEST_WARM_UP: Seconds = 30;

export function isSynchronised({ status }: Member): boolean {
  return status?.tracking.synchronised ?? false;
}

export function isWithinError(member: Member): boolean {
  const bound = member.status?.tracking.errorBound ?? null;
  return isSynchronised(member) && bound !== null && bound <= member.policy.maxError;
}

export function runs({ status }: Member, revision: string | null): boolean {
  return status !== undefined && status.revision === revision && status.pending === null;
}

export function runsChange(member: Member): boolean {
  return runs(member, member.record.change?.revision ?? null);
}

/** The gate: on the planned revision, and synchronised within `maxError` if that revision can be. */
export function passesGate(member: Member): boolean {
  const { plan } = member;
  return plan !== undefined && runs(member, plan.revision.id) && (!plan.expectsSync || isWithinError(member));
}

/** Why a node does not pass its gate, as the end of a sentence about it. */
export function shortfall(member: Member): string {
  const { status, plan, policy } = member;
  if (!status) return 'does not answer';
  if (status.pending) return 'is still measuring the new sources';
  if (plan && status.revision !== plan.revision.id) return 'has not taken the revision';
  if (member.awaitedClient !== undefined)
    return `has yet to hear that ${member.awaitedClient} still reaches it`;
  const { synchronised, reason, errorBound } = status.tracking;
  if (!synchronised) return `is not synchronised: ${reason ?? 'no reason given'}`;
  const bound = errorBound === null ? 'unknown' : milliseconds(errorBound);
  return `has an error bound of ${bound}, and maxError is ${milliseconds(policy.maxError)}`;
}

function milliseconds(duration: Seconds): string {
  return `${Number((duration * 1000).toPrecision(3))} ms`;
}

/** The node's refusal of its present order. An older refusal says nothing about this one. */
export function refusal({ status, record }: Member): Rejection | undefined {
  return status?.rejected && status.rejected.attempt === record.order?.attempt ? status.rejected : undefined;
}

/**
 * A node that has only just started, or only just lost its sources, is about to have the time. Until
 * then it has nothing to judge new sources by, so it is worth a short wait.
 */
export function isWarmingUp(fleet: RolloutFleet, { record, policy }: Member): boolean {
  const since = record.unsynchronisedSince;
  return since !== null && fleet.elapsed(since) < warmUpOf(policy);
}

export function warmUpOf({ timeout }: RolloutPolicy): Seconds {
  return Math.min(timeout / 2, LONGEST_WARM_UP);
}

export function isOverdue(fleet: RolloutFleet, { record, policy }: Member): boolean {
  const since = record.change?.phase === 'trying' ? record.change.since : record.order?.issued;
  return since !== undefined && fleet.elapsed(since) >= policy.timeout;
}

/** True when waiting longer for the node's order is of no use. */
export function isStuck(fleet: RolloutFleet, member: Member): boolean {
  return !member.status || refusal(member) !== undefined || isOverdue(fleet, member);
}

/** True while the plan's revision is what the node should run. */
export function isOnChange({ record }: Member): boolean {
  return record.change?.phase === 'trying' || record.change?.phase === 'proven';
}

/** True while the node's rollout still needs something of it. */
export function isUnfinished({ record }: Member): boolean {
  return record.change?.phase === 'waiting' || record.change?.phase === 'trying';
}

/** What the node should run when it is not trying a change. */
export function restingRevision({ record }: Member): string | null {
  return record.interim ?? record.good;
}

/** True while the node belongs to a rollout that has neither ended nor halted. */
export function isChanging({ record }: Member): boolean {
  return record.change !== null && record.change.phase !== 'held';
}

/** True if a like node keeps time on its planned revision. */
export function isProvenByOthers({ provenCohorts }: RolloutFleet, { cohort }: Member): boolean {
  return provenCohorts.has(cohort);
}
