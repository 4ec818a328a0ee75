// What `timefleet tracking` and its kin print, and what chronyc's replies are made from. Offsets and
// frequencies are positive when the local clock is ahead, or fast. Times are ISO 8601 with nanoseconds.
import type { Seconds } from '../time.js';
import type { SourceState, TrackingStatus } from './status.js';

export type Leap = TrackingStatus['leap'];
export type SelectionOption = 'noselect' | 'prefer' | 'trust' | 'require';
export type TimestampOrigin = 'daemon' | 'kernel' | 'hardware';

export interface TrackingReport extends TrackingStatus {
  /** Of the selected source, if that is an NTP source. */
  address: string | null;
  referenceTime: string | null;
  rmsOffset: Seconds;
  /** The selected source's own estimate of the frequency, less the one in use. */
  residualFrequencyPpm: number;
  updateInterval: Seconds;
}

export interface SourceIdentity {
  /** As configured. For a reference clock, its reference id. */
  name: string;
  /** Null for a reference clock, and while the name has not resolved. */
  address: string | null;
  mode: 'server' | 'peer' | 'refclock';
  referenceId: number;
}

export interface SourceReport extends SourceIdentity {
  state: SourceState;
  stratum: number;
  poll: number;
  reach: number;
  sinceSample: Seconds | null;
  /** The last sample, against the clock as it has been corrected since. */
  offset: Seconds | null;
  measuredOffset: Seconds | null;
  error: Seconds | null;
}

export interface SourceStatisticsReport extends SourceIdentity {
  samples: number;
  /** Runs of residuals with the same sign. */
  runs: number;
  span: Seconds;
  residualFrequencyPpm: number | null;
  skewPpm: number | null;
  offset: Seconds | null;
  offsetError: Seconds | null;
  deviation: Seconds | null;
}

export interface SelectionReport extends SourceIdentity {
  state: SourceState;
  detail: string | null;
  authenticated: boolean;
  leap: Leap;
  configuredOptions: SelectionOption[];
  effectiveOptions: SelectionOption[];
  sinceSample: Seconds | null;
  /** The interval that holds the true offset, by this source. */
  low: Seconds | null;
  high: Seconds | null;
}

export interface ExchangeReport {
  leap: Leap;
  version: number;
  /** As in the NTP header. */
  mode: number;
  stratum: number;
  poll: number;
  precision: number;
  rootDelay: Seconds;
  rootDispersion: Seconds;
  referenceId: number;
  referenceTime: string | null;
  offset: Seconds;
  delay: Seconds;
  dispersion: Seconds;
  responseTime: Seconds;
  /** RFC 5905's tests 1 to 3 and 5 to 7, then maxdelay, the delay ratio, the deviation ratio and the loop test. */
  tests: boolean[];
  interleaved: boolean;
  authenticated: boolean;
  timestamping: { transmit: TimestampOrigin; receive: TimestampOrigin };
}

export interface NtpReport extends SourceIdentity {
  port: number;
  localAddress: string | null;
  /** Null until a valid reply has come. */
  exchange: ExchangeReport | null;
  asymmetry: number;
  packets: { sent: number; received: number; valid: number; accepted: number };
  timestamps: Record<'kernelTransmit' | 'kernelReceive' | 'hardwareTransmit' | 'hardwareReceive', number>;
}

export interface AuthenticationReport extends SourceIdentity {
  authentication: 'none' | 'key' | 'nts';
  algorithm: string | null;
  /** With NTS, the number of key exchanges that have succeeded. */
  keyId: number;
  keyBits: number;
  /** Key exchanges tried since the last that succeeded. */
  attempts: number;
  sinceHandshake: Seconds | null;
  cookies: number;
  cookieLength: number;
  /** Whether the last request's cookie was refused. */
  nak: boolean;
}

export type ActivityReport = Record<
  'online' | 'offline' | 'burstThenOnline' | 'burstThenOffline' | 'unresolved',
  number
>;

export interface ServiceUse {
  hits: number;
  drops: number;
  /** The mean time between requests, in log2 seconds. */
  interval: number | null;
  sinceHit: Seconds | null;
}

export interface ClientReport {
  address: string;
  ntp: ServiceUse;
  keyExchange: ServiceUse;
  command: ServiceUse;
  /** As `ntp.interval`, for the requests that followed a dropped one. */
  intervalAfterDrop: number | null;
}

export interface ServerReport {
  received: Record<'ntp' | 'keyExchange' | 'command', number>;
  dropped: Record<'ntp' | 'keyExchange' | 'command', number>;
  clientRecordsDropped: number;
  authenticated: number;
  interleaved: number;
  timestampsHeld: number;
  timestampSpan: Seconds;
  receiveTimestamps: Record<TimestampOrigin, number>;
  transmitTimestamps: Record<TimestampOrigin, number>;
}

/** Positive when the served time is ahead of the best estimate, or faster. */
export interface SmoothingReport {
  active: boolean;
  leapOnly: boolean;
  offset: Seconds;
  frequencyPpm: number;
  wanderPpmPerSecond: number;
  sinceUpdate: Seconds;
  remaining: Seconds;
}

/** Positive when the RTC is ahead, or fast. */
export interface RtcDataReport {
  referenceTime: string;
  samples: number;
  runs: number;
  span: Seconds;
  offset: Seconds;
  frequencyPpm: number;
}

/** A report is null when the config does not turn its subject on. */
export interface Reports {
  tracking: TrackingReport;
  sources: SourceReport[];
  sourcestats: SourceStatisticsReport[];
  selectdata: SelectionReport[];
  ntpdata: NtpReport[];
  authdata: AuthenticationReport[];
  activity: ActivityReport;
  clients: ClientReport[] | null;
  serverstats: ServerReport;
  smoothing: SmoothingReport | null;
  rtcdata: RtcDataReport | null;
}

export type ReportName = keyof Reports;
