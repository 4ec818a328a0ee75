import type { AddressRange } from '../shared/config/model/access-table.js';
import type { Endpoint } from '../shared/endpoint.js';
import type { ServingCounters } from '../shared/node/status.js';
import type { Instant, Rate, Seconds } from '../shared/time.js';
import type { SymmetricKey } from './crypto.js';
import type { CookieKeys } from './key-exchange.js';
import type { UdpHandlers, UdpSocket } from './network.js';
import type { ClientLog, NtpStatistics } from './serving-log.js';
import type { PortAccess, SharedRoute } from './serving-ports.js';
import type { RestrictedServing, ServingRestrictions } from './serving-restrictions.js';

/** What replies are built from. TypeScript publishes it; the serving threads extrapolate from it. */
export interface TimeSnapshot {
  /** The system time at which `correction` and `rootDispersion` hold. */
  epoch: Instant;
  /** Served time = system time + correction + correctionRate * (system time - epoch). */
  correction: Seconds;
  correctionRate: Rate;
  /** The leap indicator: 3 means unsynchronised. */
  leap: 0 | 1 | 2 | 3;
  /** 0 when unsynchronised. */
  stratum: number;
  referenceId: number;
  /** Undefined is sent as zero. 'recent' is for a local reference, which has no updates: a moment ago. */
  referenceTime: Instant | 'recent' | undefined;
  rootDelay: Seconds;
  rootDispersion: Seconds;
  rootDispersionRate: Rate;
  precision: Seconds;
  /**
   * `monotonicOffset` of the clock that this snapshot describes. While the clock's differs, it has been
   * stepped since, and no request is answered.
   */
  monotonicOffset: Instant;
  /**
   * For extension field F323: served time plus `offset` is a scale without corrections of offset, which is
   * continuous while `epoch` stays. Undefined: there is none.
   */
  steady?: { offset: Seconds; epoch: number };
}

/** The options of `ratelimit`, in its units: `interval` is a power of 2, `leak` and `kod` are powers of 1/2. */
export interface ReplyRateLimit {
  interval: number;
  burst: number;
  leak: number;
  kod: number;
}

export interface ServingConfig {
  /** `0.0.0.0` and `::` stand for every address of their family. */
  listen: Endpoint[];
  /** The clients that get replies. The ranges must not overlap. */
  allowed: AddressRange[];
  rateLimit: ReplyRateLimit | undefined;
  /** The size of the client log, a power of two. Undefined: no log, and no interleaved mode. */
  loggedClients?: number;
  /** On this port of `listen`, NTP travels inside PTP messages. */
  ptp?: { port: number; domain: number };
  dscp?: number;
  /** The only interface to serve on. */
  device?: string;
  /** Holds the socket at which Samba signs the replies to MS-SNTP clients. */
  signingDirectory?: string;
  /** If set, these decide in place of `allowed` and `rateLimit`. */
  restrictions?: ServingRestrictions;
}

export interface ServingOutcome {
  /** Newly opened endpoints whose address this machine does not have yet. They serve once it does. */
  awaitingAddress: Endpoint[];
}

/** Answers NTP requests without TypeScript's help. Until the first `publish` it answers as unsynchronised. */
export interface ServingEngine extends ClientLog, PortAccess, RestrictedServing {
  /** Sockets that stay in `listen` stay open. If it throws, the earlier config is still in force. */
  configure(config: ServingConfig): ServingOutcome;
  /** In force for every request that is read after it returns. With none, NTS requests get no reply. */
  setCookieKeys(keys: CookieKeys | undefined): void;
  /** Replaces all earlier ones. */
  setSymmetricKeys(keys: SymmetricKey[]): void;
  /**
   * A packet with one of these in its transmit field goes to `onRequest`, ahead of all rules, and is not
   * answered. Replaces the earlier ones, and is in force for every request that is read after it returns.
   */
  setOwnRequests(transmitFields: BigUint64Array, onRequest: (data: Uint8Array) => void): void;
  publish(snapshot: TimeSnapshot): void;
  counters(): ServingCounters;
  statistics(): NtpStatistics;
  problems(): string[];
  close(): void;
}

/** Lets a source speak from one of the server's ports. */
export interface SharedPort {
  /**
   * Packets from `remote` to `localPort` in one of the NTP `modes` go to `handlers`, and the server does not
   * answer them. On the PTP port, packets are wrapped and unwrapped. Throws if that port is not open.
   */
  connect(route: SharedRoute, handlers: UdpHandlers): UdpSocket;
}
