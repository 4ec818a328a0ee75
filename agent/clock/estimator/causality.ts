import { type Sample, type TimeModel, timeOn } from '../../shared/sample.js';
import { minus, type Rate, type Seconds } from '../../shared/time.js';

const SAMPLES_KEPT = 16;

/**
 * A reply is made after its request leaves and before it arrives. That confines the source's time whatever
 * the network does, so the error bound rests on it, and not on the filter's statistics.
 */
export class Causality {
  samples: readonly Sample[] = [];

  /** What the rate was believed to be after each. */
  private readonly rates = new WeakMap<Sample, Rate>();

  noteRate(rate: Rate): void {
    this.rates.set(this.samples.at(-1)!, rate);
  }

  add(sample: Sample): void {
    this.samples = [...this.samples.slice(1 - SAMPLES_KEPT), sample];
  }

  /** For a source whose time has jumped. */
  restart(samples: Sample[]): void {
    this.samples = samples;
  }

  /** The most that `line` can be off at its own moment, if its rate is good to `rateError`. */
  worstError(line: TimeModel, rateError: Rate): Seconds {
    let [earliest, latest] = [-Infinity, Infinity];
    let revision: Rate = 0;
    for (const sample of this.samples.toReversed()) {
      const { at, time, delay } = sample;
      // Either belief about the rate since then may have been the right one.
      revision = Math.max(revision, Math.abs(line.rate - (this.rates.get(sample) ?? line.rate)));
      const centre = minus(time, timeOn(line, at));
      const radius = delay / 2 + (rateError + revision) * Math.abs(minus(line.at, at));
      // A sample that contradicts newer ones is from before a change.
      if (centre - radius > latest || centre + radius < earliest) break;
      earliest = Math.max(earliest, centre - radius);
      latest = Math.min(latest, centre + radius);
    }
    return Math.max(Math.abs(earliest), Math.abs(latest));
  }
}
