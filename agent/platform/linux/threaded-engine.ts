import { availableParallelism, networkInterfaces } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { loadAddon } from '../../../native/addon.js';
import { covers, type Endpoint, formatEndpoint } from '../../shared/endpoint.js';
import { describeError, errorCode } from '../../shared/log.js';
import type { ServingCounters } from '../../shared/node/status.js';
import type { Instant } from '../../shared/time.js';
import type { SymmetricKey } from '../crypto.js';
import type { CookieKeys } from '../key-exchange.js';
import type { ServingConfig, ServingEngine, ServingOutcome, TimeSnapshot } from '../serving.js';
import { readCounters, readNtpdCounters, readStatistics } from '../serving-counts.js';
import type { ClientQuery, LoggedClient, NtpStatistics } from '../serving-log.js';
import type { Diversion, DivertedPacket, OutgoingPacket } from '../serving-ports.js';
import type {
  LocalAddress,
  MulticastMembership,
  NtpdCounters,
  RecentClient,
} from '../serving-restrictions.js';
import { type PortListener, ThreadedPorts } from './threaded-ports.js';
import { LONGEST_TIMEOUT_MS } from './timers.js';

const MAX_THREADS_PER_PORT = 4;

/** Serves from the addon's threads. None runs while there is nothing to listen on. */
export class ThreadedEngine implements ServingEngine {
  readonly #server = new (loadAddon().Server)();
  readonly #listeners = new Set<PortListener>();
  readonly #ports = new ThreadedPorts(this.#server, this.#listeners);
  readonly #threads: number;
  #keepAlive: NodeJS.Timeout | undefined;

  constructor(threadsPerPort: number = Math.min(availableParallelism(), MAX_THREADS_PER_PORT)) {
    this.#threads = threadsPerPort;
  }

