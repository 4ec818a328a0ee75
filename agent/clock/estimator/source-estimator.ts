import {
  CONFIDENCE,
  type Estimate,
  type RatePrior,
  type RawInstant,
  type Sample,
} from '../../shared/sample.js';
import { minus, plus, PPM, type Rate, type Seconds } from '../../shared/time.js';
import { Causality } from './causality.js';
import { type BankPrior, ClockBank } from './clock-bank.js';
import { MEMORY_FACTOR, type PathPrior } from './clock-model.js';
import { DelayFilter, type DelayLimits, type DelayRefusal } from './delay-filter.js';
import { type Jump, JumpWatch, SURPRISE } from './jump-watch.js';
import { NetworkPath, type Surprise } from './network-path.js';
import type { PathModel, PathNoise } from './path-model.js';
import { type KnownOfPath, LEARNING_SAMPLES } from './path-statistics.js';
import { RateEvidence } from './rate-evidence.js';
import { offsetChange, Scatter } from './scatter.js';

const HISTORY = 128;
const SAMPLES_TO_SELECT = 3;
/** The delay filters and the watch for route changes compare with the past, so they need one. */
const SAMPLES_TO_FILTER = 8;
const DEFAULT_MIN_SAMPLES = 6;
/** The first samples are weighed again as the path's noise becomes known. */
const REPLAYED_AT = [1, 2, 3, 4, 5, 6, 8, 11, LEARNING_SAMPLES];
/** No estimate is better than the unknown asymmetry of its path, so finer errors are not worth more requests. */
const UNSEEN_SHARE = 0.25;

export interface EstimatorSettings extends DelayLimits, KnownOfPath {
  minSamples: number;
  maxSamples: number | undefined;
}

/** What became of a sample. `jumped` and `accepted` both mean that the estimate is new. */
export type SampleVerdict = 'accepted' | 'jumped' | 'held' | DelayRefusal;

/** How a sample was weighed, and what was believed of its path by then. */
export interface Weighing {
  model: PathModel;
  floor: Pick<PathPrior, 'trip' | 'tripError' | 'imbalance'>;
}

/** Turns one source's samples into an estimate of its time. */
export class SourceEstimator {
  estimate: Estimate | undefined;
  /** The accepted samples since the last jump, oldest first. */
  history: Sample[] = [];
  /** Changes whenever `history` starts anew. */
  era = 0;
  /** The sum of all that `shift` was given. */
  shifted: Seconds = 0;
  /** For each sample of `history`. */
  readonly weighings = new WeakMap<Sample, Weighing>();
  readonly rateEvidence: RateEvidence;
  protected bank: ClockBank | undefined;

  private prior: BankPrior;
  /** For held samples: the part of the offset that comes from a stall. */
  private readonly stalledParts = new WeakMap<Sample, Seconds>();
  /** The last three samples, accepted or not: the scatter, the path and the watch for jumps still hold them. */
  private offered: Sample[] = [];
  protected accepted = 0;

  protected precision: Seconds = 0;
  private readonly path: NetworkPath;

  private readonly delayFilter = new DelayFilter();
  protected readonly scatter = new Scatter();
  private readonly causality = new Causality();
  protected readonly jumps = new JumpWatch();

  constructor(
    public settings: EstimatorSettings,
    prior: RatePrior,
    isReading: boolean = false,
  ) {
    this.prior = prior;
    this.path = new NetworkPath(settings, isReading);
    this.rateEvidence = new RateEvidence(prior);
  }

  /** True once there are enough samples to steer a clock by. */
  get ready(): boolean {
    return this.accepted >= Math.min(SAMPLES_TO_SELECT, this.settings.maxSamples ?? Infinity);
  }

  get minDelay(): Seconds {
    return this.path.statistics.minDelay;
  }

  /** The estimate's statistical error bound. */
  get dispersion(): Seconds {
    return CONFIDENCE * ((this.estimate?.timeError ?? 0) + this.precision);
  }

