import type { FleetNode, FleetPlan, NodePlan, ResourceRef, RolloutPolicy } from '../../policy/model/plan.js';
import { refName } from '../../policy/model/report.js';
import { memoize, shortHash } from '../../shared/collections.js';
import { bitsOf } from './partition.js';
import { tiersOf } from './topology.js';

/** The inputs of a rollout that change rarely. A change of any of them starts a new `Rollout`. */
export interface FleetLayout {
  nodes: readonly FleetNode[];
  plan: FleetPlan;
  /** The last proven policy, compiled for today's nodes. New nodes start on it. */
  lastGood?: FleetPlan | undefined;
  /** The nodes whose revision must stay as it is, such as hosts outside `--limit`. */
  excluded?: ReadonlyMap<string, unknown> | undefined;
}

/** What the plans alone say of a node's place in a rollout. */
export interface RolloutSlot {
  node: FleetNode;
  /** Undefined when the node is frozen or excluded. */
  plan: NodePlan | undefined;
  /** What the last proven policy gives it. */
  lastGood: NodePlan | undefined;
  isExcluded: boolean;
  policy: RolloutPolicy;
  /** What `Change.key` is for the present plan. */
  key: string;
  /** The resources of its plan, as `Kind/name`. */
  resources: string[];
  /** The resources that select it, also when it is frozen, and those that did under the last proven policy. */
  selection: { present: string[]; former: string[] };
  /** The names of the nodes that it takes time from. Equal lists are one object. */
  upstreamNames: readonly string[];
  /** The same for nodes that have the same resources and tier, so that one can be the canary of the others. */
  cohort: string;
  tier: number;
  /** The same for slots that differ only in their node and revision. */
  shape: number;
}

/** For frozen nodes, which have no policy and may still have to be restored. */
const FROZEN_POLICY: RolloutPolicy = {
  canary: 1,
  maxUnavailable: { count: 1 },
  maxError: Infinity,
  maxShift: 0.1,
  timeout: 300,
  force: false,
};

/** Servers before their clients, then by name. */
export function slotsOf({ nodes, plan: planned, lastGood: proven, excluded }: FleetLayout): RolloutSlot[] {
  const upstreamOf = (name: string): string[] =>
    (planned.nodes.get(name) ?? proven?.nodes.get(name))?.upstream ?? [];
  const tiers = tiersOf(new Map(nodes.map(({ name }) => [name, upstreamOf(name)])));
  const [present, former] = [selectorsByNode(planned), selectorsByNode(proven)];
  // A group's nodes share these objects, so the work is done once for each group.
  const namesOf = memoize((refs: ResourceRef[] | undefined) => (refs ?? []).map(refName).toSorted());
  const keysOf = memoize((rollout: RolloutPolicy) => memoize((id: string) => keyOf(id, rollout)));
  const unforced = memoize((rollout: RolloutPolicy) => ({ ...rollout, force: false }));
  const shared = new Map<string, Pick<RolloutSlot, 'selection' | 'cohort' | 'shape'>>();
  const textOf = memoize((policy: RolloutPolicy) => JSON.stringify(policy));
  const listOf = memoize((names: string | undefined) => (names ? names.split('\n') : []));

  const slots = nodes.map((node): RolloutSlot => {
    const { name } = node;
    const isExcluded = excluded?.has(name) ?? false;
    const plan = isExcluded ? undefined : planned.nodes.get(name);
    const lastGood = proven?.nodes.get(name);
    const policy = plan ? plan.rollout : unforced(lastGood?.rollout ?? FROZEN_POLICY);
    const [tier, resources, upstream] = [
      tiers.get(name)!,
      namesOf(plan?.resources),
      upstreamOf(name).join('\n'),
    ];
    const flags = bitsOf([plan, plan?.expectsSync, plan?.splitSources?.length, isExcluded]);
    const signature = [
      tier,
      flags,
      resources,
      textOf(policy),
      upstream,
      present.get(name),
      former.get(name),
    ].join('|');
    if (!shared.has(signature)) {
      const selection = { present: listOf(present.get(name)), former: listOf(former.get(name)) };
      shared.set(signature, { selection, cohort: `${tier} ${resources.join(' ')}`, shape: shared.size });
    }
    const { selection, cohort, shape } = shared.get(signature)!;
    const key = plan ? keysOf(plan.rollout)(plan.revision.id) : '';
    const upstreamNames = listOf(upstream);
    return {
      node,
      plan,
      lastGood,
      isExcluded,
      policy,
      key,
      resources,
      selection,
      upstreamNames,
      cohort,
      tier,
      shape,
    };
  });
  return slots.toSorted((a, b) => a.tier - b.tier || (a.node.name < b.node.name ? -1 : 1));
}

/** By node name: its resources, one to a line. */
function selectorsByNode(plan: FleetPlan | undefined): Map<string, string> {
  const found = new Map<string, string>();
  for (const [resource, names] of plan?.selections ?? []) {
    for (const name of names) found.set(name, found.has(name) ? `${found.get(name)}\n${resource}` : resource);
  }
  return found;
}

/** `maxUnavailable` is left out: it can turn with the size of the fleet, and a new node must not end a halt. */
function keyOf(revision: string, rollout: RolloutPolicy): string {
  const { canary, maxError, maxShift, timeout, force, release } = rollout;
  return shortHash([revision, canary, maxError, maxShift, timeout, force, ...(release ? ['release'] : [])]);
}
