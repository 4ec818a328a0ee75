import type { FallbackDriftConfig } from '../../shared/config/model/model.js';
import type { Rate, Seconds } from '../../shared/time.js';

/** Averages of the clock's rate over doubling spans, for when the last estimate has grown too old. */
export class FallbackDrift {
  private readonly averages = new Map<number, { rate: Rate; covered: Seconds }>();
  private updatedAt: Seconds | undefined;

  noteRate({ min, max }: FallbackDriftConfig, rate: Rate, now: Seconds): void {
    const span = now - (this.updatedAt ?? now);
    this.updatedAt = now;
    if (span <= 0) return;
    for (let level = min; level <= max; level++) {
      const { rate: before = rate, covered: was = 0 } = this.averages.get(level) ?? {};
      // A gap says no more about the rate than the span that it is longer than.
      const weight = Math.min(span, 2 ** level);
      const covered = Math.min(was + weight, 2 ** level);
      this.averages.set(level, { rate: before + ((rate - before) * weight) / covered, covered });
    }
  }

  /** The average over the longest span that has passed without an update, and that has been measured in full. */
  due({ min, max }: FallbackDriftConfig, now: Seconds): Rate | undefined {
    const age = now - (this.updatedAt ?? now);
    for (let level = max; level >= min; level--) {
      const average = this.averages.get(level);
      if (age >= 2 ** level && average?.covered === 2 ** level) return average.rate;
    }
    return undefined;
  }
}
