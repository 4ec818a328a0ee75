import type { FleetNode, FleetPlan, NodePlan, ResourceRef, RolloutPolicy } from '../compile/plan.js';
import { refName } from '../compile/report.js';
import type { StepInput } from './input.js';
import { remembering } from './remembering.js';
import { shortHash } from './short-hash.js';
import { tiersOf } from './topology.js';

/** What the plans alone say of a node's place in a rollout. */
export interface Seat {
  node: FleetNode;
  /** Undefined when the node is frozen. */
  plan: NodePlan | undefined;
  /** What the last proven policy gives it. */
  lastGood: NodePlan | undefined;
  policy: RolloutPolicy;
  /** What `Change.key` is for the present plan. */
  key: string;
  /** The resources that select it, as `Kind/name`. */
  resources: string[];
  /** The same for nodes that have the same resources and tier, so that one can stand for the others. */
  cohort: string;
  tier: number;
}

export interface Seating {
  /** Servers before their clients, then by name. */
  seats: Seat[];
  /** For each seat, the indices of those that it takes time from. Equal lists are one object. */
  upstream: number[][];
}

type Plans = Pick<StepInput, 'nodes' | 'plan' | 'lastGood'>;

/** For frozen nodes, which have no policy and may still have to be restored. */
const FROZEN_POLICY: RolloutPolicy = {
  canary: 1,
  maxUnavailable: { count: 1 },
  maxError: Infinity,
  maxShift: 0.1,
  timeout: 300,
  force: false,
};

const seatings = new WeakMap<FleetPlan, Omit<Plans, 'plan'> & { seating: Seating }>();

/** A rollout takes many steps on the same plans, so this is worked out once for them. */
export function seatingOf({ nodes, plan, lastGood }: Plans): Seating {
  const known = seatings.get(plan);
  if (known?.nodes === nodes && known.lastGood === lastGood) return known.seating;
  const seating = arrange({ nodes, plan, lastGood });
  seatings.set(plan, { nodes, lastGood, seating });
  return seating;
}

function arrange(plans: Plans): Seating {
  const upstreamOf = (name: string): string[] =>
    (plans.plan.nodes.get(name) ?? plans.lastGood?.nodes.get(name))?.upstream ?? [];
  const tiers = tiersOf(new Map(plans.nodes.map(({ name }) => [name, upstreamOf(name)])));
  const seats = seatsOf(plans, tiers);
  seats.sort((a, b) => a.tier - b.tier || (a.node.name < b.node.name ? -1 : 1));
  const indexOf = new Map(seats.map(({ node }, index) => [node.name, index]));
  const shared = remembering((list: string) => (list === '' ? [] : list.split(',').map(Number)));
  const upstream = seats.map(({ node }) =>
    shared(
      upstreamOf(node.name)
        .flatMap((server) => indexOf.get(server) ?? [])
        .join(),
    ),
  );
  return { seats, upstream };
}

function seatsOf(plans: Plans, tiers: Map<string, number>): Seat[] {
  // A group's nodes share these objects, so the work is done once for each group.
  const namesOf = remembering((refs: ResourceRef[] | undefined) => (refs ?? []).map(refName).toSorted());
  const keysOf = remembering((rollout: RolloutPolicy) => remembering((id: string) => keyOf(id, rollout)));
  const cohortsOf = remembering((names: string[]) =>
    remembering((tier: number) => `${tier} ${names.join(' ')}`),
  );
  return plans.nodes.map((node) => {
    const [plan, lastGood] = [plans.plan.nodes.get(node.name), plans.lastGood?.nodes.get(node.name)];
    const tier = tiers.get(node.name) ?? 0;
    const resources = namesOf(plan?.resources);
    return {
      node,
      plan,
      lastGood,
      policy: plan?.rollout ?? { ...(lastGood?.rollout ?? FROZEN_POLICY), force: false },
      key: plan ? keysOf(plan.rollout)(plan.revision.id) : '',
      resources,
      cohort: cohortsOf(resources)(tier),
      tier,
    };
  });
}

/** `maxUnavailable` is left out: it can turn with the size of the fleet, and a new node must not end a halt. */
function keyOf(revision: string, rollout: RolloutPolicy): string {
  const { canary, maxError, maxShift, timeout, force, release } = rollout;
  return shortHash([revision, canary, maxError, maxShift, timeout, force, ...(release ? ['release'] : [])]);
}
