import type { Probe } from '../../agent/control/probe.js';
import type { Revision } from '../../agent/control/revision.js';
import type { Seconds } from '../../agent/time.js';
import { canonicalHost } from '../compile/source-lines.js';
import type { StepInput } from './input.js';
import type { Observation } from './observation.js';
import { workingCopy } from './record.js';
import { remembering } from './remembering.js';
import { type Seat, seatingOf } from './seats.js';
import type { NodeRecord, Timestamp } from './state.js';

/** One node during one step: what is planned, what is seen, and a copy of its record to work on. */
export interface Member extends Seat {
  /** Undefined when the node is down. */
  status: Observation | undefined;
  record: NodeRecord;
  /** The record before this step. Undefined until the step in which the node first reports, inclusive. */
  stored: NodeRecord | undefined;
  /** Nodes with the same servers share this list. */
  upstream: readonly Member[];
  /** True when this step made its order. */
  ordered: boolean;
  /** The client whose probe its gate waits for. */
  awaitedClient: string | undefined;
  /** What the node is asked to find out about its servers. */
  probes: Probe[] | undefined;
}

export interface Fleet {
  input: StepInput;
  /** Servers before their clients, then by name. */
  members: Member[];
}

const NOBODY: readonly Member[] = [];

export function assembleFleet(input: StepInput): Fleet {
  const { seats, upstream } = seatingOf(input);
  // Spreading the seat would take several times as long.
  const members = seats.map(({ node, plan, lastGood, policy, key, resources, cohort, tier }): Member => {
    const stored = input.state.get(node.name);
    return {
      node,
      plan,
      lastGood,
      policy,
      key,
      resources,
      cohort,
      tier,
      status: input.observations.get(node.name),
      record: workingCopy(node.name, stored, input.now),
      stored,
      upstream: NOBODY,
      ordered: false,
      awaitedClient: undefined,
      probes: undefined,
    };
  });
  const membersAt = remembering((indices: number[]) => indices.map((index) => members[index]!));
  members.forEach((member, index) => (member.upstream = membersAt(upstream[index]!)));
  return { input, members };
}

/** How long the controller has watched since `time`. */
export function elapsed({ input }: Fleet, time: Timestamp): Seconds {
  return (input.now - Math.max(time, input.watchingSince ?? time)) / 1000;
}

export function findRevision({ input }: Fleet, { plan, lastGood }: Member, id: string): Revision | undefined {
  if (plan?.revision.id === id) return plan.revision;
  return lastGood?.revision.id === id ? lastGood.revision : input.revisions.get(id);
}

/** Makes a function that works its answer out once in a step, and only if it is asked. */
export function oncePerStep<Answer>(compute: (fleet: Fleet) => Answer): (fleet: Fleet) => Answer {
  const answers = new WeakMap<Fleet, Answer>();
  return (fleet) => {
    if (!answers.has(fleet)) answers.set(fleet, compute(fleet));
    return answers.get(fleet)!;
  };
}

export const membersByName = oncePerStep(
  ({ members }) => new Map(members.map((member) => [member.node.name, member])),
);

/** By each way in which a source line can name a node. */
export const membersByHost = oncePerStep(
  ({ members }) =>
    new Map(members.flatMap((member) => hostsOf(member).map((host) => [host, member] as const))),
);

export function hostsOf({ node }: Member): string[] {
  return [canonicalHost(node.name), canonicalHost(node.address)];
}
