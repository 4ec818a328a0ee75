import {
  CONFIDENCE,
  type Estimate,
  type PathChange,
  type PathNoise,
  type RatePrior,
  type Sample,
} from '../../shared/sample.js';
import { minus, plus, PPM, type Rate, type Seconds } from '../../shared/time.js';
import { Causality } from './causality.js';
import { MEMORY_FACTOR, type PathPrior } from './clock-model.js';
import { DelayQuantile } from './delay-quantile.js';
import { type Jump, JumpWatch } from './jump-watch.js';
import { type BankPrior, ModelBank } from './model-bank.js';
import { LEARNING_SAMPLES, PathStatistics } from './path-statistics.js';
import { Scatter } from './scatter.js';

const HISTORY = 128;
const SAMPLES_TO_SELECT = 3;
/** The delay filters and the watch for route changes compare with the past, so they need one. */
const SAMPLES_TO_FILTER = 8;
/** In standard deviations: a sample further than this from the prediction is held back. */
export const SURPRISE = 6;
const DEFAULT_MIN_SAMPLES = 6;

export interface EstimatorSettings {
  maxDelayRatio: number | undefined;
  maxDelayDevRatio: number | undefined;
  maxDelayQuantile: number | undefined;
  minDelay: Seconds | undefined;
  asymmetry: number | undefined;
  minSamples: number;
  maxSamples: number | undefined;
}

/** What became of a sample. `jumped` and `accepted` both mean that the estimate is new. */
export type SampleVerdict =
  'accepted' | 'jumped' | 'held' | 'maxdelayratio' | 'maxdelaydevratio' | 'maxdelayquant';

/** Turns one source's samples into an estimate of its time. */
export class SourceEstimator {
  estimate: Estimate | undefined;
  /** The accepted samples since the last jump or change of route, oldest first. */
  history: Sample[] = [];
  /** Changes whenever `history` starts anew. */
  era = 0;
  /** The sum of all that `shift` was given. */
  shifted: Seconds = 0;
  protected bank: ModelBank | undefined;
  private prior: BankPrior;
  /** The last three samples, accepted or not: the scatter, the path and the watch for jumps still hold them. */
  private offered: Sample[] = [];
  protected accepted = 0;
  private imbalance: Seconds = 0;
  protected precision: Seconds = 0;
  private readonly path: PathStatistics;
  private readonly quantile = new DelayQuantile();
  protected readonly scatter = new Scatter();
  private readonly causality = new Causality();
  protected readonly jumps = new JumpWatch();

  constructor(
    public settings: EstimatorSettings,
    prior: RatePrior,
  ) {
    this.prior = prior;
    this.path = new PathStatistics(settings);
  }

  /** True once there are enough samples to steer a clock by. */
  get ready(): boolean {
    return this.accepted >= Math.min(SAMPLES_TO_SELECT, this.settings.maxSamples ?? Infinity);
  }

  get minDelay(): Seconds {
    return this.path.minDelay;
  }

  /** The estimate's statistical error bound. */
  get dispersion(): Seconds {
    return CONFIDENCE * ((this.estimate?.timeError ?? 0) + this.precision);
  }

  get unconfirmedOffset(): Seconds {
    return this.jumps.unconfirmedOffset;
  }

  /** The standard deviation of one measured offset. */
  get jitter(): Seconds {
    return Math.max(Math.hypot(this.path.outbound, this.path.inbound) / 2, this.scatter.value);
  }

  /** The slope of offset against delay: -0.5 when only requests wait, and 0.5 when only replies do. */
  get asymmetry(): number {
    const [out, back] = [this.path.outbound ** 2, this.path.inbound ** 2];
    return (back - out) / (2 * (out + back)) || 0;
  }

  /** For how long a sample stays useful, before the oscillator has wandered off. */
  get memory(): Seconds {
    const jitter = Math.hypot(this.path.outbound, this.path.inbound, this.precision) / 2;
    return this.bank?.memory(jitter) ?? 0;
  }

  get pathEstimate(): Pick<PathPrior, 'trip' | 'tripError' | 'imbalance'> {
    return this.bank?.path(0) ?? { trip: 0, tripError: 0, imbalance: 0 };
  }

  /** What this source has taught about the oscillator, as a start for another bank. */
  get knowledge(): BankPrior {
    if (!this.bank || !this.estimate) return this.prior;
    return { rate: this.estimate.rate, rateError: 3 * this.estimate.rateError, evidence: this.bank.evidence };
  }

  /** The wander beyond which the estimate would rest on fewer samples than `minsamples` asks for. */
  get maxWander(): number {
    const [last, previous] = [this.history.at(-1), this.history.at(-2)];
    if (this.settings.minSamples <= DEFAULT_MIN_SAMPLES || !last || !previous) return Infinity;
    const span = this.settings.minSamples * minus(last.at, previous.at);
    return this.jitter * Math.sqrt(MEMORY_FACTOR.wander / span ** 3);
  }

  noiseOf({ delay }: Sample): PathNoise {
    const { precision } = this;
    return { ...this.path.waits(delay, precision), scatter: this.scatter.value, precision };
  }

  /** The most that the estimate can be off from the source, if the oscillator's rate strays by `clockError`. */
  worstError(clockError: Rate): Seconds {
    const { estimate } = this;
    return estimate
      ? this.causality.worstError(estimate, CONFIDENCE * estimate.rateError + clockError)
      : Infinity;
  }

