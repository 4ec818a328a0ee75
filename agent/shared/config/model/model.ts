import type { Family } from '../../endpoint.js';
import type { Rate, Seconds } from '../../time.js';
import type { HardwareTimestampingConfig, RefclockConfig, RtcConfig } from './model-hardware.js';
import type { NtpdConfig } from './model-ntpd.js';

/** Where a setting was written. Lines count from 1. */
export interface Origin {
  file: string;
  line: number;
  /** Set for a line of a file in a `sourcedir`. */
  isInSourceDirectory?: true;
}

/** Whose format a file is in. */
export type FileFormat = 'chrony' | 'ntpd';

/** A power of two, in seconds: 6 is 64 s. */
export type Log2Seconds = number;

/**
 * The settings that the daemon runs, whatever dialect they were written in, with every default filled in.
 * Plain data. Rates are in seconds per second, although files give them in ppm.
 */
export interface Config {
  sources: SourceConfig[];
  /** How often a working source's name is looked up again. Undefined: never. */
  refresh: Seconds | undefined;
  refclocks: RefclockConfig[];
  discovery: DiscoveryConfig[];
  discoveryLimits: DiscoveryLimits;
  /** The file's own, for sources that are added later. A `max` of 0: no limit. */
  sampleLimits: { min: number; max: number };
  acquisition: AcquisitionConfig;
  /** For every NTP packet that is sent. */
  dscp: number;
  /** NTP inside PTP messages, for NICs that stamp nothing else. */
  ptp: { port: number; domain: number } | undefined;
  hardwareTimestamping: HardwareTimestampingConfig[];
  /** How long a reply waits for the hardware's transmit timestamp. */
  hardwareTimeout: Seconds;
  /** Servers that are asked once, before anything else starts. */
  initStepSlew: { threshold: Seconds; sources: SourceConfig[] } | undefined;
  /** Whether the time may be entered by hand. */
  manual: boolean;
  /** Where the sources' histories are kept over a restart. */
  dumpDirectory: string | undefined;

  authSelectMode: 'require' | 'prefer' | 'mix' | 'ignore';
  /** 0 turns combining off. */
  combineLimit: number;
  maxDistance: Seconds;
  maxJitter: Seconds;
  minSources: number;
  /** No source's interval counts as narrower than this. */
  minDistance: Seconds;
  /** Sources outside these strata are passed over, as long as `minSources` others remain. */
  strata: { floor: number; ceiling: number; minSources: number } | undefined;
  /** Sources of other strata are not selected. */
  stratumRange: { min: number; max: number };
  /** The directories of each `sourcedir` line. */
  sourceDirectories?: string[][];
  reselectDistance: Seconds;
  stratumWeight: Seconds;

  /** False if the clock is to be measured and left alone. */
  steers: boolean;
  /** Undefined: measure it. */
  clockPrecision: Seconds | undefined;
  correctionTimeRatio: number;
  driftFile: DriftFileConfig | undefined;
  /** The rate to start with, in place of the drift file's. */
  initialRate: Rate | undefined;
  makeStep: MakeStepConfig | undefined;
  /** In place of `makeStep`. */
  stepPolicy: StepPolicy | undefined;
  maxChange: MaxChangeConfig | undefined;
  maxClockError: Rate;
  maxDrift: Rate;
  maxUpdateSkew: Rate;
  maxSlewRate: Rate;
  /** Corrections larger than this are logged. */
  logChange: Seconds;
  mailOnChange: { recipient: string; threshold: Seconds } | undefined;
  rtcSync: boolean;
  rtc: RtcConfig;
  leap: LeapConfig;
  fallbackDrift: FallbackDriftConfig | undefined;
  temperature: TemperatureConfig | undefined;
  logFiles: LogFilesConfig;
  /** Where the daemon's own log goes, unless a flag says. */
  logFile: string | undefined;
  /** The routine messages that are logged. Undefined: all. */
  logClasses: LogClass[] | undefined;

