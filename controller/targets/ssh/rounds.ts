import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { RingDelivery } from '../../../agent/control/key-ring.js';
import type { AuthorityState } from '../../authority/state.js';
import type { RunTerms } from '../../keys/input.js';
import { isBusy, isSettled } from '../../rollout/phase.js';
import type { FleetHost } from './fleet-host.js';
import { FleetMachines, type FleetTurn } from './fleet-machines.js';
import type { Fleet } from './fleet.js';
import { fromNodeRecord } from './host-record.js';
import type { Intent } from './intent.js';
import {
  AUTHORITY_DOCUMENT,
  copyOn,
  holdersOf,
  isSameAuthority,
  shareOf,
  spareDependants,
} from './stored-authority.js';
import type { Takeovers } from './takeover.js';
import { lacksProbes } from '../../../agent/control/probe.js';

const PAUSE_MS = 200;
/** A member acknowledges a ring as it takes it, so one that is sent it this often never will. */
const MOST_RING_REPEATS = 25;

export interface RoundsOptions {
  retry: boolean;
  takeovers?: Takeovers;
  /** Adds to a ring's terms. `turn` is the one before. */
  ringTerms?: (ring: string, turn: FleetTurn | undefined) => RunTerms;
}

/** Observes, turns the machines, stores and delivers, until the active hosts are at rest. */
export class Rounds {
  private readonly machines: FleetMachines;
  private readonly authorities = new Map<string, AuthorityState | undefined>();
  private readonly told = new Map<string, string>();
  private readonly ringRepeats = new Map<string, number>();

  constructor(
    private readonly fleet: Fleet,
    private readonly intent: Intent,
    private readonly options: RoundsOptions,
  ) {
    this.machines = new FleetMachines(fleet, intent);
  }

  /** Gives the last turn. Trials that an interruption leaves running end on the hosts, by themselves. */
  async run(): Promise<FleetTurn> {
    const { fleet, machines } = this;
    const { retry, takeovers, ringTerms } = this.options;
    for (let last: FleetTurn | undefined; ; await sleep(PAUSE_MS)) {
      const idle = fleet.active.filter((host) => !takeovers?.isSwitching(host));
      const witnesses = fleet.hosts.filter(({ name, canWitness }) => canWitness && last?.probes.has(name));
      await fleet.each([...idle, ...witnesses], (host) => host.readStatus());
      // Stopping one daemon and starting another is no part of the time that a host has to pass.
      if (fleet.active.some((host) => takeovers?.isSwitching(host))) machines.restartDeadlines();
      const before = last;
      const turn = await machines.turn(
        (host) => (takeovers ? takeovers.observe(host) : host.status),
        retry && !before,
        (ring) => ringTerms?.(ring, before) ?? {},
      );
      last = turn;
      if (fleet.signal.aborted) return turn;
      const active = fleet.active.length;
      await this.storeAuthority(turn);
      await fleet.each(fleet.active, (host) => this.storeRecord(host, turn));
      await fleet.each(fleet.active, (host) => this.deliver(host, turn));
      await this.probe(turn);
      this.tell(turn);
      // The first turn may only have found the rings, and one in which a host dropped out is out of date.
      if (before && active === fleet.active.length && this.isAtRest(turn)) return turn;
    }
  }

  private isAtRest({ verdict, deliveries, ringDeliveries }: FleetTurn): boolean {
    return this.fleet.active.every(({ name }) => {
      const phase = verdict.nodes.get(name)?.phase;
      return !isBusy(phase) && !ringDeliveries.has(name) && (phase === 'failed' || !deliveries.has(name));
    });
  }

  /** Nothing that a new authority has signed is delivered before a holder has its key on disk. */
  private async storeAuthority({ memory: { authority }, plan }: FleetTurn): Promise<void> {
    if (!authority) return;
    const names = holdersOf(plan);
    const holders = this.fleet.active.filter(({ name }) => names.has(name));
    await this.fleet.each(holders, async (host) => {
      const share = shareOf(authority, host.name);
      if (isDeepStrictEqual(share, this.authorities.get(host.name) ?? copyOn(host))) return;
      await host.locked.writeDocument(AUTHORITY_DOCUMENT, JSON.stringify(share));
      this.authorities.set(host.name, share);
    });
    if (
      [this.intent.authority, ...this.authorities.values()].some((kept) => isSameAuthority(kept, authority))
    )
      return;
    const reason = `must first be stored on one of ${[...names].join(', ')}, and this run can change none of them`;
    spareDependants(this.fleet, plan, reason);
  }

  private async storeRecord(host: FleetHost, { memory, plan, rings }: FleetTurn): Promise<void> {
    const { name } = host;
    const record = memory.state.get(name);
    if (!record || !plan.nodes.has(name)) return;
    const rosters = rings.flatMap(({ name: ring, members }) => {
      const vouched = members.filter((member) => this.intent.members.get(ring)?.has(member)).toSorted();
      return vouched.includes(name) ? [[ring, vouched] as const] : [];
    });
    await host.store({
      ...fromNodeRecord(record, this.machines.revisionsOf(name)),
      rosters: Object.fromEntries(rosters),
    });
  }

  private async deliver(host: FleetHost, { deliveries, ringDeliveries }: FleetTurn): Promise<void> {
    const { takeovers } = this.options;
    if (takeovers?.isSwitching(host)) return;
    const [rings, delivery] = [ringDeliveries.get(host.name), deliveries.get(host.name)];
    if (rings) await this.deliverRings(host, rings);
    else this.ringRepeats.delete(host.name);
    if (!delivery || takeovers?.intercept(host, delivery)) return;
    await host.locked.deliver(delivery);
  }

  private async probe({ probes }: FleetTurn): Promise<void> {
    const lacking = this.fleet.hosts.filter(({ name, status }) =>
      lacksProbes(probes.get(name) ?? [], status?.probes),
    );
    await this.fleet.each(lacking, (host) => host.probeServers(probes.get(host.name) ?? []));
  }

  private async deliverRings(host: FleetHost, rings: RingDelivery[]): Promise<void> {
    const repeats = (this.ringRepeats.get(host.name) ?? 0) + 1;
    if (repeats > MOST_RING_REPEATS) throw new Error('does not take the key ring');
    this.ringRepeats.set(host.name, repeats);
    await host.locked.deliverRings(rings);
  }

  private tell({ verdict, plan }: FleetTurn): void {
    for (const { name } of this.fleet.active.filter((host) => plan.nodes.has(host.name))) {
      const phase = verdict.nodes.get(name)?.phase ?? 'down';
      const told = this.told.get(name);
      if (told === undefined ? !isSettled(phase) : phase !== told) this.fleet.tell('rollout', name, phase);
      this.told.set(name, phase);
    }
  }
}
