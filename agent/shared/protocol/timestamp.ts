import { instant, type Instant, instantFromDate, type Seconds } from '../time.js';

/** NTP's 64 bits: seconds since 1900 and a binary fraction. It wraps every 136 years, next in 2036. */
export type NtpTimestamp = bigint;

const NANOSECONDS = 1_000_000_000n;
const UNIX_EPOCH = 2_208_988_800n * NANOSECONDS;
/** The true time is no earlier than this, whatever a clock that lost its battery says. */
const EARLIEST_PIVOT = instantFromDate(new Date('2026-01-01T00:00:00Z'));

function toUnwrapped(time: Instant): bigint {
  return (((time + UNIX_EPOCH) << 32n) + NANOSECONDS / 2n) / NANOSECONDS;
}

export function toNtpTimestamp(time: Instant): NtpTimestamp {
  return BigInt.asUintN(64, toUnwrapped(time));
}

export function secondsBetween(earlier: NtpTimestamp, later: NtpTimestamp): Seconds {
  return Number(BigInt.asIntN(64, later - earlier)) / 2 ** 32;
}

/** Of the instants that the timestamp can mean, the one within 68 years of `near`. */
export function fromNtpTimestamp(timestamp: NtpTimestamp, near: Instant): Instant {
  const pivot = toUnwrapped(near > EARLIEST_PIVOT ? near : EARLIEST_PIVOT);
  const unwrapped = pivot + BigInt.asIntN(64, timestamp - pivot);
  return instant(((unwrapped * NANOSECONDS + (1n << 31n)) >> 32n) - UNIX_EPOCH);
}
