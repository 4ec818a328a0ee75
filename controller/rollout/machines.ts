import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { RingDelivery } from '../../agent/control/key-ring.js';
import type { Probe } from '../../agent/control/probe.js';
import type { Delivery } from '../../agent/control/revision.js';
import type { Seconds } from '../../agent/time.js';
import { type AuthorityState, issuedBy } from '../authority/state.js';
import { stepAuthority, untilRenewal } from '../authority/step.js';
import type { FleetNode, FleetPlan, Issued } from '../compile/plan.js';
import { type FleetRings, nodesToRead, type RingNode, stepRings } from '../keys/fleet-rings.js';
import type { RingReport } from '../keys/step.js';
import type { Observation } from './observation.js';
import { isTrustedEverywhere, ringNodes } from './revisions-in-use.js';
import type { Timestamp } from './state.js';
import { step } from './step.js';
import type { Memory } from './target.js';
import type { Verdict } from './verdict.js';

export interface MachinesOptions<Policy> {
  compile: (policy: Policy, nodes: FleetNode[], issued: Issued | undefined) => FleetPlan;
  /** What a node was last given, where it can be asked. */
  readRings?: (node: FleetNode) => Promise<RingDelivery[]>;
  /** See `StepInput`. */
  distrustsNodes?: boolean;
  hasHeardAll?: boolean;
  /** In place of this machine's clocks, for a simulated fleet. */
  now?: () => Timestamp;
}

export interface TurnInput<Policy> {
  policy: Policy;
  memory: Memory<Policy>;
  nodes: FleetNode[];
  observations: ReadonlyMap<string, Observation>;
  /** See `StepInput`, and `clockOffset`. */
  clocks?: ReadonlyMap<string, Seconds>;
  retry: boolean;
}

export interface Turn<Policy> {
  /** Store it before delivering. */
  memory: Memory<Policy>;
  /** False when there is nothing new to store. */
  isChanged: boolean;
  /** The nodes whose records were added, altered or dropped. */
  changed: string[];
  /** By node name. A revision that serves with a ring is held back until the node has that ring. */
  deliveries: Map<string, Delivery>;
  ringDeliveries: Map<string, RingDelivery[]>;
  /** By node name: all the probes that the node is to make, whether or not it has them yet. */
  probes: Map<string, Probe[]>;
  plan: FleetPlan;
  /** The last proven policy, compiled for today's nodes. */
  lastGood: FleetPlan | undefined;
  verdict: Verdict;
  rings: RingReport[];
  /** After a turn that changed nothing: how long until one with the same input could. */
  untilDeadline: Seconds;
}

interface Compiled<Policy> {
  policy: Policy;
  nodes: FleetNode[];
  authority: AuthorityState | undefined;
  plan: FleetPlan;
}

/** The time of day at start-up plus the monotonic clock, since the fleet may step this machine's own. */
function steadyNow(): Timestamp {
  return Math.round(performance.timeOrigin + performance.now());
}

/** How far a node's clock is ahead of the controller's. Call it as soon as the report with `time` has come. */
export function clockOffset(time: string | undefined): Seconds | undefined {
  const offset = (Date.parse(time ?? '') - steadyNow()) / 1000;
  return Number.isFinite(offset) ? offset : undefined;
}

/** The compiler, the certificate authority, the rollout and the key rings, as every target runs them. */
export class Machines<Policy> {
  private compiled: Compiled<Policy>[] = [];
  private readonly now: () => Timestamp;
  private watchingSince: Timestamp;

  constructor(private readonly options: MachinesOptions<Policy>) {
    this.now = options.now ?? steadyNow;
    this.watchingSince = this.now();
  }

  /** Call it after a time in which the nodes could not be seen. That time then counts against no deadline. */
  resumeWatching(): void {
    this.watchingSince = this.now();
  }

  async turn(given: TurnInput<Policy>): Promise<Turn<Policy>> {
    const { policy, memory, nodes, observations, clocks, retry } = given;
    const { distrustsNodes, hasHeardAll } = this.options;
    const { watchingSince } = this;
    const authority = await this.certify(given);
    const [plan, lastGood] = this.plans(given, authority);
    const terms = { now: this.now(), watchingSince, retry, distrustsNodes, hasHeardAll };
    const input = { ...memory, nodes, plan, lastGood, observations, clocks, ...terms };
    const rollout = step(input);
    const keys = await this.turnRings(given, ringNodes(input, rollout), plan);

    const { state, revisions, changed, verdict } = rollout;
    const rings = keys.states.size > 0 ? keys.states : undefined;
    const next = {
      state,
      revisions,
      lastGood: verdict.planProven ? policy : memory.lastGood,
      rings,
      authority,
    };
    const gainedRevision = [...revisions.keys()].some((id) => !memory.revisions.has(id));
    const isReplaced = (['lastGood', 'rings', 'authority'] as const).some(
      (part) => next[part] !== memory[part],
    );
    return {
      memory: next,
      isChanged: changed.length > 0 || gainedRevision || isReplaced,
      changed,
      deliveries: new Map(
        [...rollout.deliveries].filter(([name, { revision }]) => keys.mayRun(name, revision)),
      ),
      ringDeliveries: keys.deliveries,
      probes: rollout.probes,
      plan,
      lastGood,
      verdict,
      rings: keys.reports,
      untilDeadline: Math.min(rollout.untilDeadline, keys.untilDeadline, untilRenewal(authority, Date.now())),
    };
  }

  /** The plans say which certificates they need, and are compiled again if that brings new ones. */
  private certify(input: TurnInput<Policy>): Promise<AuthorityState | undefined> {
    const { memory } = input;
    return stepAuthority({
      state: memory.authority,
      requests: this.plans(input, memory.authority).flatMap((plan) => plan?.certificates ?? []),
      isTrusted: (certificate) => isTrustedEverywhere(memory, certificate),
      now: Date.now(),
    });
  }

  private async turnRings(
    { memory, nodes }: TurnInput<Policy>,
    members: RingNode[],
    plan: FleetPlan,
  ): Promise<FleetRings> {
    const states = memory.rings ?? new Map();
    const unknown = nodesToRead(states, members);
    const reads = nodes
      .filter(({ name }) => unknown.has(name))
      .map(
        async (node) => [node.name, (await this.options.readRings?.(node).catch(() => [])) ?? []] as const,
      );
    const kept = new Map(await Promise.all(reads));
    const world = { now: Date.now(), watched: (this.now() - this.watchingSince) / 1000, random: randomBytes };
    return stepRings({ ...world, terms: plan.rings ?? new Map(), states, nodes: members, kept });
  }

  private plans(
    { policy, nodes, memory: { lastGood } }: TurnInput<Policy>,
    authority: AuthorityState | undefined,
  ): [plan: FleetPlan, lastGood: FleetPlan | undefined] {
    const plan = this.planFor(policy, nodes, authority);
    return [plan, lastGood === undefined ? undefined : this.planFor(lastGood, nodes, authority)];
  }

  /** Compiles only when an input has changed. Two plans are in use: this and the last good. */
  private planFor(policy: Policy, nodes: FleetNode[], authority: AuthorityState | undefined): FleetPlan {
    const known = this.compiled.find(
      (entry) =>
        entry.policy === policy && entry.authority === authority && isDeepStrictEqual(entry.nodes, nodes),
    );
    const entry = known ?? {
      policy,
      nodes,
      authority,
      plan: this.options.compile(policy, nodes, authority && issuedBy(authority)),
    };
    this.compiled = [entry, ...this.compiled.filter((other) => other !== entry)].slice(0, 2);
    return entry.plan;
  }
}