  /** In the order written. With no `allow` rule the node does not serve. */
  access: AccessRule[];
  /** Canonical text. A family with no entry listens on all its addresses. */
  bindAddress: Partial<Record<Family, string>>;
  bindDevice: string | undefined;
  /** 0: never serve. */
  port: number;
  rateLimit: RateLimitConfig | undefined;
  /** The bytes that records of clients may take. Undefined: none are kept. */
  clientLogLimit: number | undefined;
  broadcasts: BroadcastConfig[];
  /** The directory of Samba's signing socket. */
  signingDirectory: string | undefined;
  local: LocalConfig | undefined;
  smoothing: SmoothingConfig | undefined;

  keyFile: string | undefined;
  keyFormat: FileFormat;
  /** The keys of that file which may be used, with both ends included. Undefined: all. */
  trustedKeys: [first: number, last: number][] | undefined;
  nts: NtsConfig;
  commands: CommandConfig;

  /** Undefined: the default path. False: no pid file. */
  pidFile: string | false | undefined;
  user: string | undefined;
  lockMemory: boolean;
  /** For SCHED_FIFO. 0: the ordinary scheduler. */
  schedulingPriority: number;

  /** Present when the file was an ntp.conf. */
  ntpd?: NtpdConfig;
}

/** What NTP sources and reference clocks have in common. */
export interface SelectionOptions {
  /** The source's own value, or else the file's. Never above `maxSamples`. */
  minSamples: number;
  /** The source's own value, or else the file's. Undefined: no limit. */
  maxSamples: number | undefined;
  /** How many polls the source may be used for once it is unreachable. */
  maxUnreach: number;
  prefer: boolean;
  noSelect: boolean;
  trust: boolean;
  require: boolean;
  /** Its stratum counts as at least this. */
  minStratum?: number;
  /** ntp.conf's `true`: it is never taken for a falseticker. */
  isTruechimer?: boolean;
  /** Not a setting: leave it out when comparing two sources. */
  origin: Origin;
}

export interface SourceConfig extends SelectionOptions {
  kind: 'server' | 'pool' | 'peer';
  /** A name or an IP address, as written. */
  host: string;
  port: number;
  /** Undefined: either. */
  family: Family | undefined;
  /** How many addresses to use: 1 for a server. */
  maxSources: number;
  minPoll: Log2Seconds;
  /** Never below `minPoll`. */
  maxPoll: Log2Seconds;
  /** The number of samples that adaptive polling aims to keep. */
  pollTarget: number;
  iburst: boolean;
  burst: boolean;
  maxDelay: Seconds;
  /** Undefined turns the test off. */
  maxDelayRatio: number | undefined;
  /** Undefined turns the test off. */
  maxDelayDevRatio: number | undefined;
  /** In place of `maxDelayDevRatio`: the share of quickest exchanges that are used. */
  maxDelayQuantile: number | undefined;
  /** Undefined: measured. */
  minDelay: Seconds | undefined;
  /** From -0.5, when only requests wait, to 0.5. Undefined: measured. */
  asymmetry: number | undefined;
  /** The number of polls that make one sample. */
  filter: number;
  /** From this interval on, each request follows one that only warms the path. */
  presend: Log2Seconds | undefined;
  /** The node passes the source's reference id and stratum on as its own. */
  copy: boolean;
  minStratum: number;
  /** Added to the source's time in each measurement. */
  offset: Seconds;
  /** Undefined: whatever suits the authentication. */
  version: number | undefined;
  authentication: SourceAuthentication | undefined;
  /** It is not asked until an operator says so. */
  offline: boolean;
  /** It goes offline when a request cannot be sent. */
  autoOffline: boolean;
  interleaved: boolean;
  /** ntp.conf's `preempt`: it is dropped once it has long been of no use. */
  isPreemptable?: boolean;
  extensionFields: ('F323' | 'F324')[];
  /** Set by `extfield 10A`: over PTP, the final form is tried first. */
  prefersFinalPtp?: boolean | undefined;
}

