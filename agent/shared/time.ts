declare const instantBrand: unique symbol;

/** An exact point in time: nanoseconds since the Unix epoch. A double would lose the nanoseconds. */
export type Instant = bigint & { readonly [instantBrand]: true };

/** A duration. Never a point in time. */
export type Seconds = number;

/** Seconds gained per second: 1e-6 is one part per million. */
export type Rate = number;

export const PPM: Rate = 1e-6;

export function instant(unixNanoseconds: bigint): Instant {
  return unixNanoseconds as Instant;
}

export function instantFromDate(date: Date): Instant {
  return instant(BigInt(date.getTime()) * 1_000_000n);
}

export function toIsoString(time: Instant): string {
  return new Date(Number(time / 1_000_000n)).toISOString();
}

/** `time` moved by `duration`, to the nearest nanosecond. */
export function plus(time: Instant, duration: Seconds): Instant {
  return instant(time + BigInt(Math.round(duration * 1e9)));
}

/** How much `later` is after `earlier`. */
export function minus(later: Instant, earlier: Instant): Seconds {
  return Number(later - earlier) / 1e9;
}

const UNITS = [
  ['ns', 1e-9],
  ['us', 1e-6],
  ['ms', 1e-3],
] as const;

/** Three digits in the unit that fits, such as `35.7 us`. */
export function formatDuration(duration: Seconds | null): string {
  if (duration === null) return '-';
  const [unit, size] = UNITS.find(([, each]) => Math.abs(duration) < 999.5 * each) ?? ['s', 1];
  const amount = duration / size;
  return `${amount.toFixed(unit === 'ns' || Math.abs(amount) >= 99.95 ? 0 : 1)} ${unit}`;
}
