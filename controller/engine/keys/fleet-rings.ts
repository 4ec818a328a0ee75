import type { RingDelivery } from '../../../agent/shared/node/key-ring.js';
import type { Revision } from '../../../agent/shared/node/revision.js';
import type { NodeStatus } from '../../../agent/shared/node/status.js';
import type { Seconds } from '../../../agent/shared/time.js';
import { ringTerms } from '../../policy/compile/topology/ring-terms.js';
import type { RingTerms } from '../../policy/model/plan.js';
import type { Observation } from '../model/observation.js';
import { ringOf } from '../model/revision-config.js';
import { type RingInput, type RingMember, strangers } from './input.js';
import type { RingState } from './state.js';
import { type RingReport, type RingStep, stepRing } from './step.js';

export interface RingNode {
  name: string;
  status: Pick<NodeStatus, 'keyRings'> | undefined;
  /** The rings that it belongs to. */
  rings: readonly string[];
}

export interface FleetRingsInput extends Pick<RingInput, 'now' | 'watched' | 'random'> {
  terms: ReadonlyMap<string, RingTerms>;
  states: ReadonlyMap<string, RingState>;
  nodes: readonly RingNode[];
  /** By node name: the rings of the nodes that `nodesToRead` names. */
  kept: ReadonlyMap<string, RingDelivery[]>;
}

export interface FleetRings {
  /** The input's own map if nothing changed. */
  states: ReadonlyMap<string, RingState>;
  /** By node name: its complete set. */
  deliveries: Map<string, RingDelivery[]>;
  reports: RingReport[];
  untilDeadline: Seconds;
  /** False while the node lacks the ring that the revision serves with. */
  mayRun: (node: string, revision: Revision) => boolean;
}

/** A ring that is still in use, though its resource is gone or broken, stands still. */
const WITHOUT_RESOURCE = ringTerms({ suspend: true });

/** The nodes that hold a ring of which `states` knows nothing. */
export function nodesToRead(states: FleetRingsInput['states'], nodes: readonly RingNode[]): Set<string> {
  const unknown = [...membersByRing(nodes, new Map())].flatMap(([name, members]) =>
    strangers(states.get(name), members),
  );
  return new Set(unknown.map(({ name }) => name));
}

/** Steps every ring of a fleet. Pure. */
export function stepRings({ terms, states, nodes, kept, ...world }: FleetRingsInput): FleetRings {
  const steps = new Map<string, RingStep>();
  // A ring with no members is kept as long as its resource, so that its keys outlast a relabelling.
  const next = new Map([...states].filter(([name]) => terms.has(name)));
  for (const [name, members] of membersByRing(nodes, kept)) {
    const own = { name, members, state: states.get(name), terms: terms.get(name) ?? WITHOUT_RESOURCE };
    const step = stepRing({ ...world, ...own });
    steps.set(name, step);
    if (step.state) next.set(name, step.state);
  }
  const isSame = next.size === states.size && [...next].every(([name, state]) => states.get(name) === state);
  return {
    states: isSame ? states : next,
    deliveries: deliveriesOf(nodes, steps),
    reports: [...steps.values()].map(({ report }) => report),
    untilDeadline: Math.min(...[...steps.values()].map(({ untilDeadline }) => untilDeadline)),
    mayRun: (node, revision) => {
      const ring = ringOf(revision);
      return ring === undefined || steps.get(ring)?.ready.has(node) === true;
    },
  };
}

/**
 * A node belongs to a ring from before it is given a revision with it, until no halt can bring one back. `revisions`
 * are all that it is to run or may be returned to. Undefined for a node that has nothing to do with any ring.
 */
export function ringNodeOf(
  name: string,
  status: Observation | undefined,
  revisions: readonly Revision[],
  isTrusted: boolean,
): RingNode | undefined {
  if (!status?.keyRings.length && !revisions.some(ringOf)) return undefined;
  const rings = [...new Set(revisions.flatMap((revision) => ringOf(revision) ?? []))];
  if (!status?.revision || revisions.some(({ id }) => id === status.revision)) return { name, status, rings };
  // On a revision that we do not know, it may be serving with any ring that it holds.
  if (isTrusted)
    return { name, status, rings: [...new Set([...rings, ...status.keyRings.map((held) => held.name)])] };
  // Showing a ring must not make it a member. It keeps what it has.
  return { name, status: { keyRings: status.keyRings.filter((held) => rings.includes(held.name)) }, rings };
}

function membersByRing(nodes: readonly RingNode[], kept: FleetRingsInput['kept']): Map<string, RingMember[]> {
  const members = new Map<string, RingMember[]>();
  for (const node of nodes) {
    for (const ring of node.rings) {
      const isThis = ({ name }: { name: string }): boolean => name === ring;
      const list = members.get(ring) ?? [];
      members.set(ring, list);
      list.push({
        name: node.name,
        answers: node.status !== undefined,
        held: node.status?.keyRings.find(isThis),
        kept: kept.get(node.name)?.find(isThis),
      });
    }
  }
  return members;
}

function deliveriesOf(nodes: readonly RingNode[], steps: Map<string, RingStep>): Map<string, RingDelivery[]> {
  const deliveries = new Map<string, RingDelivery[]>();
  for (const node of nodes) {
    const rings = node.rings;
    const set = rings.flatMap((ring) => steps.get(ring)?.delivery ?? []);
    // A node forgets a ring that its set leaves out, so one undecided ring holds up its others.
    if (set.length < rings.length) continue;
    const hasLeftOne = node.status?.keyRings.some(({ name }) => !rings.includes(name));
    if (hasLeftOne || rings.some((ring) => steps.get(ring)?.recipients.has(node.name)))
      deliveries.set(node.name, set);
  }
  return deliveries;
}