  /** The source has corrected its time by a known amount. Its past moves along, so that the rate is untouched. */
  shift(by: Seconds): void {
    if (!this.bank) return;
    for (const sample of new Set([...this.history, ...this.causality.samples, ...this.offered]))
      sample.time = plus(sample.time, by);
    this.shifted += by;
    this.bank.shift(0, by);
    this.estimate = this.bank.estimate([1]);
  }

  add(sample: Sample, precision: Seconds): SampleVerdict {
    this.offered = [...this.offered.slice(-2), sample];
    this.precision = precision;
    const { bank } = this;
    if (!bank || this.settings.maxSamples === 1) {
      this.path.observe(sample, { rate: this.prior.rate, precision });
      return this.accept(sample);
    }
    const waits = bank.waits(0, sample);
    const margin = this.path.meanWait + SURPRISE * Math.hypot(this.scatter.value, precision);
    const tolerance = SURPRISE * waits.error + margin + this.newcomerMargin(sample);
    // A shorter path makes the trips too fast together. A jump makes one as much faster as the other is slower.
    const shortened = Math.max(0, -waits.outbound - waits.inbound);
    if (Math.min(waits.outbound, waits.inbound) < -tolerance - shortened) {
      return this.hold(sample, Math.abs(waits.outbound - waits.inbound) / 2, tolerance);
    }
    this.jumps.clear();
    const hasPast = this.accepted >= SAMPLES_TO_FILTER;
    const shortening = hasPast ? this.path.noticeShortening(sample.delay, bank.path(0)) : undefined;
    this.path.observe(sample, { rate: this.estimate?.rate ?? 0, precision });
    if (!hasPast || shortening) return this.accept(sample, shortening);

    const refusal = this.filterDelay(sample.delay, waits.error);
    // The quantile refuses most samples of a steady path, so that says nothing about the route.
    const isOutlier = refusal !== undefined && refusal !== 'maxdelayquant';
    const lengthening = this.path.noticeLengthening(sample.delay, isOutlier, precision);
    return refusal && !lengthening ? refusal : this.accept(sample, lengthening);
  }

  /** A new path's floor is unknown, so any part of its delay may be a wait. */
  private newcomerMargin(sample: Sample): Seconds {
    return this.accepted < SAMPLES_TO_FILTER ? Math.max(sample.delay, this.path.minDelay) / 2 : 0;
  }

  /** The less the clock is known, the more a slow sample is worth. */
  private filterDelay(delay: Seconds, predictionError: Seconds): SampleVerdict | undefined {
    const { maxDelayRatio, maxDelayDevRatio, maxDelayQuantile } = this.settings;
    const { minDelay } = this.path;
    const judged = delay - 2 * predictionError;
    if (maxDelayRatio !== undefined && judged > maxDelayRatio * minDelay) return 'maxdelayratio';
    if (maxDelayQuantile !== undefined) {
      return this.quantile.exceeds(delay, maxDelayQuantile) ? 'maxdelayquant' : undefined;
    }
    // Half of the extra delay is the most that it can add to the offset.
    const isOutlier =
      maxDelayDevRatio !== undefined && (judged - minDelay) / 2 > maxDelayDevRatio * this.jitter;
    return isOutlier ? 'maxdelaydevratio' : undefined;
  }

  protected hold(sample: Sample, miss: Seconds, tolerance: Seconds): SampleVerdict {
    this.scatter.add(sample);
    const jump = this.jumps.hold(sample, miss, { rate: this.estimate?.rate ?? 0, tolerance });
    if (!jump) return 'held';
    this.restart(jump);
    return 'jumped';
  }

  private restart({ samples, rate }: Jump): void {
    const known = this.knowledge;
    const change = Math.abs((rate ?? known.rate) - known.rate);
    this.prior = rate === undefined ? known : { rate, rateError: Math.max(change / 2, PPM) };
    this.jumps.clear();
    this.era++;
    this.history = [...samples];
    this.causality.restart(samples);
    this.accepted += samples.length;
    for (const { delay } of samples) this.path.record(delay);
    this.replay();
  }

  protected accept(sample: Sample, change?: PathChange): SampleVerdict {
    const { maxSamples } = this.settings;
    if (change) {
      this.era++;
      this.history = [];
    }
    this.accepted++;
    this.scatter.add(sample);
    this.path.record(sample.delay);
    this.causality.add(sample);
    this.history.push(sample);
    if (this.history.length > Math.min(maxSamples ?? HISTORY, HISTORY)) this.history.shift();

    const isLearning = this.accepted <= LEARNING_SAMPLES;
    if (!this.bank || (!change && (isLearning || maxSamples !== undefined))) this.replay();
    else this.feed(this.bank, sample, change);
    return 'accepted';
  }

  /** How far the source's time may be from what its first sample says. */
  protected startingError(first: Sample): Seconds {
    return first.delay + this.scatter.value * SURPRISE + this.precision;
  }

  /** Builds the bank anew from the history, with what is known of the path by now. */
  private replay(): void {
    const first = this.history[0]!;
    const path = { offset: 0, offsetError: this.startingError(first) };
    const { imbalance } = this;
    const bank = new ModelBank(first, this.prior, [{ ...path, ...this.path.guessTrip(), imbalance }]);
    this.bank = bank;
    for (const sample of this.history) bank.add(0, sample, this.noiseOf(sample));
    this.estimate = bank.estimate([1]);
  }

  private feed(bank: ModelBank, sample: Sample, change: PathChange | undefined): void {
    bank.maxWander = this.maxWander;
    bank.add(0, sample, this.noiseOf(sample), change);
    this.imbalance = bank.path(0).imbalance;
    this.estimate = bank.estimate([1]);
  }
}