  configure({ listen, device, dscp = 0, signingDirectory, ...policy }: ServingConfig): ServingOutcome {
    const current = [...this.#listeners];
    const staying = current.filter(
      (old) => old.device === device && listen.some((wanted) => same(wanted, old.endpoint)),
    );
    const leaving = current.filter((old) => !staying.includes(old));
    const arriving = listen.filter((wanted) => !staying.some(({ endpoint }) => same(wanted, endpoint)));
    // A port cannot be bound on one address and on all at once, so such a move has to close first.
    // It comes last, when least can still go wrong.
    const displaced = leaving.filter(({ endpoint }) => arriving.some((wanted) => overlap(wanted, endpoint)));
    const mustWait = (wanted: Endpoint): boolean =>
      displaced.some(({ endpoint }) => overlap(wanted, endpoint));

    const opened: PortListener[] = [];
    try {
      for (const endpoint of arriving.filter((wanted) => !mustWait(wanted)))
        opened.push(this.#open(endpoint, device));
      for (const listener of displaced) this.#close(listener);
      for (const endpoint of arriving.filter(mustWait)) opened.push(this.#open(endpoint, device));
      this.#server.setPolicy({ ...policy, hasSigner: signingDirectory !== undefined });
      this.#server.setDscp(dscp);
      for (const listener of leaving) this.#close(listener);
    } catch (error) {
      for (const listener of opened) this.#close(listener);
      for (const listener of displaced)
        if (!this.#listeners.has(listener)) this.#open(listener.endpoint, listener.device);
      throw error;
    } finally {
      this.#server.start();
      this.#holdProcessWhileListening();
    }
    this.#ports.configure(signingDirectory);
    return { awaitingAddress: opened.filter((each) => !each.addressPresent).map(({ endpoint }) => endpoint) };
  }

  setCookieKeys(keys: CookieKeys | undefined): void {
    this.#server.setCookieKeys(keys);
  }

  setSymmetricKeys(keys: SymmetricKey[]): void {
    this.#server.setSymmetricKeys(keys);
  }

  publish(snapshot: TimeSnapshot): void {
    this.#server.publish(snapshot);
  }

  counters(): ServingCounters {
    return readCounters(this.#server.counters(), this.#ports.signedReplies);
  }

  statistics(): NtpStatistics {
    return readStatistics(this.#server, this.#ports.signedReplies);
  }

  clients(query: ClientQuery): LoggedClient[] {
    return this.#server.clients(query);
  }

  recordsDropped(): number {
    return this.#server.recordsDropped();
  }

  recentClients(): RecentClient[] {
    return this.#server.recentClients();
  }

  ntpdCounters(): NtpdCounters {
    return readNtpdCounters(this.#server.counters(), this.#ports.signedReplies);
  }

  localAddresses(): LocalAddress[] {
    return listLocalAddresses();
  }

  setMemberships(wanted: MulticastMembership[]): string[] {
    return this.#server.setMemberships(wanted).flatMap((errno, index) => {
      const { group, device } = wanted[index]!;
      return errno === 0 ? [] : `Could not join ${group} on ${device}: ${getSystemErrorName(-errno)}`;
    });
  }

  problems(): string[] {
    const problem = this.#ports.signer?.problem;
    return problem === undefined ? [] : [problem];
  }

  divert(rule: Diversion, onPacket: (packet: DivertedPacket) => void): () => void {
    return this.#ports.diversions.add(rule, onPacket);
  }

  setOwnRequests(transmitFields: BigUint64Array, onRequest: (data: Uint8Array) => void): void {
    this.#ports.diversions.setOwnRequests(transmitFields, onRequest);
  }

  send(packet: OutgoingPacket): Instant {
    return this.#ports.send(packet);
  }

  sourceAddress(remote: Endpoint, localPort: number): string {
    return this.#ports.sourceAddress(remote, localPort);
  }

  close(): void {
    for (const listener of this.#listeners) this.#close(listener);
    this.#ports.configure(undefined);
    this.setMemberships([]);
    this.setCookieKeys(undefined);
    this.setSymmetricKeys([]);
    this.#holdProcessWhileListening();
  }

  #open(endpoint: Endpoint, device: string | undefined): PortListener {
    try {
      const listener = {
        endpoint,
        device,
        ...this.#server.open(endpoint.address, endpoint.port, this.#threads, device),
      };
      this.#listeners.add(listener);
      return listener;
    } catch (error) {
      const message = `Could not serve NTP on ${formatEndpoint(endpoint)}: ${explainBindFailure(error)}`;
      throw Object.assign(new Error(message, { cause: error }), { code: errorCode(error), endpoint });
    }
  }

  #close(listener: PortListener): void {
    if (this.#listeners.delete(listener)) this.#server.close(listener.id);
  }

  /** The event loop knows nothing of the threads, and the collector would stop them with this object. */
  #holdProcessWhileListening(): void {
    clearInterval(this.#keepAlive);
    if (this.#listeners.size > 0) this.#keepAlive = setInterval(() => this, LONGEST_TIMEOUT_MS);
  }
}

function same(one: Endpoint, other: Endpoint): boolean {
  return one.address === other.address && one.port === other.port;
}

function overlap(one: Endpoint, other: Endpoint): boolean {
  return covers(one, other) || covers(other, one);
}

function explainBindFailure(error: unknown): string {
  switch (errorCode(error)) {
    case 'EADDRINUSE':
      return 'the port is in use by another NTP server or a second timefleetd. Stop it, or change port or bindaddress';
    case 'EACCES':
      return 'a port below 1024 needs root or CAP_NET_BIND_SERVICE';
    case 'ENODEV':
      return 'this machine has no interface of the name that binddevice gives';
    default:
      return describeError(error);
  }
}

/** A link-local address has its zone, as a number. */
export function listLocalAddresses(): LocalAddress[] {
  return Object.entries(networkInterfaces()).flatMap(([device, addresses = []]) =>
    addresses.map(({ address, scopeid, internal }) => ({
      address: scopeid ? `${address}%${scopeid}` : address,
      device,
      isLoopback: internal,
    })),
  );
}
