import type {
  ActivityReport,
  AuthenticationReport,
  ExchangeReport,
  NtpReport,
} from '../../../shared/node/reports.js';
import { LEAP_NAMES } from '../../../shared/protocol/packet.js';
import { fromNtpTimestamp } from '../../../shared/protocol/timestamp.js';
import type { Instant } from '../../../shared/time.js';
import type { NtpSource } from '../../../sources/ntp/ntp-source.js';
import { toTimestampText } from '../wire/timestamp-text.js';
import { identify, isNtpEntry, ntpSourceOf, type SourceEntry } from './entries.js';

const ACTIVITIES = {
  online: 'online',
  offline: 'offline',
  'burst-then-online': 'burstThenOnline',
  'burst-then-offline': 'burstThenOffline',
} as const;

const UNAUTHENTICATED = {
  algorithm: null,
  keyId: 0,
  keyBits: 0,
  attempts: 0,
  sinceHandshake: null,
  cookies: 0,
  cookieLength: 0,
  nak: false,
};

export function reportActivity(entries: SourceEntry[]): ActivityReport {
  const counts = { online: 0, offline: 0, burstThenOnline: 0, burstThenOffline: 0, unresolved: 0 };
  for (const source of entries.filter(isNtpEntry).map(ntpSourceOf)) {
    counts[source ? ACTIVITIES[source.mode] : 'unresolved']++;
  }
  return counts;
}

export function reportAuthentication(entry: SourceEntry): AuthenticationReport {
  const report = { ...identify(entry), authentication: entry.line.facts.authentication ?? 'none' } as const;
  const authenticator = entry.source?.authenticator;
  if (!authenticator) return { ...report, ...UNAUTHENTICATED };
  const { algorithm, sinceHandshake, cookies } = authenticator.status();
  const { keyId, keyBits, attempts, cookieLength, wasRefused } = authenticator.details();
  return {
    ...report,
    algorithm,
    keyId,
    keyBits,
    attempts,
    sinceHandshake,
    cookies,
    cookieLength,
    nak: wasRefused,
  };
}

/** `now` tells the era of the source's reference time. */
export function reportNtp(entry: SourceEntry, now: Instant): NtpReport {
  const source = ntpSourceOf(entry);

  if (!source) {
    return {
      ...identify(entry),
      port: entry.line.facts.port ?? 0,
      localAddress: null,
      exchange: null,
      asymmetry: 0,
      packets: { sent: 0, received: 0, valid: 0, accepted: 0 },
      timestamps: { kernelTransmit: 0, kernelReceive: 0, hardwareTransmit: 0, hardwareReceive: 0 },
    };
  }
  const { transmit, receive } = source.stamps;
  return {
    ...identify(entry),
    port: source.endpoint.port,
    localAddress: source.localAddress ?? null,
    exchange: reportExchange(source, now),
    asymmetry: source.estimator.asymmetry,
    packets: { ...source.packets },
    timestamps: {
      kernelTransmit: transmit.kernel,
      kernelReceive: receive.kernel,
      hardwareTransmit: transmit.hardware,
      hardwareReceive: receive.hardware,
    },
  };
}

function reportExchange({ lastExchange }: NtpSource, now: Instant): ExchangeReport | null {
  if (!lastExchange) return null;
  const { packet, offset, delay, dispersion, responseTime, tests, timestamping } = lastExchange;
  const { version, mode, stratum, poll, precision, rootDelay, rootDispersion, referenceId, referenceTime } =
    packet;
  return {
    leap: LEAP_NAMES[packet.leap],
    version,
    mode,
    stratum,
    poll,
    precision,
    rootDelay,
    rootDispersion,
    referenceId,
    referenceTime: referenceTime === 0n ? null : toTimestampText(fromNtpTimestamp(referenceTime, now)),
    offset: -offset,
    delay,
    dispersion,
    responseTime,
    tests: tests.flat(),
    interleaved: lastExchange.isInterleaved,
    authenticated: lastExchange.isAuthenticated,
    timestamping,
  };
}
