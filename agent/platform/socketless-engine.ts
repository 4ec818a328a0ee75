import { loadAddon } from '../../native/addon.js';
import { ANY_ADDRESS, covers, type Endpoint, familyOf, isMulticast } from '../shared/endpoint.js';
import type { PacketTimestamp } from '../shared/protocol/exchange.js';
import { instant, type Instant } from '../shared/time.js';
import { DiversionTable } from './diversion-table.js';
import type { SystemClock } from './platform.js';
import type { ServingEngine } from './serving.js';
import { readCounters, readNtpdCounters, readStatistics } from './serving-counts.js';
import { type OutgoingPacket, portNotOpen } from './serving-ports.js';
import type { LocalAddress } from './serving-restrictions.js';

/** Readings of the serving node's own clocks. */
export interface SimulatedExchangeTimes {
  /** The system clock when the request arrives, and when the reply's transmit time is read. */
  received: Instant;
  transmitted: Instant;
  /** The reply's transmit stamp, if there is one to be had. */
  departed?: Instant;
  /** Who takes `received` and `departed`: by default, the kernel. */
  origin?: PacketTimestamp['origin'];
  /** As `SystemClock.monotonicOffset`. Rate limits run on `received` minus this. */
  monotonicOffset: Instant;
}

/** What stands in for the machine around the engine. */
export interface SocketlessMachine {
  address: string;
  /** By default `address` on eth0, and loopback. */
  localAddresses?(): LocalAddress[];
  clock: Pick<SystemClock, 'now' | 'monotonicOffset'>;
  transmit(datagram: Uint8Array, from: Endpoint, packet: OutgoingPacket): void;
}

export interface SocketlessEngine extends ServingEngine {
  /** Whether a packet to `to` would find an open socket. */
  listensOn(to: Endpoint): boolean;
  /** The reply, or undefined for silence. */
  respond(
    request: Uint8Array,
    from: Endpoint,
    to: Endpoint,
    times: SimulatedExchangeTimes,
  ): Uint8Array | undefined;
}

const UNPLUGGED: SocketlessMachine = {
  address: '127.0.0.1',
  clock: { now: () => instant(0n), monotonicOffset: () => instant(0n) },
  transmit: () => undefined,
};

export function plainAddresses(address: string): LocalAddress[] {
  return [
    { address: '127.0.0.1', device: 'lo', isLoopback: true },
    { address: '::1', device: 'lo', isLoopback: true },
    { address, device: 'eth0', isLoopback: false },
  ];
}

/** The serving threads' reply logic with no sockets, threads or clock. The same seed gives the same replies. */
export function createSocketlessEngine(
  seed: number,
  machine: SocketlessMachine = UNPLUGGED,
): SocketlessEngine {
  const responder = new (loadAddon().Responder)(seed);
  const diversions = new DiversionTable(responder);
  const { clock } = machine;
  let listening: Endpoint[] = [];
  let groups: string[] = [];
  const listensOn = (to: Endpoint): boolean =>
    listening.some((bound) => covers(bound, to)) && (!isMulticast(to.address) || groups.includes(to.address));
  const localAddresses = (): LocalAddress[] => machine.localAddresses?.() ?? plainAddresses(machine.address);
  const isForMany = (to: string): boolean =>
    isMulticast(to) || (to.endsWith('.255') && !localAddresses().some(({ address }) => address === to));
  const sourceAddress = (remote: Endpoint, localPort: number): string => {
    const family = familyOf(remote.address);
    const open = listening.filter(({ address, port }) => port === localPort && familyOf(address) === family);
    const bound = open.find(({ address }) => address === machine.address) ?? open[0];
    if (!bound) throw portNotOpen(localPort, remote);
    return bound.address === ANY_ADDRESS[family] ? machine.address : bound.address;
  };

  return {
    listensOn,
    sourceAddress,
    configure({ listen, allowed, rateLimit, loggedClients, ptp, restrictions }) {
      responder.setPolicy({ allowed, rateLimit, loggedClients, ptp, restrictions });
      listening = [...listen];
      return { awaitingAddress: [] };
    },
    setCookieKeys: (keys) => responder.setCookieKeys(keys),
    setSymmetricKeys: (keys) => responder.setSymmetricKeys(keys),
    publish: (snapshot) => responder.publish(snapshot),
    counters: () => readCounters(responder.counters()),
    statistics: () => readStatistics(responder),
    clients: (query) => responder.clients(query, clock.now() - clock.monotonicOffset()),
    recordsDropped: () => responder.recordsDropped(),
    recentClients: () => responder.recentClients(clock.now() - clock.monotonicOffset()),
    ntpdCounters: () => readNtpdCounters(responder.counters()),
    localAddresses,
    setMemberships(wanted) {
      groups = wanted.map(({ group }) => group);
      return [];
    },
    problems: () => [],
    divert: (rule, onPacket) => diversions.add(rule, onPacket),
    setOwnRequests: (transmitFields, onRequest) => diversions.setOwnRequests(transmitFields, onRequest),
    send(packet) {
      const routed = sourceAddress(packet.to, packet.localPort);
      const from = { address: packet.localAddress ?? routed, port: packet.localPort };
      machine.transmit(responder.frame(packet.data, from.port, packet.ptpForm), from, packet);
      return clock.now();
    },
    respond(request, from, to, times) {
      const heardOn = isForMany(to.address) ? machine.address : undefined;
      const outcome = listensOn(to) ? responder.respond(request, from, to, { ...times, heardOn }) : undefined;
      if (!outcome || !('diversion' in outcome)) return outcome;
      diversions.deliver(outcome);
      return undefined;
    },
    close() {
      listening = [];
    },
  };
}