  /** Set while samples are held back. */
  get firstHeld(): Sample | undefined {
    return this.jumps.first;
  }

  /** The error bound of the estimate's rate, against true time. */
  get skew(): Rate {
    return Math.max(CONFIDENCE * (this.estimate?.rateError ?? 0), this.rateEvidence.bound);
  }

  /** For how long the samples reach back. */
  get span(): Seconds {
    return this.estimate ? minus(this.estimate.at, this.history[0]!.at) : 0;
  }

  /** The standard deviation of one measured offset. */
  get jitter(): Seconds {
    const { outbound, inbound } = this.path.statistics;
    return Math.max(Math.hypot(outbound, inbound) / 2, this.scatter.value);
  }

  /** The slope of offset against delay: -0.5 when only requests wait, and 0.5 when only replies do. */
  get asymmetry(): number {
    const [out, back] = [this.path.statistics.outbound ** 2, this.path.statistics.inbound ** 2];
    return (back - out) / (2 * (out + back)) || 0;
  }

  /** For how long a sample stays useful, before the oscillator has wandered off. */
  get memory(): Seconds {
    const jitter = Math.hypot(this.path.statistics.spread, this.precision) / 2;
    return this.bank?.memory(Math.hypot(jitter, UNSEEN_SHARE * this.minDelay)) ?? 0;
  }

