import type { Problem, ResourceRef } from '../../compile/plan.js';
import { pathName, refName } from '../../compile/report.js';
import { frozenDetail, type NodePhase } from '../../rollout/phase.js';
import { FORCE_CURE } from '../../status/cures.js';
import { isForced, type NamedResource } from './policy.js';
import { assessRing } from './ring-assessment.js';
import { type Assessment, type Outcome, shortList, type Standing } from './standing.js';

interface Selected {
  name: string;
  phase: NodePhase;
  detail: string;
}

const CHANGING = new Set<Selected['phase']>(['waiting', 'trying', 'proven', 'restoring']);

/** What keeps nodes from being ready, the weightiest first. */
const SHORTFALLS: [phase: Selected['phase'], state: Standing['state'], reason: string][] = [
  ['frozen', 'stalled', 'Frozen'],
  ['trying', 'reconciling', 'RollingOut'],
  ['restoring', 'reconciling', 'RollingOut'],
  ['waiting', 'reconciling', 'RollingOut'],
  ['proven', 'reconciling', 'RollingOut'],
  ['starting', 'reconciling', 'Synchronising'],
  ['failed', 'degraded', 'NodesFailed'],
  ['unhealthy', 'degraded', 'NodesUnhealthy'],
  ['sourceless', 'degraded', 'NoSources'],
  ['down', 'degraded', 'NodesDown'],
];

export function assess(
  resource: Pick<NamedResource, 'kind' | 'name' | 'spec'>,
  outcome: Outcome,
): Assessment {
  const problems = outcome.plan.problems.filter((problem) => refName(problem.resource) === refName(resource));
  const [error, ...others] = problems.filter(({ severity }) => severity === 'error');
  const warnings = problems.filter(({ severity }) => severity === 'warning').map(describeProblem);
  if (isForced(resource.spec)) warnings.unshift(`spec.rollout.force: ${FORCE_CURE}`);
  const { standing, facts } =
    resource.kind === 'NTSKeyRotation' ? assessRing(resource, outcome) : assessNodes(resource, outcome);
  const broken: Standing | undefined = error && {
    state: 'stalled',
    reason: error.reason,
    message: [error, ...others].map(describeProblem).join('. '),
  };
  return { standing: broken ?? standing, facts: { ...facts, warnings: shortList(warnings) } };
}

function describeProblem({ path, textLine, message, hint }: Problem): string {
  const place = pathName(path) + (textLine === undefined ? '' : ` line ${textLine}`);
  return `${place}: ${message}${hint ? `; ${hint}` : ''}`;
}

function assessNodes(resource: ResourceRef, outcome: Outcome): Assessment {
  const { plan, observations, verdict } = outcome;
  const nodes = (plan.selections?.get(refName(resource)) ?? []).map((name) => selected(name, outcome));
  const count = (test: (name: string) => boolean): number => nodes.filter(({ name }) => test(name)).length;
  const isUpdated = (name: string): boolean =>
    observations.has(name) && observations.get(name)?.revision === plan.nodes.get(name)?.revision.id;
  const isSynchronised = (name: string): boolean => verdict.nodes.get(name)?.state === 'synchronised';
  const untraceableNodes = count((name) => Boolean(verdict.nodes.get(name)?.localReference));
  const facts = {
    nodes: nodes.length,
    updatedNodes: count(isUpdated),
    synchronisedNodes: count(isSynchronised),
    readyNodes: count((name) => isUpdated(name) && isSynchronised(name)),
    untraceableNodes,
    downNodes: count((name) => !observations.has(name)),
  };
  const stall = halted(nodes, outcome) ?? halted(formerNodes(resource, outcome), outcome);
  return { standing: stall ?? standingOf(nodes, plan.problems, untraceableNodes), facts };
}

/** A halt keeps a node on its old revision, so the resources that the edit has taken it from must show the halt. */
function formerNodes(resource: ResourceRef, outcome: Outcome): Selected[] {
  if (outcome.verdict.halts.length === 0) return [];
  return (outcome.lastGood?.selections?.get(refName(resource)) ?? []).map((name) => selected(name, outcome));
}

function selected(name: string, { plan, verdict, silences }: Outcome): Selected {
  const { phase = 'down', detail = null } = verdict.nodes.get(name) ?? {};
  const frozenBy = plan.frozen.get(name);
  if (frozenBy) return { name, phase: 'frozen', detail: frozenDetail(frozenBy.map(refName)) };
  return { name, phase, detail: silences.get(name) ?? detail ?? `is ${phase}` };
}

function halted(nodes: Selected[], { memory }: Outcome): Standing | undefined {
  const held = nodes.filter(({ name }) => memory.state.get(name)?.change?.hold);
  const halt = held[0] && memory.state.get(held[0].name)?.change?.hold?.halt;
  if (!halt) return undefined;
  const has = (wanted: NodePhase): boolean => held.some(({ phase }) => phase === wanted);
  const ended = has('failed') ? 'RestoreFailed' : 'Restored';
  return {
    state: 'stalled',
    reason: halt.reason,
    message: `the rollout halted at node ${halt.node}: ${halt.message}`,
    restore: has('restoring') ? 'Restoring' : ended,
  };
}

function standingOf(nodes: Selected[], problems: Problem[], untraceable: number): Standing {
  if (nodes.length === 0) return { state: 'degraded', reason: 'NoNodes', message: 'it selects no node' };
  for (const [phase, state, reason] of SHORTFALLS) {
    const first = nodes.find((node) => node.phase === phase);
    if (!first) continue;
    const alike = nodes.filter((node) =>
      CHANGING.has(phase) ? CHANGING.has(node.phase) : node.phase === phase,
    );
    // A Node has no status of ours in which its own error could stand.
    const own = problems.find(({ resource }) => resource.kind === 'Node' && resource.name === first.name);
    const detail = first.detail + (phase === 'frozen' && own ? `: ${describeProblem(own)}` : '');
    return { state, reason, message: `${alike.length} of ${nodes.length} nodes: ${first.name} ${detail}` };
  }
  const message = `${nodes.length} of ${nodes.length} nodes are synchronised on their revision within maxError`;
  const caveat = untraceable > 0 ? `; the time of ${untraceable} is not traceable to UTC` : '';
  return { state: 'ready', reason: 'Synchronised', message: message + caveat };
}
