import type { RingDelivery } from '../../../agent/control/key-ring.js';
import type { Revision } from '../../../agent/control/revision.js';
import { ringOf } from '../../compile/node-files.js';
import type { FleetPlan, Issued, RingTerms } from '../../compile/plan.js';
import { ringTerms } from '../../compile/ring-terms.js';
import type { RunTerms } from '../../keys/input.js';
import { Machines, type Turn } from '../../rollout/machines.js';
import type { Observation } from '../../rollout/observation.js';
import type { Memory } from '../../rollout/target.js';
import { bystander, firstObservation } from './bystanders.js';
import type { FleetHost } from './fleet-host.js';
import type { Fleet } from './fleet.js';
import { toNodeRecord } from './host-record.js';
import { type Intent, nodeOf } from './intent.js';
import { ringsOfHost } from './membership.js';
import { dependsOnAuthority } from './stored-authority.js';

type Planner = (issued: Issued | undefined) => FleetPlan;
export type FleetTurn = Turn<Planner>;

/**
 * The common machines, with a memory that is put together from what the hosts keep. Whatever a host claims,
 * it is given only revisions that it brought or that were compiled for it, and only rings that it belongs to.
 */
export class FleetMachines {
  private readonly machines: Machines<Planner>;
  private readonly draft: FleetPlan;
  private readonly own = new Map<string, Map<string, Revision>>();
  private memory: Memory<Planner>;
  private planner: { basis: string; plan: Planner } | undefined;

  constructor(
    private readonly fleet: Fleet,
    private readonly intent: Intent,
  ) {
    this.draft = intent.plan();
    this.machines = new Machines({
      compile: (planner, _nodes, issued) => planner(issued),
      readRings: ({ name }) => this.readRings(name),
      distrustsNodes: true,
      hasHeardAll: true,
    });
    const state = new Map(
      fleet.hosts.map(({ name, record }) => {
        const credible = (revision: Revision | null): Revision | null =>
          revision && this.belongs(name, ringOf(revision)) ? revision : null;
        const [good, interim] = [credible(record.good), credible(record.interim)];
        this.own.set(
          name,
          new Map([good, interim].flatMap((each) => (each ? [[each.id, each] as const] : []))),
        );
        return [name, toNodeRecord({ ...record, good, interim })];
      }),
    );
    const revisions = new Map([...this.own.values()].flatMap((own) => [...own]));
    this.memory = { state, revisions, lastGood: undefined, authority: intent.authority };
  }

  /** The time until now counts against no deadline. */
  restartDeadlines(): void {
    this.machines.resumeWatching();
  }

  revisionsOf(name: string): ReadonlyMap<string, Revision> {
    return this.own.get(name) ?? new Map();
  }

  /** `observe` is asked about the active hosts. `terms` adds to those of each ring. */
  async turn(
    observe: (host: FleetHost) => Observation | undefined,
    retry: boolean,
    terms: (ring: string) => RunTerms = () => ({}),
  ): Promise<FleetTurn> {
    const { fleet, draft, intent } = this;
    const state = new Map(this.memory.state);
    const revisions = new Map(this.memory.revisions);
    const observations = new Map<string, Observation>();
    const changing = new Set<string>();
    for (const host of fleet.hosts) {
      const { name } = host;
      const hasDropped = host.connection?.isOpen !== true;
      let seen = host.isActive ? observe(host) : hasDropped ? undefined : firstObservation(host);
      if (host.isActive && draft.nodes.has(name)) changing.add(name);
      else {
        const standIn = bystander(
          host,
          seen,
          ringsOfHost(intent.members, name),
          dependsOnAuthority(draft, name),
        );
        state.set(name, standIn.record);
        for (const revision of standIn.revisions) revisions.set(revision.id, revision);
        seen = standIn.observation;
      }
      if (seen) observations.set(name, seen);
    }
    const turn = await this.machines.turn({
      policy: this.plannerFor(changing, terms),
      memory: { ...this.memory, state, revisions, lastGood: undefined },
      nodes: fleet.hosts.map(nodeOf),
      observations,
      clocks: new Map(fleet.hosts.flatMap(({ name, clock }) => (clock === undefined ? [] : [[name, clock]]))),
      retry,
    });
    this.memory = turn.memory;
    return this.confine(turn);
  }

  private confine(turn: FleetTurn): FleetTurn {
    for (const [name, { revision }] of turn.plan.nodes) this.own.get(name)?.set(revision.id, revision);
    const active = new Set(this.fleet.active.map(({ name }) => name));
    const deliveries = [...turn.deliveries].flatMap(([name, delivery]) => {
      const revision = this.revisionsOf(name).get(delivery.revision.id);
      return revision && active.has(name) ? [[name, { ...delivery, revision }] as const] : [];
    });
    const rings = [...turn.ringDeliveries]
      .filter(([name]) => active.has(name))
      .map(([name, set]) => [name, set.filter((ring) => this.belongs(name, ring.name))] as const);
    return { ...turn, deliveries: new Map(deliveries), ringDeliveries: new Map(rings) };
  }

  /** The machines compile again only for another planner. */
  private plannerFor(changing: Set<string>, termsOf: (ring: string) => RunTerms): Planner {
    const rings = new Map<string, RingTerms & RunTerms>();
    for (const ring of this.intent.members.keys()) {
      const stated = this.draft.rings?.get(ring) ?? ringTerms({ suspend: true });
      const isHeld = this.outsideLimit(ring).length > 0;
      rings.set(ring, { ...stated, isOneRun: true, isHeld, ...termsOf(ring) });
    }
    const basis = JSON.stringify([[...changing], [...rings]]);
    if (this.planner?.basis === basis) return this.planner.plan;
    const plan: Planner = (issued) => {
      const whole = this.intent.plan(issued);
      return { ...whole, rings, nodes: new Map([...whole.nodes].filter(([name]) => changing.has(name))) };
    };
    this.planner = { basis, plan };
    return plan;
  }

  /** A ring with members outside the limit does not rotate, since they could not follow. */
  outsideLimit(ring: string): string[] {
    return this.fleet.hosts
      .filter(({ name, isSelected }) => !isSelected && this.belongs(name, ring))
      .map(({ name }) => name);
  }

  private belongs(name: string, ring: string | undefined): boolean {
    return ring === undefined || this.intent.members.get(ring)?.has(name) === true;
  }

  private async readRings(name: string): Promise<RingDelivery[]> {
    const host = this.fleet.hosts.find((each) => each.name === name);
    return (host?.facts?.rings ?? []).filter((ring) => this.belongs(name, ring.name));
  }
}

/** The first turn, on the hosts as they were read, with nothing stored or delivered. Members of a ring that is in doubt are left alone. */
export async function lookAhead(fleet: Fleet, intent: Intent, terms?: RunTerms): Promise<FleetTurn> {
  const turn = await new FleetMachines(fleet, intent).turn(firstObservation, true, () => terms ?? {});
  for (const { blocked, members } of turn.rings) {
    const spared = blocked === null ? [] : fleet.active.filter(({ name }) => members.includes(name));
    for (const host of spared) host.leaveAlone(`was left as it is, since ${blocked}`);
  }
  return turn;
}
