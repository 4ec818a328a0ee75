import { ROLLOUT_DEFAULTS } from '../../crds/common.js';
import { durationSeconds } from '../../crds/duration.js';
import { refName } from '../compile/report.js';
import { findRevision, type Fleet, type Member } from './fleet.js';
import { haltId } from './halts.js';
import { isStuck, isWarmingUp, passesGate, refusal, restingRevision, runs, shortfall } from './health.js';
import {
  type FleetPhase,
  fleetPhase,
  isBusy,
  isSettled,
  judgeNodes,
  type NodeFacts,
  type NodeVerdict,
} from './phase.js';
import { isRestoring } from './restore.js';
import type { Halt } from './state.js';

export const DEFAULT_MAX_ERROR = durationSeconds(ROLLOUT_DEFAULTS.maxError);

export interface Verdict {
  phase: FleetPhase;
  /** True while any node is changing, which can also be during a halt. */
  busy: boolean;
  /** True when every part of the plan keeps time on some node. Its policy is then the last good one. */
  planProven: boolean;
  halts: Halt[];
  nodes: Map<string, NodeVerdict>;
  /** The nodes of which the rollout asks no more. One may be unhealthy all the same, as with an observed clock. */
  rolledOut: Set<string>;
}

export function verdictOf(fleet: Fleet): Verdict {
  const { members } = fleet;
  const verdicts = judgeNodes(members.map((member) => factsOf(fleet, member)));
  const nodes = new Map<string, NodeVerdict>();
  const rolledOut = new Set<string>();
  const provenCohorts = new Set<string>();
  members.forEach((member, index) => {
    const verdict = verdicts[index]!;
    nodes.set(member.node.name, verdict);
    if (!isSettled(verdict.phase) && !(verdict.phase === 'unhealthy' && passesGate(member))) return;
    rolledOut.add(member.node.name);
    provenCohorts.add(member.cohort);
  });
  const halts = distinctHalts(members.flatMap(({ record }) => record.change?.hold?.halt ?? []));
  const busy = verdicts.some(({ phase }) => isBusy(phase));
  const planProven =
    halts.length === 0 &&
    members.length > 0 &&
    members.every(({ plan, cohort, record }) => plan && provenCohorts.has(cohort) && !record.change?.gated);
  return { phase: fleetPhase({ nodes: verdicts, halts, busy }), busy, planProven, halts, nodes, rolledOut };
}

/** Every node of a halted rollout holds a copy of its halt. */
export function distinctHalts(halts: Halt[]): Halt[] {
  return [...new Map(halts.map((halt) => [haltId(halt), halt])).values()];
}

function factsOf(fleet: Fleet, member: Member): NodeFacts {
  const { node, status, record, plan, policy } = member;
  return {
    name: node.name,
    address: node.address,
    status,
    // A frozen node may have no policy.
    maxError: Number.isFinite(policy.maxError) ? policy.maxError : DEFAULT_MAX_ERROR,
    change: record.change,
    resting: restingRevision(member),
    expectsSync: plan?.expectsSync ?? true,
    frozenBy: plan ? undefined : (fleet.input.plan.frozen.get(node.name) ?? []).map(refName),
    refusal: refusal(member),
    isStuck: isStuck(fleet, member),
    isRestoring: isRestoring(fleet, member),
    isWarmingUp: isWarmingUp(fleet, member),
    obstacle: obstacleOf(fleet, member),
  };
}

function obstacleOf(fleet: Fleet, member: Member): string | undefined {
  if (member.record.change?.phase === 'trying') return shortfall(member);
  const resting = restingRevision(member);
  if (runs(member, resting)) return undefined;
  const isKnown = resting !== null && findRevision(fleet, member, resting) !== undefined;
  return isKnown ? 'it did not take it in time' : 'the controller does not have it';
}