export type SourceAuthentication =
  | { mode: 'key'; keyId: number }
  | {
      mode: 'nts';
      port: number;
      certSet: number;
      /** What the certificate must be for: the host, unless `ntsname` says otherwise. */
      serverName: string;
      /** ntp.conf's `noval`. */
      skipsValidation?: boolean;
      /** In place of `NtsConfig.aeads`. */
      aeads?: AeadId[];
    };

/** The client's end of NTP and NTS-KE. */
export interface AcquisitionConfig {
  /** Undefined: a new socket for each request. 0: one lasting socket, on a port of the kernel's choice. */
  port: number | undefined;
  address: Partial<Record<Family, string>>;
  device: string | undefined;
}

export interface BroadcastConfig {
  interval: Seconds;
  /** A broadcast address or a multicast group. */
  address: string;
  port: number;
  keyId?: number;
  ttl?: number;
  version?: number;
}

/** Access for chronyc. */
export interface CommandConfig {
  /** Undefined: the default path. False: no socket. */
  socketPath: string | false | undefined;
  /** A family with no entry listens on loopback. */
  bindAddress: Partial<Record<Family, string>>;
  bindDevice: string | undefined;
  /** Undefined: the default port. 0: none. */
  port: number | undefined;
  access: AccessRule[];
  rateLimit: RateLimitConfig | undefined;
  /** The monitoring commands that UDP offers. Undefined: the usual ones. */
  open: string[] | undefined;
}

export interface NtsConfig {
  /** The most preferred first. */
  aeads: AeadId[];
  dumpDirectory: string | undefined;

  refresh: Seconds;
  /** Files and directories. */
  trustedCerts: { set: number; path: string }[];
  /** Whether a directory counts only with the names that `openssl rehash` gives. */
  needsHashedNames?: boolean;
  /** Whether set 0 also holds the system's authorities. */
  systemCerts: boolean;
  /** Certificate dates are waived for this many first updates of the clock. */
  noCertTimeCheck: number;

  port: number;
  /** Paths. Equal in number, and paired in order. */
  serverCerts: string[];
  serverKeys: string[];
  processes: number;
  maxConnections: number;
  ntpServer: string | undefined;
  tls?: { cipherSuites: string | undefined; groups: string | undefined };
  /** In place of `dumpDirectory` for the cookie keys: a file, or a directory. */
  cookieLocation?: string | undefined;
  /** 0: the keys are managed elsewhere. */
  rotate: Seconds;
  rateLimit: RateLimitConfig | undefined;
}

export interface DriftFileConfig {
  path: string;
  /** The shortest time between two writes. */
  interval: Seconds;
  format: FileFormat;
  /** The file is left alone while the rate is this close to it. */
  threshold?: Rate;
}

export interface MakeStepConfig {
  threshold: Seconds;
  /** Steps are allowed in this many first updates. Negative: in all. */
  limit: number;
  /** How long an offset beyond the threshold must last before it is believed. Only with a negative `limit`. */
  stepOut?: Seconds;
}

export interface MaxChangeConfig {
  offset: Seconds;
  /** The number of updates before the check begins. */
  start: number;
  /** How many larger offsets are ignored before the daemon gives up. Negative: all. */
  ignore: number;
}

export interface Subnet {
  kind: 'subnet';
  family: Family;
  /** Canonical text, with the host bits cleared. */
  address: string;
  prefixLength: number;
}

/** Everyone, a subnet, or the first address of a name, which is looked up when the config is applied. */
export type AccessTarget = { kind: 'any' } | Subnet | { kind: 'host'; name: string };

export interface AccessRule {
  action: 'allow' | 'deny';
  /** Also overrides the earlier rules for anything inside the target. */
  all: boolean;
  target: AccessTarget;
  origin: Origin;
}

