import type { Seconds } from '../../../agent/shared/time.js';
import { type ClockAgreement, type Member, RolloutFleet } from './fleet.js';
import type { RolloutGroup } from './groups.js';
import { isStuck, isUnfinished, runsChange, warmUpOf } from './progress.js';

/** Wide enough for the delays with which reports come. */
const WIDEST_AGREEMENT: Seconds = 0.5;
const FEWEST_CLOCKS = 3;
/** Among many scattered clocks, some always lie close together by chance. */
const LEAST_SHARE = 1 / 3;
const LARGEST_SAMPLE = 256;

/** The nodes whose clocks are compared: all of a small fleet, and an even spread of a large one. */
export function clockSample({ members }: RolloutFleet): Member[] {
  const stride = Math.ceil(members.length / LARGEST_SAMPLE);
  return members.filter(({ index }) => index % stride === 0);
}

export function compareClocks(sample: Iterable<Member>): ClockAgreement {
  const readings = [...sample].map(({ status, clock }) => status && clock);
  const offsets = readings.filter((offset) => offset !== undefined).toSorted((a, b) => a - b);
  let best = { first: 0, count: 0 };
  let first = 0;
  for (const [last, offset] of offsets.entries()) {
    while (offset - offsets[first]! > WIDEST_AGREEMENT) first++;
    if (last - first + 1 > best.count) best = { first, count: last - first + 1 };
  }
  const isEvidence = best.count >= Math.max(FEWEST_CLOCKS, LEAST_SHARE * offsets.length);
  return {
    span: isEvidence ? { low: offsets[best.first]!, high: offsets[best.first + best.count - 1]! } : undefined,
    isComplete: offsets.length === readings.length,
  };
}

export function lacksEvidence({ status }: Member): boolean {
  return status?.evidence === null;
}

/** For a node with no evidence of its own: how closely its clock agrees with the others', if it does. */
export function agreementOf({ agreement: { span } }: RolloutFleet, member: Member): Seconds | undefined {
  const { clock } = member;
  if (!lacksEvidence(member) || clock === undefined || !span) return undefined;
  const spread = Math.max(span.high, clock) - Math.min(span.low, clock);
  return spread <= WIDEST_AGREEMENT ? spread : undefined;
}

/** The first agents of a fleet come up one by one. The very first waits a little for clocks to compare with. */
export function awaitsClocks(fleet: RolloutFleet, member: Member): boolean {
  const { plan, record, policy, clock } = member;
  if (!lacksEvidence(member) || !plan?.expectsSync || !record.change || fleet.options.hasHeardAll)
    return false;
  if (fleet.members.length < FEWEST_CLOCKS || fleet.elapsed(record.change.since) >= warmUpOf(policy))
    return false;
  return clock === undefined || !(fleet.agreement.span ?? fleet.agreement.isComplete);
}

/** True for a node that would take any time. */
export function cannotJudge(fleet: RolloutFleet, member: Member): boolean {
  return lacksEvidence(member) && agreementOf(fleet, member) === undefined;
}

/** The cohorts whose nodes without evidence must wait, until a node that has some has accepted the change. */
export function cohortsBeingJudged(fleet: RolloutFleet, group: RolloutGroup): Set<string> {
  const [judging, accepted] = [new Set<string>(), new Set<string>()];
  for (const { example } of group) {
    if (!example.status || cannotJudge(fleet, example)) continue;
    if (runsChange(example)) accepted.add(example.cohort);
    else if (isUnfinished(example) && !isStuck(fleet, example)) judging.add(example.cohort);
  }
  return new Set([...judging].filter((cohort) => !accepted.has(cohort)));
}
