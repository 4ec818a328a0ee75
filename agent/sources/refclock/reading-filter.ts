import { offsetChange, Scatter } from '../../clock/estimator/scatter.js';
import type { RawInstant, Sample } from '../../shared/sample.js';
import { minus, plus, type Rate, type Seconds } from '../../shared/time.js';

/** This share of the readings is dropped at each end. */
const TRIMMED = 0.2;
const FEWEST_TO_SPREAD = 5;
/** From the standard deviation of the middle 60 % of normal noise to that of all of it. */
const MIDDLE_TO_WHOLE = 2.2;

/** A reading on the scale of the node's time model, with every correction made. */
export interface CookedReading extends Sample {
  /** The most that the way of reading can have added to its error. */
  readError: Seconds;
}

export interface Filtered {
  sample: Sample;
  readError: Seconds;
  /** The standard deviation of one reading, once that is known. */
  spread: Seconds | undefined;
}

/** Makes one sample of the readings since the last poll, from those closest to the median. */
export class ReadingFilter {
  private readings: CookedReading[] = [];
  private readonly scatter = new Scatter();

  get isEmpty(): boolean {
    return this.readings.length === 0;
  }

  add(reading: CookedReading, capacity: number): void {
    this.scatter.add(reading);
    this.readings.push(reading);
    if (this.readings.length > capacity) this.readings.shift();
  }

  /** `rate` is taken out first, or the median would only find the middle of the interval. */
  take(rate: Rate): Filtered | undefined {
    const last = this.readings.at(-1);
    if (!last) return undefined;
    const sorted = this.readings
      .map((reading) => {
        const when = minus(reading.at, last.at);
        return { when, level: offsetChange(last, reading) - rate * when, readError: reading.readError };
      })
      .toSorted((a, b) => a.level - b.level);
    this.readings = [];
    const cut = sorted.length > 2 ? Math.max(1, Math.round(TRIMMED * sorted.length)) : 0;
    const kept = sorted.slice(cut, sorted.length - cut);
    const mean = (value: (each: (typeof kept)[number]) => number): number =>
      kept.reduce((sum, each) => sum + value(each), 0) / kept.length;

    const [when, level] = [mean((each) => each.when), mean((each) => each.level)];
    const at = plus(last.at, when) as RawInstant;
    const time = plus(plus(last.time, minus(at, last.at)), level + rate * when);
    const sample = { at, time, delay: last.delay };
    const readError = mean((each) => each.readError);
    if (sorted.length < FEWEST_TO_SPREAD)
      return { sample, readError, spread: this.scatter.isKnown ? this.scatter.value : undefined };
    const spread = MIDDLE_TO_WHOLE * Math.sqrt(mean((each) => (each.level - level) ** 2));
    return { sample: { ...sample, error: spread / Math.sqrt(sorted.length) }, readError, spread };
  }
}
