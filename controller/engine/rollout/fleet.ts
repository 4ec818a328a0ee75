import type { Probe } from '../../../agent/shared/node/probe.js';
import type { Revision } from '../../../agent/shared/node/revision.js';
import type { Seconds } from '../../../agent/shared/time.js';
import { canonicalHost } from '../../policy/model/fields.js';
import { memoize } from '../../shared/collections.js';
import {
  FIRST_RECORD,
  type NodeRecord,
  type RolloutState,
  type Timestamp,
  workingCopy,
} from '../model/node-record.js';
import type { Observation } from '../model/observation.js';
import { byIndex, Partition, Subset } from './partition.js';
import { type FleetLayout, type RolloutSlot, slotsOf } from './slots.js';

/** One node in the rollout: what is planned, what is seen, and what is remembered. */
export interface Member extends RolloutSlot {
  /** Servers come before their clients. */
  index: number;
  /** Undefined when the node is down. */
  status: Observation | undefined;
  /** How far its system clock was ahead of the controller's when it last reported. */
  clock: Seconds | undefined;
  /** Only a touched member's may be altered. */
  record: NodeRecord;
  /** The record before this step. Undefined until the step in which the node first reports, inclusive. */
  stored: NodeRecord | undefined;
  /** The revisions that its record names. */
  revisions: readonly Revision[];
  /** Nodes with the same servers share this list. */
  upstream: readonly Member[];
  /** True when this step made its order. */
  ordered: boolean;
  /** The client whose probe its gate waits for. */
  awaitedClient: string | undefined;
}

/** Members that the rules of a rollout cannot tell apart. */
export type MemberSet = Subset<Member>;

export interface RolloutOptions {
  /** True where a node may lie. Claiming to have a revision or a ring then never gets it one. */
  distrustsNodes?: boolean | undefined;
  /** True where a node that has not answered by now never will, as in one run over SSH. */
  hasHeardAll?: boolean | undefined;
}

export interface StepTime {
  now: Timestamp;
  /** When this controller took over. Time during which nobody watched counts against no deadline. */
  watchingSince?: Timestamp | undefined;
  /** Ends every halt, and repeats every refused delivery. */
  retry?: boolean | undefined;
}

/**
 * The members of a rollout, which outlast its steps. A step applies the rules about single nodes only to the members
 * that are touched, and the rules about the whole fleet to sets of like members. So it costs what has changed.
 */
export class RolloutFleet {
  readonly members: Member[];
  readonly byName = new Map<string, Member>();
  /** By each way in which a source line can name a node. */
  readonly byHost = new Map<string, Member>();
  time: StepTime = { now: 0 };
  /** The cohorts in which some node passes its gate. */
  provenCohorts: ReadonlySet<string> = new Set();
  agreement: ClockAgreement = { span: undefined, isComplete: false };
  /** What this step asks of clients, by their names. */
  probes = new Map<string, Probe[]>();
  private readonly clientsByHost = new Map<string, Set<Member>>();
  private readonly partition: Partition<Member>;
  private readonly touchedMembers = new Set<Member>();
  private touchedInOrder: Member[] | undefined;
  private readonly unplaced = new Set<Member>();

  /** `keyOf` tells members apart by all that the rules read of a set's example. */
  constructor(
    readonly layout: FleetLayout,
    readonly state: RolloutState,
    readonly options: RolloutOptions,
    private readonly keyOf: (fleet: RolloutFleet, member: Member) => string,
  ) {
    this.members = slotsOf(layout).map((slot, index) => memberOf(slot, index, state));
    this.partition = new Partition(this.members.length);
    for (const member of this.members) {
      this.byName.set(member.node.name, member);
      for (const host of hostsOf(member)) this.byHost.set(host, member);
    }
    const named = memoize((names: readonly string[]) => names.flatMap((name) => this.byName.get(name) ?? []));
    for (const member of this.members) member.upstream = named(member.upstreamNames);
  }

