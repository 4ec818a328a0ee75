import type { Estimate, PathChange, PathNoise, RatePrior, RawInstant, Sample } from '../../shared/sample.js';
import { instant, minus, plus, type Seconds } from '../../shared/time.js';
import {
  bias,
  ClockModel,
  type Hypothesis,
  imbalance,
  OFFSET,
  type PathPrior,
  RATE,
  SLOPE,
  SLOPE_LIFE,
  trip,
  type Trips,
  tripsOf,
} from './clock-model.js';
import type { Combination } from './gaussian-state.js';

/** From an oven-controlled crystal to a virtual machine whose host is being slewed. */
const WANDERS = [1e-12, 1e-11, 3e-11, 1e-10, 3e-10, 1e-9, 3e-9, 1e-8, 3e-8, 1e-7, 1e-6, 1e-5];
const TYPICAL_WANDER = 2e-9;
/** From the day's cycle in a steady room to a fan that starts and stops. */
const SWINGS = [1e-13, 1e-12, 1e-11, 1e-10];
const WANDER_BESIDE_SWING = 5e-10;
/** In log-likelihood: a slope is believed only once the samples show it. */
const SWING_HANDICAP = 4;
const OSCILLATORS = [
  ...WANDERS.map((wander) => ({ wander, swing: 0 })),
  ...SWINGS.map((swing) => ({ wander: WANDER_BESIDE_SWING, swing })),
];
const NETWORKS = [
  { blur: 0.02, isScattered: false, readingScale: 1 },
  { blur: 0.4, isScattered: false, readingScale: 0.4 },
  { blur: 0.3, isScattered: true, readingScale: 2 },
];
const HYPOTHESES: Hypothesis[] = NETWORKS.flatMap((network) =>
  OSCILLATORS.map((oscillator) => ({ ...oscillator, ...network })),
);

/** Evidence fades over this many samples of each path, so that the bank follows a change of behaviour. */
const EVIDENCE_MEMORY = 500;
/** A model this far behind in log-likelihood has lost track of the clock, and restarts from the leader. */
const LOST = 25;
const NEGLIGIBLE_WEIGHT = 1e-6;

export interface BankPrior extends RatePrior {
  /** The `evidence` of an earlier bank on the same oscillator. */
  evidence?: readonly number[];
}

/** By how much each trip of an exchange was slower than the fastest possible. Negative is impossible. */
export interface Waits {
  outbound: Seconds;
  inbound: Seconds;
}

/**
 * Runs one clock model for each hypothesis on the same samples, and answers with their average, weighted
 * by how well each has predicted. Nobody has to tell it how good the oscillator or the network is.
 */
export class ModelBank {
  /** Set to make the bank remember longer than the evidence asks for. */
  maxWander = Infinity;
  private readonly models: ClockModel[];
  private readonly trips: Trips[];
  private readonly logWeights: number[];
  private weights: number[] = [];
  private at: RawInstant;
  /** Offsets are kept as doubles relative to this, so that they stay exact when the clock is decades off. */
  private readonly origin: bigint;

  /** The offsets in `paths` are relative to that of `first`, which is not yet added. */
  constructor(first: Sample, prior: BankPrior, paths: readonly PathPrior[]) {
    this.at = first.at;
    this.origin = first.time - first.at;
    this.models = HYPOTHESES.map((hypothesis) => new ClockModel(hypothesis, prior, paths));
    this.trips = paths.map((_, path) => tripsOf(path));
    this.logWeights = HYPOTHESES.map(
      ({ wander, swing }, index) =>
        prior.evidence?.[index] ?? -(swing ? SWING_HANDICAP : Math.log10(wander / TYPICAL_WANDER) ** 2),
    );
    this.weigh();
  }

  get evidence(): readonly number[] {
    return [...this.logWeights];
  }

