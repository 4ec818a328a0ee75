import type { NativeCookieKeys, NativeSymmetricKey } from './addon-api.js';

export interface NativeSnapshot {
  epoch: bigint;
  correction: number;
  correctionRate: number;
  leap: number;
  stratum: number;
  referenceId: number;
  referenceTime: bigint | 'recent' | undefined;
  rootDelay: number;
  rootDispersion: number;
  rootDispersionRate: number;
  precision: number;
  monotonicOffset: bigint;
  steady?: { offset: number; epoch: number };
}

export interface NativePolicy {
  allowed: { family: 4 | 6; first: bigint; last: bigint }[];
  rateLimit: { interval: number; burst: number; leak: number; kod: number } | undefined;
  loggedClients?: number;
  ptp?: { port: number; domain: number };
  hasSigner?: boolean;
  restrictions?: NativeRestrictions;
}

export interface NativeRestrictions {
  zones: { family: 4 | 6; first: bigint; flagBits: number; flagBitsFromNtpPort: number }[];
  limit: Record<'maxScore' | 'decay' | 'minGap' | 'kissesPerSecond' | 'poll', number>;
  recent: Record<'maxEntries' | 'minEntries' | 'maxAge' | 'minAge', number> | undefined;
  served: NativePolicy['allowed'] | undefined;
  manycastGroups: string[];
  manycastNeedsKey: boolean;
}

export type NativeRecentClient = { address: string } & Record<
  'port' | 'firstAge' | 'lastAge' | 'count' | 'drops' | 'mode' | 'version' | 'score',
  number
>;

interface NativeEndpoint {
  address: string;
  port: number;
}

type Origin = 'daemon' | 'kernel' | 'hardware';

export interface NativeDiversion {
  id: number;
  localPort: number;
  modeBits: number;
  remote: NativeEndpoint | undefined;
}

export interface NativePacket {
  diversion: number;
  data: Uint8Array;
  from: NativeEndpoint;
  to: NativeEndpoint;
  received: { time: bigint; origin: Origin; ptpCorrection?: number };
}

export interface NativeClientQuery {
  minHits: number;
  reset: boolean;
}

export interface NativeClient {
  address: string;
  hits: number;
  drops: number;
  interval: number | undefined;
  intervalAfterDrop: number | undefined;
  age: number;
}

export interface NativeCounters extends Record<`${Origin}${'Receive' | 'Transmit'}`, number> {
  received: number;
  answered: number;
  denied: number;
  rateLimited: number;
  malformed: number;
  ntsReplies: number;
  ntsNaks: number;
  keyedReplies: number;

  hits: number;
  interleaved: number;
  kisses: number;
  diverted: number;
  badAuth: number;
  otherMode: number;
  declined: number;
  thisVersion: number;
  oldVersion: number;
  version1: number;
}

export interface ReplySource {
  /** The first that matches is taken. */
  setDiversions(rules: NativeDiversion[]): void;
  /** A packet with one of these in its transmit field is handed over under the id 0xffffffff. */
  setOwnRequests(transmitFields: BigUint64Array): void;
  setPolicy(policy: NativePolicy): void;
  setCookieKeys(keys: NativeCookieKeys | undefined): void;
  setSymmetricKeys(keys: NativeSymmetricKey[]): void;
  publish(snapshot: NativeSnapshot): void;
  counters(): NativeCounters;
  recordsDropped(): number;
  heldTimestamps(): { timestampsHeld: number; timestampSpan: number };
}

export interface NativeServer extends ReplySource {
  /** Binds the port. Requests queue until `start`. */
  open(
    address: string,
    port: number,
    threads: number,
    device?: string,
  ): { id: number; addressPresent: boolean };
  /** Lets every open listener answer. */
  start(): void;
  /** Returns when the listener's threads have ended and its port is free. */
  close(id: number): void;
  setDscp(dscp: number): void;
  clients(query: NativeClientQuery): NativeClient[];
  recentClients(): NativeRecentClient[];
  /** Joins these and leaves all others. Returns 0 or an errno for each. */
  setMemberships(wanted: { group: string; device: string }[]): number[];
  /** Returns the system time just before. The packet's transmit stamps carry `ticket`; 0 asks for none. */
  send(
    id: number,
    packet: {
      data: Uint8Array;
      to: NativeEndpoint;
      localPort: number;
      localAddress?: string;
      device?: string;
      ttl?: number;
      ptpForm?: string | undefined;
    },
    ticket: number,
  ): bigint;
  /** The callback says that the inbox may hold something. It does not keep the process alive. */
  watchInbox(callback: (() => void) | undefined): void;
  takeInbox(): { stamps: { ticket: number; time: bigint; origin: Origin }[]; packets: NativePacket[] };
}

export interface NativeResponder extends ReplySource {
  respond(
    request: Uint8Array,
    from: NativeEndpoint,
    to: NativeEndpoint,
    times: {
      received: bigint;
      transmitted: bigint;
      departed?: bigint;
      origin?: Origin;
      /** Set if `to` is a group or a broadcast address: the machine's own. */
      heardOn?: string;
      monotonicOffset: bigint;
    },
  ): Uint8Array | NativePacket | undefined;
  /** An NTP packet as it leaves from that port. */
  frame(packet: Uint8Array, localPort: number, ptpForm?: string): Uint8Array;
  /** `now` is monotonic. */
  clients(query: NativeClientQuery, now: bigint): NativeClient[];
  recentClients(now: bigint): NativeRecentClient[];
}

export interface ServingAddon {
  routeSource(remote: NativeEndpoint, device: string | undefined): string;
  Server: new () => NativeServer;
  Responder: new (seed: number) => NativeResponder;
}