  /** Brings the member into this step. Call it before altering its record. */
  touch(member: Member): void {
    this.unplaced.add(member);
    if (this.touchedMembers.has(member)) return;
    this.touchedMembers.add(member);
    this.touchedInOrder = undefined;
    member.record = workingCopy(member.node.name, member.stored, this.time.now);
    if (member.isExcluded) member.record.change = member.record.order = null;
    member.ordered = false;
    member.awaitedClient = undefined;
  }

  touchWhere(test: (example: Member) => unknown): void {
    for (const set of this.sets())
      if (test(set.example)) for (const member of set.inOrder()) this.touch(member);
  }

  /** The members of this step, servers first. The caller may alter their records. */
  touched(): readonly Member[] {
    this.touchedInOrder ??= [...this.touchedMembers].toSorted(byIndex);
    for (const member of this.touchedInOrder) this.unplaced.add(member);
    return this.touchedInOrder;
  }

  endStep(): void {
    this.sets();
    this.touchedMembers.clear();
    this.touchedInOrder = undefined;
  }

  /** A set stays true to its members until the next record is altered. */
  sets(): MemberSet[] {
    for (const member of this.unplaced) this.partition.place(member, this.keyOf(this, member));
    this.unplaced.clear();
    return this.partition.subsets();
  }

  setOf(member: Member): MemberSet {
    return this.partition.subsetOf(member);
  }

  observe(member: Member, status: Observation | undefined): void {
    const [before, after] = [askedHosts(member.status), askedHosts(status)];
    member.status = status;
    if (before.length === after.length && before.every((host, index) => host === after[index])) return;
    for (const host of before) this.clientsByHost.get(host)?.delete(member);
    for (const host of after) {
      if (!this.clientsByHost.get(host)?.add(member)) this.clientsByHost.set(host, new Set([member]));
    }
  }

  /** The nodes that report a source at the server's name or address. */
  clientsOf(server: Member): Member[] {
    const found = hostsOf(server).flatMap((host) => [...(this.clientsByHost.get(host) ?? [])]);
    return [...new Set(found)].toSorted(byIndex);
  }

  /** How long the controller has watched since `time`. */
  elapsed(time: Timestamp): Seconds {
    return (this.time.now - Math.max(time, this.time.watchingSince ?? time)) / 1000;
  }

  findRevision({ plan, lastGood, revisions }: Member, id: string | null): Revision | undefined {
    if (id === null) return undefined;
    if (plan?.revision.id === id) return plan.revision;
    if (lastGood?.revision.id === id) return lastGood.revision;
    return revisions.find((revision) => revision.id === id) ?? this.state.revisions.get(id);
  }

  /** The revision that a halt would return the node to, if the controller has it. */
  goodRevision(member: Member): Revision | undefined {
    return this.findRevision(member, member.record.good);
  }
}

/** What the clocks of a sample of the nodes say. */
export interface ClockAgreement {
  /** Where the most clocks lie close together, if they are enough to be evidence of the time. */
  span: { low: Seconds; high: Seconds } | undefined;
  /** True when every clock of the sample has been read. */
  isComplete: boolean;
}

export function hostsOf({ node }: Member): string[] {
  return [canonicalHost(node.name), canonicalHost(node.address)];
}

function askedHosts(status: Observation | undefined): string[] {
  const hosts: string[] = [];
  for (const { name, address } of status?.sources ?? []) hosts.push(name, address ?? name);
  return hosts;
}

function memberOf(slot: RolloutSlot, index: number, { records, ownRevisions }: RolloutState): Member {
  const {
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
  } = slot;
  const stored = records.get(node.name);
  // Spreading the slot would take several times as long, and make a slower object.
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
    index,
    status: undefined,
    clock: undefined,
    record: stored ?? FIRST_RECORD,
    stored,
    revisions: ownRevisions?.get(node.name) ?? [],
    upstream: [],
    ordered: false,
    awaitedClient: undefined,
  };
}
