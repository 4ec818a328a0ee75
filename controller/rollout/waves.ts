import type { Amount } from '../compile/plan.js';
import { chooseWitnesses, serversInUse } from './clients.js';
import { hasLostItsState } from './enrol.js';
import { awaitsClocks, behindJudges } from './evidence.js';
import type { Fleet, Member } from './fleet.js';
import { isStuck, isSynchronised, isUnfinished, isWarmingUp, isWithinError, runs } from './health.js';
import { issueOrder } from './orders.js';
import { amendChange } from './record.js';
import { remembering } from './remembering.js';
import { isRestoring } from './restore.js';

/** The gated nodes of one cohort, or of one tier of a rollout. Each has canaries of its own. */
interface Stage {
  canaries: number;
  waiting: number;
  trying: number;
  proven: number;
}

/** The nodes that one resource selects, and how many of them are changing. */
interface Budget {
  size: number;
  trying: number;
}

/** Starts the change on every waiting node whose turn has come. */
export function startWaves(fleet: Fleet, groups: Member[][]): void {
  if (groups.length === 0) return;
  const budgetsOf = countBudgets(fleet);
  const behindServers = nodesBehindServers(fleet);
  for (const group of groups) {
    const stagesOf = countStages(group);
    const held = new Set([...serversInUse(fleet, group), ...behindJudges(fleet, group)]);
    const ready = group.filter(
      (member) => isReady(fleet, member) && !behindServers.has(member) && !held.has(member),
    );
    for (const member of ready.toSorted((a, b) => canaryRank(a) - canaryRank(b))) {
      if (takeTurn(member, stagesOf(member), budgetsOf(member))) start(fleet, member);
    }
  }
}

function isReady(fleet: Fleet, member: Member): boolean {
  if (member.record.change?.phase !== 'waiting' || !member.status) return false;
  if (hasLostItsState(fleet, member) && !isStuck(fleet, member)) return false;
  return member.policy.force || !(isWarmingUp(fleet, member) || awaitsClocks(fleet, member));
}

/** Lowest first. A node that a superseded change has touched goes first, so that few are ever touched. */
function canaryRank(member: Member): number {
  if (!isSynchronised(member)) return 3;
  if (!isWithinError(member)) return 2;
  return runs(member, member.record.good) ? 1 : 0;
}

function takeTurn(member: Member, stages: Stage[], budgets: Budget[]): boolean {
  const inCanary = stages.filter(({ proven, canaries }) => proven < canaries);
  // A node with no time is unavailable already. It waits only for the canaries, if there can be any.
  if (!member.record.change?.gated) return inCanary.every(({ waiting, trying }) => waiting + trying === 0);
  if (inCanary.some(({ proven, trying, canaries }) => proven + trying >= canaries)) return false;
  if (budgets.some(({ size, trying }) => trying >= waveSize(member.policy.maxUnavailable, size)))
    return false;
  for (const stage of stages) stage.waiting -= 1;
  for (const count of [...stages, ...budgets]) count.trying += 1;
  return true;
}

/** A share rounds down, and a wave is never empty. */
export function waveSize(amount: Amount, nodes: number): number {
  return Math.max(1, 'count' in amount ? amount.count : Math.floor((nodes * amount.percent) / 100));
}

function start(fleet: Fleet, member: Member): void {
  const { record, policy } = member;
  if (!record.change) return;
  amendChange(record, { phase: 'trying', since: fleet.input.now });
  record.forced ||= policy.force;
  chooseWitnesses(fleet, member);
  issueOrder(fleet, member, record.change.revision, policy.force);
}

function nodesBehindServers(fleet: Fleet): Set<Member> {
  const behind = new Set<Member>();
  const isChanging = (server: Member): boolean =>
    (isUnfinished(server) && server.record.change?.gated === true) || isRestoring(fleet, server);
  const mayRecover = (server: Member): boolean =>
    isUnfinished(server) ? !isStuck(fleet, server) : isWarmingUp(fleet, server);
  // Tiers with a change at or above them, since a change also reaches clients through unchanged servers.
  const belowChange = new Set<Member>();
  // Clients of the same servers are many, and share the answer.
  const waitsFor = remembering((upstream: Member['upstream']) =>
    remembering((tier: number) => {
      const servers = upstream.filter((server) => server.tier < tier);
      return {
        isBelowChange: servers.some((server) => isChanging(server) || belowChange.has(server)),
        // Servers with no time are worth waiting for only when the node has no other.
        needsRecovery: !servers.some(isSynchronised) && servers.some(mayRecover),
        hasUnfinished: servers.some((server) => isUnfinished(server) && !isStuck(fleet, server)),
      };
    }),
  );
  for (const member of fleet.members) {
    const { isBelowChange, needsRecovery, hasUnfinished } = waitsFor(member.upstream)(member.tier);
    if (isBelowChange) belowChange.add(member);
    // A split source needs both its nodes, and one that runs NTS-KE may have no time and so no gate.
    const awaitsHalf = hasUnfinished && Boolean(member.plan?.splitSources?.length);
    if (isBelowChange || needsRecovery || awaitsHalf) behind.add(member);
  }
  return behind;
}

function countStages(group: Member[]): (member: Member) => Stage[] {
  const stagesOf = tally(
    ({ tier, cohort }) => [String(tier), cohort],
    (): Stage => ({ canaries: Infinity, waiting: 0, trying: 0, proven: 0 }),
  );
  for (const member of group) {
    const { change } = member.record;
    if (!change?.gated || change.phase === 'held') continue;
    for (const stage of stagesOf(member)) {
      stage.canaries = Math.min(stage.canaries, member.policy.canary);
      stage[change.phase] += 1;
    }
  }
  return stagesOf;
}

function countBudgets({ members }: Fleet): (member: Member) => Budget[] {
  const budgetsOf = tally(
    ({ resources }) => (resources.length > 0 ? resources : ['unselected']),
    (): Budget => ({ size: 0, trying: 0 }),
  );
  for (const member of members) {
    const { change } = member.record;
    for (const budget of member.plan ? budgetsOf(member) : []) {
      budget.size += 1;
      if (change?.gated && change.phase === 'trying') budget.trying += 1;
    }
  }
  return budgetsOf;
}

/** Gives members the counters that they share by name. A cohort's members have the same names. */
function tally<T>(namesOf: (member: Member) => string[], create: () => T): (member: Member) => T[] {
  const counterOf = remembering<string, T>(create);
  const byCohort = new Map<string, T[]>();
  return (member) => {
    let counters = byCohort.get(member.cohort);
    if (!counters) byCohort.set(member.cohort, (counters = namesOf(member).map(counterOf)));
    return counters;
  };
}
