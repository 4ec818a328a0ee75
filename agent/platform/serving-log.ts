import type { PacketTimestamp } from '../shared/protocol/exchange.js';
import type { Seconds } from '../shared/time.js';

/** One client's use of one service. */
export interface ClientUse {
  hits: number;
  /** The hits that the rate limit refused. */
  drops: number;
  /** The recent mean time between hits. Undefined before the second. */
  interval: Seconds | undefined;
  /** The same, of the hits that followed a drop. */
  intervalAfterDrop: Seconds | undefined;
  /** Since the last hit. */
  age: Seconds;
}

export interface LoggedClient extends ClientUse {
  address: string;
}

export interface ClientQuery {
  /** Leaves out the clients with fewer hits. */
  minHits: number;
  /** Zeroes the hits and drops of the clients that are listed. */
  reset: boolean;
}

export interface ClientLog {
  clients(query: ClientQuery): LoggedClient[];
  /** The records that made room for other clients. */
  recordsDropped(): number;
}

export type OriginCounts = Record<PacketTimestamp['origin'], number>;

export interface NtpStatistics {
  /** Well-formed requests of allowed clients. */
  ntpHits: number;
  ntpDrops: number;
  authenticated: number;
  interleaved: number;
  /** The transmit timestamps that are held for interleaved clients, and the time that they cover. */
  timestampsHeld: number;
  timestampSpan: Seconds;
  /** Who took the timestamps in the replies. */
  receiveTimestamps: OriginCounts;
  transmitTimestamps: OriginCounts;
}
