import type { Seconds } from '../../agent/time.js';
import { elapsed, type Fleet, type Member, oncePerStep } from './fleet.js';
import { isStuck, isUnfinished, passesGate, runs, warmUpOf } from './health.js';

/** Wide enough for the delays with which reports come. */
const WIDEST_AGREEMENT: Seconds = 0.5;
const FEWEST_CLOCKS = 3;
/** Among many scattered clocks, some always lie close together by chance. */
const LEAST_SHARE = 1 / 3;

/** The span of the most clocks that lie close together, if they are enough to be evidence of the time. */
const agreeingClocks = oncePerStep(({ input, members }): { low: Seconds; high: Seconds } | undefined => {
  const offsets = members
    .flatMap(({ node, status }) => (status && input.clocks?.get(node.name)) ?? [])
    .toSorted((a, b) => a - b);
  let best = { first: 0, count: 0 };
  let first = 0;
  for (const [last, offset] of offsets.entries()) {
    while (offset - offsets[first]! > WIDEST_AGREEMENT) first++;
    if (last - first + 1 > best.count) best = { first, count: last - first + 1 };
  }
  if (best.count < Math.max(FEWEST_CLOCKS, LEAST_SHARE * offsets.length)) return undefined;
  return { low: offsets[best.first]!, high: offsets[best.first + best.count - 1]! };
});

/** For a node with no evidence of its own: how closely its clock agrees with the others', if it does. */
export function agreementOf(fleet: Fleet, { node, status }: Member): Seconds | undefined {
  const offset = fleet.input.clocks?.get(node.name);
  if (status?.evidence !== null || offset === undefined) return undefined;
  const span = agreeingClocks(fleet);
  return span && span.low <= offset && offset <= span.high ? span.high - span.low : undefined;
}

const areAllClocksRead = oncePerStep(({ input, members }) =>
  members.every(({ node, status }) => status && input.clocks?.has(node.name)),
);

/** The first agents of a fleet come up one by one. The very first waits a little for clocks to compare with. */
export function awaitsClocks(fleet: Fleet, { node, plan, status, record, policy }: Member): boolean {
  const { clocks, hasHeardAll } = fleet.input;
  if (status?.evidence !== null || !plan?.expectsSync || !record.change || hasHeardAll) return false;
  if (fleet.members.length < FEWEST_CLOCKS || elapsed(fleet, record.change.since) >= warmUpOf(policy))
    return false;
  return !(clocks?.has(node.name) && agreeingClocks(fleet)) && !areAllClocksRead(fleet);
}

/** Nodes with no evidence would take any time, so they wait until a like node that has some has accepted it. */
export function behindJudges(fleet: Fleet, group: Member[]): Member[] {
  const isBlind = (member: Member): boolean =>
    member.status?.evidence === null && agreementOf(fleet, member) === undefined;
  const blind = group.filter((member) => member.record.change?.phase === 'waiting' && isBlind(member));
  if (blind.length === 0) return [];
  const [judging, accepted] = [new Set<string>(), new Set<string>()];
  for (const member of group) {
    if (!member.status || isBlind(member)) continue;
    if (runs(member, member.record.change?.revision ?? null)) accepted.add(member.cohort);
    else if (isUnfinished(member) && !isStuck(fleet, member)) judging.add(member.cohort);
  }
  return blind.filter(({ cohort }) => judging.has(cohort) && !accepted.has(cohort));
}

const provenCohorts = oncePerStep(
  ({ members }) => new Set(members.filter(passesGate).map(({ cohort }) => cohort)),
);

/** True if a like node keeps time on its planned revision. */
export function isProvenByOthers(fleet: Fleet, { cohort }: Member): boolean {
  return provenCohorts(fleet).has(cohort);
}