  /** The part of `estimate` that is added to what the filters say. */
  get correction(): Seconds {
    return this.path.statistics.floorCorrection(this.path.bank.hypothesis.blur);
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

  /** How far off the estimate may be at `now`, by a sample that awaits confirmation. */
  unconfirmedOffset(now: RawInstant): Seconds {
    return this.jumps.unconfirmedOffset(now);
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
    this.path.bank.shift(by);
    this.rateEvidence.shift(by);
    this.estimate = this.bank.estimate([1], this.correction);
  }

  add(sample: Sample, precision: Seconds): SampleVerdict {
    this.offered = [...this.offered.slice(-2), sample];
    this.precision = precision;
    const { bank, path, estimate } = this;
    const scatter = this.scatter.value;
    if (!bank || !estimate || this.settings.maxSamples === 1) {
      path.statistics.observe(sample, { rate: this.prior.rate, precision, scatter });
      return this.accept(sample);
    }
    const exchange = { sample, waits: bank.waits(0, sample), floor: bank.path(0) };
    const found = path.explain(
      exchange,
      { rate: estimate.rate, precision, scatter },
      this.newcomerMargin(sample),
    );
    if ('miss' in found) return this.hold(sample, found);
    this.jumps.clear();
    const isFiltered = this.accepted >= SAMPLES_TO_FILTER && !found.change;
    const refusal =
      isFiltered && this.delayFilter.judge(this.settings, { ...exchange, delay: sample.delay }, this);
    return refusal || this.accept(sample, found);
  }

  protected noiseOf({ delay }: Sample): PathNoise {
    return this.path.noiseOf(delay, this.bank?.path(0).trip ?? delay / 2);
  }

  /** A new path's floor is unknown, so any part of its delay may be a wait. */
  private newcomerMargin(sample: Sample): Seconds {
    return this.accepted < SAMPLES_TO_FILTER ? Math.max(sample.delay, this.path.statistics.minDelay) / 2 : 0;
  }

  protected hold(sample: Sample, { miss, stalled, tolerance }: Surprise): SampleVerdict {
    this.scatter.add(sample);
    this.stalledParts.set(sample, stalled);
    const { at: since, rate } = this.estimate!;
    const jump = this.jumps.hold(sample, miss, { since, rate, tolerance });
    if (!jump) return 'held';
    this.jumps.clear();
    const onNewRoute =
      jump.rate === undefined && this.path.explainJump(jump.samples, miss, this.bank!.path(0));
    if (onNewRoute) return this.accept(sample, onNewRoute);
    this.restart(jump);
    return 'jumped';
  }

  private restart({ samples, rate }: Jump): void {
    const known = this.knowledge;
    const change = Math.abs((rate ?? known.rate) - known.rate);
    this.prior =
      rate === undefined
        ? { ...known, rateError: this.estimate!.rateError }
        : { rate, rateError: Math.max(change / 2, PPM) };
    this.era++;
    const floor = this.bank!.path(0);
    this.history = [...samples];
    this.causality.restart(samples);
    this.accepted += samples.length;
    for (const { delay } of samples) this.path.statistics.record(delay);
    this.replay({
      ...floor,
      imbalance: 0,
      tripError: Math.hypot(floor.tripError, this.path.statistics.spread),
    });
  }

  protected accept(sample: Sample, noise: PathNoise = this.noiseOf(sample)): SampleVerdict {
    const { maxSamples } = this.settings;
    this.accepted++;
    this.scatter.add(sample);
    this.path.statistics.record(sample.delay);
    this.causality.add(sample);
    this.history.push(sample);
    if (noise.change && (maxSamples !== undefined || this.accepted <= LEARNING_SAMPLES)) {
      this.era++;
      this.history = [sample];
    }
    if (this.history.length > Math.min(maxSamples ?? HISTORY, HISTORY)) this.history.shift();

    if (this.bank && maxSamples === undefined && !REPLAYED_AT.includes(this.accepted))
      this.feed(this.bank, sample, noise);
    else this.replay({ ...this.path.statistics.guessTrip(), imbalance: 0 });
    return 'accepted';
  }

  /** How far the source's time may be from what its first sample says. */
  protected startingError(first: Sample): Seconds {
    return first.delay + this.scatter.value * SURPRISE + this.precision;
  }

  /** Builds the bank anew from the history, with what is known of the path by now. */
  private replay(floor: Weighing['floor']): void {
    const first = this.history[0]!;
    const stalled = this.stalledParts.get(first) ?? 0;
    const { outbound, inbound } = this.path.statistics;
    const offsetError = stalled ? SURPRISE * Math.min(outbound, inbound) : this.startingError(first);
    const path = { offset: -stalled, offsetError, ...floor };
    const bank = new ClockBank(first, widened(this.prior, this.history, this.jitter), [path]);
    this.bank = bank;
    for (const sample of this.history) {
      const model = this.path.modelOf(this.noiseOf(sample));
      this.weighings.set(sample, { model, floor });
      bank.add(0, sample, model);
    }
    if (this.accepted >= LEARNING_SAMPLES) this.path.bank.startFrom(bank.leader.model);
    this.conclude(bank);
  }

  private feed(bank: ClockBank, sample: Sample, noise: PathNoise): void {
    const model = this.path.modelOf(noise);
    this.weighings.set(sample, { model, floor: bank.path(0) });
    bank.maxWander = this.maxWander;
    const observation = bank.add(0, sample, model);
    this.path.bank.add(observation, bank.leader.hypothesis, noise);
    this.conclude(bank);
  }

  private conclude(bank: ClockBank): void {
    this.estimate = bank.estimate([1], this.correction);
    this.causality.noteRate(this.estimate.rate);
    this.rateEvidence.add(this.estimate, this.history.at(-1)!.rootDistance ?? 0);
  }
}

/** A prior is a guess, as from a drift file of another machine. It gives way if both halves of the history contradict it. */
function widened(prior: BankPrior, history: Sample[], jitter: Seconds): BankPrior {
  if (history.length < SAMPLES_TO_SELECT) return prior;
  const [first, middle, last] = [history[0]!, history[history.length >> 1]!, history.at(-1)!];
  const excess = (from: Sample, to: Sample): Rate => {
    const span = minus(to.at, from.at);
    const difference = offsetChange(from, to) / span - prior.rate;
    return Math.sign(difference) * Math.max(Math.abs(difference) - (CONFIDENCE * jitter) / span, 0);
  };
  const [early, late] = [excess(first, middle), excess(middle, last)];
  const shown = early * late > 0 ? Math.min(Math.abs(early), Math.abs(late)) : 0;
  return shown > prior.rateError ? { ...prior, rateError: shown } : prior;
}
