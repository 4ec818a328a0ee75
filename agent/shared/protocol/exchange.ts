import type { RawInstant, Sample } from '../sample.js';
import { type Instant, minus, plus, type Rate, type Seconds } from '../time.js';
import { LEAP_UNSYNCHRONISED, MAX_STRATUM, MODE_CLIENT, MODE_SERVER, type Packet } from './packet.js';
import { kissCodeOf } from './reference-id.js';
import { fromNtpTimestamp, type NtpTimestamp, secondsBetween } from './timestamp.js';

/** RFC 5905's limit on the root distance that a header may claim. */
export const MAX_DISPERSION: Seconds = 16;
/** A server that sat on a request for longer than this is not measuring anything. */
const MAX_RESPONSE_TIME: Seconds = 4;

/**
 * A request that gives nothing away. Its transmit field is a random number instead of the time, so only
 * someone who saw the request can forge the reply.
 */
export function createRequest(cookie: NtpTimestamp, poll: number): Packet {
  return {
    leap: 0,
    version: 4,
    mode: MODE_CLIENT,
    stratum: 0,
    poll,
    precision: 32,
    rootDelay: 0,
    rootDispersion: 0,
    referenceId: 0,
    referenceTime: 0n,
    originTime: 0n,
    receiveTime: 0n,
    transmitTime: cookie,
    extensions: [],
    mac: undefined,
  };
}

/** Whether a packet answers `request`, in basic or interleaved mode. Nothing else in it counts until it does. */
export function answers({ mode, originTime }: Packet, request: Packet): boolean {
  const isEcho = originTime === request.transmitTime || originTime === request.receiveTime;
  return mode === MODE_SERVER && originTime !== 0n && isEcho;
}

export function kissCode(reply: Packet): string | undefined {
  return reply.stratum === 0 ? kissCodeOf(reply.referenceId) : undefined;
}

/** Why a reply's time must not be used (RFC 5905's tests 3, 6 and 7), or undefined if it may. */
export function headerFault(reply: Packet): string | undefined {
  if (reply.leap === LEAP_UNSYNCHRONISED || reply.stratum === 0) return 'it is not synchronised itself';
  if (reply.stratum > MAX_STRATUM) return `its stratum, ${reply.stratum}, is above ${MAX_STRATUM}`;
  if (reply.receiveTime === 0n || reply.transmitTime === 0n) return 'its replies lack a timestamp';
  const distance = reply.rootDelay / 2 + reply.rootDispersion;
  if (distance >= MAX_DISPERSION) {
    return `it claims a root distance of ${distance.toFixed(3)} s, and NTP allows ${MAX_DISPERSION} s`;
  }
  return undefined;
}

/** When a packet left or arrived here. */
export interface Stamp extends Omit<PacketTimestamp, 'time'> {
  at: RawInstant;
}

const STAMP_RANK = { daemon: 0, kernel: 1, hardware: 2 };

/** A packet's stamps come in any order. */
export function betterStamp(held: Stamp | undefined, offered: Stamp): Stamp {
  return held && STAMP_RANK[held.origin] > STAMP_RANK[offered.origin] ? held : offered;
}

/** One trip each way. Between interleaved peers, the trip here is the earlier of the two. */
export interface ExchangeTimes {
  sent: Stamp;
  remoteReceived: NtpTimestamp;
  remoteSent: NtpTimestamp;
  received: Stamp;
}

export function responseTimeOf({ remoteReceived, remoteSent }: ExchangeTimes): Seconds {
  return secondsBetween(remoteReceived, remoteSent);
}

/** A peer answers when its turn comes, and a server at once. */
export function timesFault({ mode }: Packet, times: ExchangeTimes): string | undefined {
  return mode === MODE_SERVER && Math.abs(responseTimeOf(times)) > MAX_RESPONSE_TIME
    ? 'its receive and transmit timestamps do not agree'
    : undefined;
}

/** `rate` converts the other side's time to the oscillator's, in which delays stay alike however it is revised. */
export function delayOf(times: ExchangeTimes, rate: Rate): Seconds {
  return minus(times.received.at, times.sent.at) - responseTimeOf(times) / (1 + rate);
}

/** `near` is roughly now, to tell which NTP era is meant. */
export function measure(times: ExchangeTimes, near: Instant, rate: Rate): Sample {
  const { sent, received, remoteReceived } = times;
  return {
    at: plus(sent.at, minus(received.at, sent.at) / 2) as RawInstant,
    time: plus(fromNtpTimestamp(remoteReceived, near), responseTimeOf(times) / 2),
    // Coarse clocks can make a very short delay come out negative.
    delay: Math.abs(delayOf(times, rate)),
  };
}

/** A time on the system clock, and who took it. A NIC's stamp has been converted to that clock. */
export interface PacketTimestamp {
  time: Instant;
  origin: 'daemon' | 'kernel' | 'hardware';
  /** For a packet that came in a PTP message: for how long the switches on the way held it. */
  ptpCorrection?: Seconds;
}
