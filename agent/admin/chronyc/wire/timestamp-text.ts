import { type Instant, instant } from '../../../shared/time.js';

const BILLION = 1_000_000_000n;

/** ISO 8601 in UTC, to the nanosecond. */
export function toTimestampText(time: Instant): string {
  const nanoseconds = ((time % BILLION) + BILLION) % BILLION;
  const whole = new Date(Number((time - nanoseconds) / 1_000_000n)).toISOString().slice(0, -'000Z'.length);
  return `${whole}${nanoseconds.toString().padStart(9, '0')}Z`;
}

/** Takes what `toTimestampText` gave. */
export function fromTimestampText(text: string): Instant {
  const [whole, fraction = ''] = text.slice(0, -1).split('.');
  return instant(BigInt(Date.parse(`${whole}Z`)) * 1_000_000n + BigInt(fraction));
}
