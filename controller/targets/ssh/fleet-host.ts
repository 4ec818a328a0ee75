import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { describeError } from '../../../agent/shared/log.js';
import type { Probe } from '../../../agent/shared/node/probe.js';
import type { NodeStatus } from '../../../agent/shared/node/status.js';
import type { Seconds } from '../../../agent/shared/time.js';
import type { Host } from '../../../crds/inventory.js';
import { clockOffset } from '../../engine/engine.js';
import type { Observation } from '../../engine/model/observation.js';
import { checkedStatus } from './checked-status.js';
import { blankRecord, type HostRecord, parseRecord, RECORD_DOCUMENT } from './host-record.js';
import { DaemonLink, type HostFacts, type HostSession } from './host/index.js';
import type { RelayRequest } from './host/relay.js';
import type { Connection } from './transport/connection.js';
import { SshError } from './transport/ssh-error.js';

/** One host of the inventory during one run. */
export class FleetHost {
  readonly name: string;
  connection: Connection | undefined;
  /** Only while its lock is held. */
  session: HostSession | undefined;
  /** As first read. Undefined if it could not be, or did not have to be. */
  facts: HostFacts | undefined;
  record: HostRecord = blankRecord();
  /** The latest report. Undefined while the daemon does not answer. */
  status: NodeStatus | undefined;
  /** How far its clock was ahead of ours in that report. */
  clock: Seconds | undefined;
  private link: DaemonLink | undefined;
  /** Why the run leaves it alone from here on. */
  fault: string | undefined;

  constructor(
    readonly host: Host,
    readonly isSelected: boolean,
  ) {
    this.name = host.name;
  }

  /** True while the run may change it. */
  get isActive(): boolean {
    return this.isSelected && this.facts !== undefined && this.fault === undefined;
  }

  /** True for a host outside the limit that can be asked whether it reaches its servers. That needs no lock. */
  get canWitness(): boolean {
    return !this.isSelected && this.fault === undefined && this.facts?.status?.probes !== undefined;
  }

  get locked(): HostSession {
    if (!this.session) throw new Error('it is not locked');
    return this.session;
  }

  learn(facts: HostFacts): void {
    this.record = parseRecord(facts.documents[RECORD_DOCUMENT], facts.revision);
    this.status = facts.status ? checkedStatus(facts.status) : undefined;
    this.facts = facts;
  }

  leaveAlone(cause: unknown): void {
    this.fault ??= cause instanceof SshError ? cause.reason : describeError(cause);
  }

  /** A daemon that does not answer is down. Only a host that does not answer is an error. */
  async readStatus(): Promise<NodeStatus | undefined> {
    try {
      this.status = checkedStatus(
        await (this.session?.status() ?? this.ask<NodeStatus>({ command: 'status' })),
      );
      this.clock = clockOffset(this.status.time);
    } catch (error) {
      this.status = undefined;
      if (!(this.session ?? this.connection)?.isOpen)
        throw new Error(`the connection was lost: ${describeError(error)}`, { cause: error });
    }
    return this.status;
  }

  probeServers(probes: Probe[]): Promise<void> {
    return this.session?.probeServers(probes) ?? this.ask({ command: 'probe', probes });
  }

  async store(changes: Partial<HostRecord>): Promise<void> {
    const record = { ...this.record, ...changes };
    if (isDeepStrictEqual(record, this.record)) return;
    await this.locked.writeDocument(RECORD_DOCUMENT, JSON.stringify(record));
    this.record = record;
  }

  private ask<Result>(request: RelayRequest): Promise<Result> {
    if (!this.connection) throw new Error('it is not connected');
    return (this.link ??= new DaemonLink(this.connection)).ask(request);
  }
}

/** A host as it was first read. If its daemon is down or not installed, its disk tells which rings it holds. */
export function firstObservation({ facts, status }: FleetHost): Observation | undefined {
  if (status || !facts) return status;
  return {
    revision: facts.revision?.id ?? null,
    pending: null,
    rejected: null,
    tracking: { synchronised: false, reason: 'timefleetd is not running', errorBound: null },
    sources: [],
    keyRings: facts.rings.map(({ name, generation, ntskeys, staleAt }) => {
      const fingerprint = createHash('sha256').update(ntskeys).digest('hex');
      return { name, generation, fingerprint, staleAt, awaited: true };
    }),
  };
}
