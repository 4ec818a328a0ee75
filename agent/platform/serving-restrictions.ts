import type { AddressRange } from '../shared/config/model/access-table.js';
import type { Family } from '../shared/endpoint.js';
import type { Seconds } from '../shared/time.js';

/** The flags of `restrict` that the reply logic acts on, by bit. */
export const REPLY_FLAGS = [
  'ignore',
  'flake',
  'noserve',
  'notrust',
  'nopeer',
  'version',
  'limited',
  'kod',
  'mssntp',
] as const;

/** The addresses from `first` up to the next zone's. */
export interface RestrictZone {
  family: Family;
  first: bigint;
  flagBits: number;
  flagBitsFromNtpPort: number;
}

/** Access as ntp.conf describes it. */
export interface ServingRestrictions {
  /** Sorted, with IPv4 first. */
  zones: RestrictZone[];
  /** Each packet adds 1 / `decay` to its sender's score, which falls to 1/e in `decay`. */
  limit: { maxScore: number; decay: Seconds; minGap: Seconds; kissesPerSecond: number; poll: number };
  /** Undefined: no clients are remembered, so none is limited or kissed. */
  recent: { maxEntries: number; minEntries: number; maxAge: Seconds; minAge: Seconds } | undefined;
  /** The machine's addresses and the groups at which packets are taken. Undefined: all. */
  served: AddressRange[] | undefined;
  manycastGroups: string[];
  manycastNeedsKey: boolean;
}

/** An entry of the list that `ntpq -c mrulist` shows. Port, mode and version are those of the last packet. */
export interface RecentClient {
  address: string;
  port: number;
  firstAge: Seconds;
  lastAge: Seconds;
  count: number;
  drops: number;
  mode: number;
  version: number;
  score: number;
}

/** The server's packets, as ntpd groups them. */
export interface NtpdCounters {
  received: number;
  processed: number;
  thisVersion: number;
  oldVersion: number;
  version1: number;
  badFormat: number;
  badAuth: number;
  declined: number;
  restricted: number;
  limited: number;
  kissesSent: number;
}

/** An address of an interface that is up. */
export interface LocalAddress {
  address: string;
  device: string;
  isLoopback: boolean;
}

export interface MulticastMembership {
  group: string;
  device: string;
}

/** What the engine does only for ntp.conf. */
export interface RestrictedServing {
  /** The latest first. */
  recentClients(): RecentClient[];
  ntpdCounters(): NtpdCounters;
  localAddresses(): LocalAddress[];
  /** Joins these and leaves all others. Returns what went wrong. */
  setMemberships(wanted: MulticastMembership[]): string[];
}