export interface RateLimitConfig {
  interval: Log2Seconds;
  burst: number;
  /** One in 2^leak limited requests is answered anyway. */
  leak: number;
  /** One in 2^kod limited requests gets a kiss-o'-death. 0: none does. */
  kod: number;
}

export interface LocalConfig {
  stratum: number;
  /** The root distance at which the local reference takes over. */
  distance: Seconds;
  /** It never does before the root distance has once been below this. 0: no such condition. */
  activate: Seconds;
  orphan: boolean;
  /** How long it waits after the last update, and after the loss of all sources. */
  waitSynced: Seconds;
  waitUnsynced: Seconds;
}

export interface SmoothingConfig {
  maxRate: Rate;
  /** The most that the rate changes in a second. */
  maxWander: Rate;
  leapOnly: boolean;
}

export interface FallbackDriftConfig {
  min: Log2Seconds;
  max: Log2Seconds;
}

export interface TemperatureConfig {
  sensor: string;
  interval: Seconds;
  /** A parabola around a temperature, in ppm, or the path of a file of points. */
  curve: [origin: number, constant: number, linear: number, square: number] | string;
}

export interface LogFilesConfig {
  directory: string | undefined;
  kinds: string[];
  /** 0: never. */
  bannerEvery: number;
}

export interface LeapConfig {
  mode: 'system' | 'step' | 'slew' | 'ignore';
  /** A path. It wins over `timezone`. */
  list: string | undefined;
  timezone: string | undefined;
  /** A list that fails its own hash is used all the same. */
  ignoresHash?: boolean | undefined;
  /** Clients get a leap second spread evenly over this time before it. */
  smearInterval?: Seconds | undefined;
}

export interface StepPolicy {
  /** Undefined: never step in that direction. */
  forward: Seconds | undefined;
  back: Seconds | undefined;
  /** How long an offset beyond those must last before it is believed. */
  stepOut: Seconds;
  /** Beyond this offset the daemon exits. Undefined: never. */
  panic: Seconds | undefined;
  /** `-g`: the first correction may be of any size. */
  excusesFirst: boolean;
  /** `-G`: the first correction is a step, however small. */
  stepsFirst: boolean;
}

export type LogClass = `${'clock' | 'peer' | 'sys' | 'sync'}${'info' | 'events' | 'statistics' | 'status'}`;

/** Stands in place of a group for the broadcasts of the node's subnets. */
export const ANY_SUBNET = 'broadcast';

/** One place where servers are heard or searched for, and not named. */
export interface DiscoveryConfig {
  mode: 'broadcast' | 'multicast' | 'manycast';
  /** `host` is the group, and the rest holds for each server that is found. A listener with no key takes any trusted one. */
  source: SourceConfig;
  /** False if a server is believed without a key. */
  needsKey: boolean;
  /** Where servers may be, from wide subnets to narrow ones: the last that holds an address decides. Undefined: anywhere. */
  senders: { subnet: Subnet; allows: boolean }[] | undefined;
  /** Whether a listener measures the delay to a server, or assumes `broadcastDelay`. */
  measuresDelay: boolean;
  broadcastDelay: Seconds;
  /** How far a search goes. */
  maxTtl: number;
}

/** How many servers a node wants to find, of which strata, and how it searches for them. */
export interface DiscoveryLimits {
  minClock: number;
  /** The most sources in all. Undefined: named sources take no place from those that are found. */
  maxClock: number | undefined;
  strata: { floor: number; ceiling: number };
  /** The rings of the search. */
  ttls: number[];
  /** How often a manycast client that has enough servers looks for better ones. */
  beacon: Log2Seconds;
  /** What the config's dialect calls these settings, for messages. */
  words: Record<'maxClock' | 'unsigned' | 'assumedDelay', string>;
}

/** IANA's numbers. chrony has 15 and 30, and NTPsec 15 to 17. */
export type AeadId = 15 | 16 | 17 | 30;
