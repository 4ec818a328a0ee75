import type { Seconds } from '../../shared/time.js';
import type { Waits } from './clock-bank.js';

const QUANTILE_WINDOW = 256;
/** Of slow exchanges in a row, one in so many is taken, so that the source does not seem dead. */
const MOST_SLOW = 7;

export interface DelayLimits {
  maxDelayRatio: number | undefined;
  maxDelayDevRatio: number | undefined;
  maxDelayQuantile: number | undefined;
  minDelay: Seconds | undefined;
}

export type DelayRefusal = 'maxdelayratio' | 'maxdelaydevratio' | 'maxdelayquant';

/** The options that refuse a slow exchange. The less the clock is known, the more such a sample is worth. */
export class DelayFilter {
  /** The latest delays, refused ones included. */
  private readonly delays: Seconds[] = [];
  private slowRun = 0;

  judge(
    { maxDelayRatio, maxDelayDevRatio, maxDelayQuantile, minDelay: knownMinDelay }: DelayLimits,
    { delay, waits }: { delay: Seconds; waits: Waits },
    { minDelay, jitter }: { minDelay: Seconds; jitter: Seconds },
  ): DelayRefusal | undefined {
    if (maxDelayRatio !== undefined && delay - 2 * waits.error > maxDelayRatio * minDelay)
      return 'maxdelayratio';
    if (maxDelayQuantile !== undefined)
      return this.exceeds(delay, maxDelayQuantile) ? 'maxdelayquant' : undefined;
    if (maxDelayDevRatio === undefined) return undefined;
    const limit = maxDelayDevRatio * jitter + waits.error;
    // Half of the extra delay is the most that it can add to the offset.
    this.slowRun = (delay - minDelay) / 2 > limit ? this.slowRun + 1 : 0;
    // When congestion lasts, one quick trip is enough to measure the time.
    const isOfUse = this.slowRun > 1 && Math.min(waits.outbound, waits.inbound) <= limit;
    const isDue = knownMinDelay === undefined && this.slowRun % MOST_SLOW === 0;
    return this.slowRun === 0 || isOfUse || isDue ? undefined : 'maxdelaydevratio';
  }

  private exceeds(delay: Seconds, share: number): boolean {
    this.delays.push(delay);
    if (this.delays.length > QUANTILE_WINDOW) this.delays.shift();
    return this.delays.filter((other) => other < delay).length > share * this.delays.length;
  }
}
