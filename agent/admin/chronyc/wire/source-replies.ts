import ipaddr from 'ipaddr.js';
import { STATE_SYMBOLS } from '../../../clock/journal/formats.js';
import type {
  ActivityReport,
  AuthenticationReport,
  ExchangeReport,
  NtpReport,
  SelectionOption,
  SelectionReport,
  SourceReport,
  SourceStatisticsReport,
} from '../../../shared/node/reports.js';
import type { SourceState } from '../../../shared/node/status.js';
import { LEAP_NAMES } from '../../../shared/protocol/packet.js';
import { SELECTION_OPTIONS } from './codes.js';
import { type Handle, ReplyWriter } from './datagram.js';

const UNUSABLE = 1;
const STATES: Partial<Record<SourceState, number>> = {
  selected: 0,
  falseticker: 2,
  jittery: 3,
  'out-of-range': 1,
  combined: 4,
  'not-combined': 5,
  'not-preferred': 5,
  waiting: 5,
  untrusted: 5,
};
const MODES = { server: 0, peer: 1, refclock: 2 };
const AUTHENTICATION_MODES = { none: 0, key: 1, nts: 2 };
const ALGORITHMS: Record<string, number> = {
  MD5: 1,
  SHA1: 2,
  SHA256: 3,
  SHA384: 4,
  SHA512: 5,
  'SHA3-224': 6,
  'SHA3-256': 7,
  'SHA3-384': 8,
  'SHA3-512': 9,
  TIGER: 10,
  WHIRLPOOL: 11,
  AES128: 13,
  AES256: 14,
  'AES-SIV-CMAC-256': 15,
  'AES-SIV-CMAC-384': 16,
  'AES-SIV-CMAC-512': 17,
  'AES-128-GCM-SIV': 30,
};
/** What chronyc shows of a source with no samples. */
const UNMEASURED = { deviation: 4, skewPpm: 2000 };
const NTP_DATA_LENGTH = { short: 152, long: 172 };
const EXCHANGE_LENGTH = 54;

export function sourceCountReply(count: number): ReplyWriter {
  return new ReplyWriter(2, 32).u32(count);
}

export function sourceReply(source: SourceReport, handle: Handle): ReplyWriter {
  // Here alone, a reference clock's id poses as an IPv4 address.
  const posing = (): string =>
    ipaddr.fromByteArray([24, 16, 8, 0].map((shift) => (source.referenceId >>> shift) & 0xff)).toString();
  return new ReplyWriter(3, 76)
    .handle(handle ?? posing())
    .u16(source.poll, source.stratum, STATES[source.state] ?? UNUSABLE, MODES[source.mode], 0, source.reach)
    .age(source.sinceSample)
    .float(source.measuredOffset ?? 0, source.offset ?? 0, source.error ?? 0);
}

export function sourceStatisticsReply(source: SourceStatisticsReport, handle: Handle): ReplyWriter {
  return new ReplyWriter(6, 84)
    .u32(source.referenceId)
    .handle(handle)
    .u32(source.samples, source.runs, Math.round(source.span))
    .float(source.deviation ?? UNMEASURED.deviation, source.residualFrequencyPpm ?? 0)
    .float(source.skewPpm ?? UNMEASURED.skewPpm, source.offset ?? 0, source.offsetError ?? 0);
}

export function selectionReply(source: SelectionReport, handle: Handle): ReplyWriter {
  const bits = (options: SelectionOption[]): number =>
    options.reduce((sum, option) => sum | (1 << SELECTION_OPTIONS.indexOf(option)), 0);
  return new ReplyWriter(23, 76)
    .u32(source.referenceId)
    .handle(handle)
    .u8(
      STATE_SYMBOLS[source.state].charCodeAt(0),
      Number(source.authenticated),
      LEAP_NAMES.indexOf(source.leap),
      0,
    )
    .u16(bits(source.configuredOptions), bits(source.effectiveOptions))
    .age(source.sinceSample ?? 0)
    .float(1, source.low ?? 0, source.high ?? 0);
}

export function activityReply(counts: ActivityReport): ReplyWriter {
  const { online, offline, burstThenOnline, burstThenOffline, unresolved } = counts;
  return new ReplyWriter(12, 48).u32(online, offline, burstThenOnline, burstThenOffline, unresolved);
}

export function sourceNameReply(name: string): ReplyWriter {
  return new ReplyWriter(19, 284).name(name);
}

export function authenticationReply(source: AuthenticationReport): ReplyWriter {
  return new ReplyWriter(20, 52)
    .u16(AUTHENTICATION_MODES[source.authentication], ALGORITHMS[source.algorithm ?? ''] ?? 0)
    .u32(source.keyId)
    .u16(source.keyBits, source.attempts)
    .age(source.sinceHandshake)
    .u16(source.cookies, source.cookieLength, Number(source.nak));
}

/** The request's length tells which layout the client knows. */
export function ntpDataReply(source: NtpReport, handle: Handle, room: number): ReplyWriter {
  const isLong = room >= NTP_DATA_LENGTH.long;
  const reply = isLong
    ? new ReplyWriter(26, NTP_DATA_LENGTH.long)
    : new ReplyWriter(16, NTP_DATA_LENGTH.short);
  const { exchange, packets, timestamps } = source;
  reply.handle(handle).handle(source.localAddress).u16(source.port);
  if (exchange) writeExchange(reply, exchange, source.asymmetry);
  else reply.skip(EXCHANGE_LENGTH);
  reply.u32(packets.sent, packets.received, packets.valid, packets.accepted);
  const { kernelTransmit, kernelReceive, hardwareTransmit, hardwareReceive } = timestamps;
  if (isLong) reply.u32(kernelTransmit, kernelReceive, hardwareTransmit, hardwareReceive);
  return reply.reserve();
}

function writeExchange(reply: ReplyWriter, exchange: ExchangeReport, asymmetry: number): void {
  const tests = exchange.tests.reduce((bits, passed) => (bits << 1) | Number(passed), 0);
  const { transmit, receive } = exchange.timestamping;
  reply
    .u8(LEAP_NAMES.indexOf(exchange.leap), exchange.version, exchange.mode, exchange.stratum)
    .u8(exchange.poll, exchange.precision)
    .float(exchange.rootDelay, exchange.rootDispersion)
    .u32(exchange.referenceId)
    .time(exchange.referenceTime)
    .float(-exchange.offset, exchange.delay, exchange.dispersion, exchange.responseTime, asymmetry)
    .u16((exchange.authenticated ? 0x8000 : 0) | (exchange.interleaved ? 0x4000 : 0) | tests)
    .u8(...[transmit, receive].map((origin) => origin.toUpperCase().charCodeAt(0)));
}
