import type { Family } from '../../endpoint.js';
import type { Seconds } from '../../time.js';
import type { Origin, Subnet } from './model.js';

/**
 * What ntp.conf says of access, ntpq and statistics. All that bears on keeping time is in `Config` itself. With this
 * present, `restrictions` decide in place of `access`, `rateLimit` and `bindAddress`.
 */
export interface NtpdConfig {
  /** Whose defaults hold, where the two differ. */
  flavour: 'classic' | 'ntpsec';

  /** The local clock driver. `Config.local` does its work; this is how ntpq shows it. */
  localClock: { unit: number; stratum: number; refId: string } | undefined;

  /** After merging and `unrestrict`, with the default entries. The most specific match decides. */
  restrictions: Restriction[];
  /** `restrict source`: for the address of each source that no host entry names. */
  sourceFlags: RestrictFlag[] | undefined;
  /** For clients with `limited`. In packets per second, and packets. */
  limit: { average: number; burst: number; kod: number; minimumGap: Seconds };
  /** Undefined: no list of recent clients is kept. */
  mru: { maxEntries: number; minEntries: number; maxAge: Seconds; minAge: Seconds } | undefined;
  /** In the order written. The last match decides. */
  interfaces: InterfaceRule[];

  controlKey: number | undefined;
  cast: CastConfig;

  /** The sets that are enabled. */
  statistics: FileGeneration[];
  variables: { name: string; value: string | undefined; isListed: boolean }[];
}

export type RestrictFlag =
  | 'flake'
  | 'ignore'
  | 'kod'
  | 'limited'
  | 'mssntp'
  | 'nomodify'
  | 'nomrulist'
  | 'nopeer'
  | 'noquery'
  | 'noserve'
  | 'notrust'
  | 'version';

export interface Restriction {
  /** A name stands for all its addresses, each with `prefixLength` if that is given. */
  target:
    Subnet | { kind: 'host'; name: string; family: Family | undefined; prefixLength: number | undefined };
  /** `ntpport`: it matches only packets from port 123. */
  isPortSpecific: boolean;
  flags: RestrictFlag[];
  origin: Origin;
}

export interface InterfaceRule {
  action: 'listen' | 'ignore' | 'drop';
  match: { kind: 'all' | 'ipv4' | 'ipv6' | 'wildcard' } | { kind: 'device'; name: string } | Subnet;
}

/** What holds for all of `Config.discovery`, and for the server's end of it. Sending is in `Config.broadcasts`. */
export interface CastConfig {
  /** False under `disable auth`: such a server is then believed without a trusted key. */
  needsKey: boolean;
  hearsBroadcasts: boolean;
  multicastGroups: string[];
  manycastServerGroups: string[];
}

export type StatisticsKind =
  | 'clockstats'
  | 'loopstats'
  | 'ntskestats'
  | 'ntsstats'
  | 'peerstats'
  | 'protostats'
  | 'rawstats'
  | 'sysstats'
  | 'usestats';

export interface FileGeneration {
  kind: StatisticsKind;
  /** `statsdir` and the file name, without the generation's suffix. */
  path: string;
  type: 'none' | 'pid' | 'day' | 'week' | 'month' | 'year' | 'age';
  link: boolean;
}