  add(path: number, sample: Sample, noise: PathNoise, change?: PathChange): void {
    const elapsed = minus(sample.at, this.at);
    const measured = { offset: this.offsetOf(sample), delay: sample.delay };
    const fading = 1 - 1 / (EVIDENCE_MEMORY * this.trips.length);
    this.at = sample.at;
    this.models.forEach((model, index) => {
      model.advance(elapsed, this.maxWander);
      if (change) model.changePath(path, sample.delay, change);
      const likelihood = model.observe(path, this.trips[path]!, measured, noise);
      this.logWeights[index] = this.logWeights[index]! * fading + likelihood;
    });
    this.weigh();
  }

  /** The source of one path has moved its time by a known amount. */
  shift(path: number, by: Seconds): void {
    for (const { state } of this.models) state.move(bias(path), by);
  }

  /** True time, taken as the average of the paths' sources in these shares, which add up to 1. */
  estimate(shares: readonly number[]): Estimate {
    const time: Combination = [[OFFSET, 1], ...shares.map((share, path) => [bias(path), share] as const)];
    const offset = this.moments(time);
    const rate = this.moments([[RATE, 1]]);
    return {
      at: this.at,
      time: plus(instant(this.at + this.origin), offset.mean),
      rate: rate.mean,
      timeError: offset.deviation,
      rateError: rate.deviation,
    };
  }

  /** Compares a sample with the prediction, which is good to `error`. */
  waits(path: number, sample: Sample): Waits & { error: Seconds } {
    const elapsed = minus(sample.at, this.at);
    const offset = this.offsetOf(sample);
    const bend = Math.abs(elapsed) > SLOPE_LIFE ? 0 : elapsed ** 2 / 2;
    const outbound = this.moments([...this.trips[path]!.outbound, [RATE, elapsed], [SLOPE, bend]]);
    const inbound = this.moments([...this.trips[path]!.inbound, [RATE, -elapsed], [SLOPE, -bend]]);
    const wandered = this.average((model) => model.strayingIn(elapsed));
    return {
      outbound: sample.delay / 2 + offset - outbound.mean,
      inbound: sample.delay / 2 - offset - inbound.mean,
      error: Math.sqrt(Math.max(outbound.deviation, inbound.deviation) ** 2 + wandered),
    };
  }

  path(path: number): Pick<PathPrior, 'trip' | 'tripError' | 'imbalance'> {
    const { mean, deviation } = this.moments([[trip(path), 1]]);
    return { trip: mean, tripError: deviation, imbalance: this.moments([[imbalance(path), 1]]).mean };
  }

  /** For how long a sample with this much noise stays useful, on the oscillator that the evidence points to. */
  memory(jitter: Seconds): Seconds {
    return Math.exp(this.average((model) => Math.log(model.memory(jitter))));
  }

  private offsetOf(sample: Sample): Seconds {
    return Number(sample.time - sample.at - this.origin) / 1e9;
  }

  private moments(combination: Combination): { mean: number; deviation: number } {
    const mean = this.average(({ state }) => state.mean(combination));
    const variance = this.average(
      ({ state }) => state.variance(combination) + (state.mean(combination) - mean) ** 2,
    );
    return { mean, deviation: Math.sqrt(variance) };
  }

  private average(value: (model: ClockModel) => number): number {
    let sum = 0;
    this.weights.forEach((weight, index) => {
      if (weight > 0) sum += weight * value(this.models[index]!);
    });
    return sum;
  }

  private weigh(): void {
    const best = Math.max(...this.logWeights.filter(Number.isFinite));
    const leader = this.models[this.logWeights.indexOf(best)];
    this.logWeights.forEach((logWeight, index) => {
      const keepsUp = logWeight - best >= -LOST;
      if (!keepsUp && leader) this.models[index]!.restartFrom(leader);
      this.logWeights[index] = keepsUp ? logWeight - best : -LOST * 0.8;
    });
    const weights = this.logWeights.map(Math.exp).map((weight) => (weight < NEGLIGIBLE_WEIGHT ? 0 : weight));
    const total = weights.reduce((sum, weight) => sum + weight);
    this.weights = weights.map((weight) => weight / total);
  }
}
