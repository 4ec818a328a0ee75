import { CONFIDENCE, type RatePrior, type Sample } from '../../shared/sample.js';
import type { Rate, Seconds } from '../../shared/time.js';
import { SURPRISE } from './jump-watch.js';
import type { PathNoise } from './path-model.js';
import { bend } from './scatter.js';
import { type EstimatorSettings, type SampleVerdict, SourceEstimator } from './source-estimator.js';

/** With no round trip to confine a sample, the error bound rests on the scatter, and that takes a few more. */
const SAMPLES_TO_SELECT = 5;
/** Assumed until there is a scatter: that of a receiver's serial messages. */
const UNKNOWN_NOISE: Seconds = 0.1;
const FINEST: Seconds = 1e-9;

type SampleLimits = Pick<EstimatorSettings, 'minSamples' | 'maxSamples'>;

/** The estimator for a reference clock. A sample's `delay` only widens the error bound. */
export class ReadingEstimator extends SourceEstimator {
  constructor({ minSamples, maxSamples }: SampleLimits, prior: RatePrior) {
    const noPath = {
      maxDelayRatio: undefined,
      maxDelayDevRatio: undefined,
      maxDelayQuantile: undefined,
      minDelay: undefined,
      asymmetry: undefined,
    };
    super({ ...noPath, minSamples, maxSamples }, prior, true);
  }

  override get ready(): boolean {
    return this.accepted >= (this.settings.maxSamples === 1 ? 1 : SAMPLES_TO_SELECT);
  }

  /** The noise of one sample is added whole, since part of it may be too slow to average out. */
  override get dispersion(): Seconds {
    return CONFIDENCE * (this.estimate?.timeError ?? 0) + this.jitter + this.precision;
  }

  override get jitter(): Seconds {
    // A reading is off by a uniform share of its precision.
    return Math.max(this.scatter.cautious ?? UNKNOWN_NOISE, this.precision / Math.sqrt(12), FINEST);
  }

  protected override noiseOf(sample: Sample): PathNoise {
    return { ...super.noiseOf(sample), weight: 1, deviation: this.deviationOf(sample) };
  }

  override worstError(_clockError: Rate): Seconds {
    return this.estimate ? this.minDelay / 2 + this.dispersion : Infinity;
  }

  override add(sample: Sample, precision: Seconds): SampleVerdict {
    this.precision = precision;
    if (this.bank && this.accepted >= SAMPLES_TO_SELECT && this.settings.maxSamples !== 1) {
      const { outbound, inbound, error } = this.bank.waits(0, sample);
      const miss = (outbound - inbound) / 2;
      const tolerance = SURPRISE * (error + this.deviationOf(sample));
      if (Math.abs(miss) > tolerance) return this.hold(sample, { miss, stalled: 0, tolerance });
    }
    this.jumps.clear();
    if (this.accepted === SAMPLES_TO_SELECT - 1 && this.beginsWildly(sample)) this.history.shift();
    return this.accept(sample);
  }

  protected override startingError(first: Sample): Seconds {
    return 5 * SURPRISE * this.deviationOf(first);
  }

  /** The filter starts from the first sample, and would take all others for outliers if that one is. */
  private beginsWildly(latest: Sample): boolean {
    const samples = [...this.history, latest];
    const [first = 0, ...others] = samples
      .slice(2)
      .map((last, index) => Math.abs(bend(samples[index]!, samples[index + 1]!, last)));
    return others.length > 0 && first > SURPRISE * Math.max(...others);
  }

  private deviationOf({ error = 0 }: Sample): Seconds {
    return Math.max(this.jitter, error);
  }
}
