import type { Estimate, RatePrior, RawInstant, Sample } from '../../shared/sample.js';
import { instant, minus, plus, type Seconds } from '../../shared/time.js';
import {
  bias,
  type ClockHypothesis,
  ClockModel,
  type FilterInput,
  imbalance,
  memoryOf,
  OFFSET,
  type PathPrior,
  RATE,
  SLOPE,
  SLOPE_LIFE,
  strayingIn,
  trip,
  type Trips,
  tripsOf,
} from './clock-model.js';
import { type Combination, sumOf } from './gaussian-state.js';
import { type Evidence, ModelWeights } from './model-weights.js';
import type { BothWays, PathModel } from './path-model.js';

/** From an oven-controlled crystal to a virtual machine whose host is being slewed. */
const WANDERS = [1e-12, 2e-11, 1e-10, 3e-10, 1e-9, 3e-9, 1e-8, 3e-8, 1e-7, 1e-6, 1e-5];
const TYPICAL_WANDER = 2e-9;
/** From the day's cycle in a steady room to a fan that starts and stops. */
const SWINGS = [1e-13, 1e-12, 1e-11, 1e-10, 1e-9];
const WANDER_BESIDE_SWING = 5e-10;
const WANDERS_BESIDE_NOISE = [1e-10, 1e-9, 1e-8, 1e-7];
/** In log-likelihood: a slope is believed only once the samples show it. */
const SWING_HANDICAP = 4;
const NOISE_HANDICAP = 1;
const UNSTEADINESS = [0.7, 8];
const UNSTEADY_HANDICAP = 4;
const PLAIN: ClockHypothesis = { wander: 1e-9, swing: 0, noisiness: 0, unsteadiness: 0 };
const HYPOTHESES: ClockHypothesis[] = [
  ...WANDERS.map((wander) => ({ ...PLAIN, wander })),
  ...SWINGS.map((swing) => ({ ...PLAIN, wander: WANDER_BESIDE_SWING, swing })),
  ...WANDERS_BESIDE_NOISE.map((wander) => ({ ...PLAIN, wander, noisiness: 1 })),
  ...UNSTEADINESS.map((unsteadiness) => ({ ...PLAIN, unsteadiness })),
];
const PRIORS = HYPOTHESES.map(
  ({ wander, swing, noisiness, unsteadiness }) =>
    -(swing ? SWING_HANDICAP : Math.log10(wander / TYPICAL_WANDER) ** 2) -
    noisiness * NOISE_HANDICAP -
    (unsteadiness && UNSTEADY_HANDICAP),
);
const RATE_ALONE = sumOf([RATE, 1]);
const CLOCK_LIMIT = 10;
const CLOCK_MEMORY = 1000;
const CLOCK_SWITCHING = 1e-6;
const CLOCK_RETURNING = 0.01;

export interface BankPrior extends RatePrior {
  /** That of an earlier bank on the same oscillator. */
  evidence?: Evidence;
}

/** By how much each trip of an exchange was slower than the fastest possible, to within `error`. */
export interface Waits extends BothWays<Seconds> {
  error: Seconds;
}

/**
 * Runs one filter for each guess at the oscillator on the same samples, and answers with their average, weighted
 * by how well each has predicted. Nobody has to tell it how good the oscillator is.
 */
export class ClockBank {
  /** Set to make the bank remember longer than the evidence asks for. */
  maxWander = Infinity;
  private readonly weights: ModelWeights;
  private readonly trips: Trips[];
  private at: RawInstant;
  /** Offsets are kept as doubles relative to this, so that they stay exact when the clock is decades off. */
  private readonly origin: bigint;

  /** The offsets in `paths` are relative to that of `first`, which is not yet added. */
  constructor(first: Sample, prior: BankPrior, paths: readonly PathPrior[]) {
    this.at = first.at;
    this.origin = first.time - first.at;
    this.trips = paths.map((_, path) => tripsOf(path));
    const rules = {
      priors: PRIORS,
      memory: CLOCK_MEMORY * paths.length,
      switching: CLOCK_SWITCHING,
      returning: CLOCK_RETURNING,
      limit: CLOCK_LIMIT,
    };
    const models = HYPOTHESES.map(() => new ClockModel(prior, paths));
    this.weights = new ModelWeights(models, rules, prior.evidence);
  }

  get evidence(): Evidence {
    return this.weights.evidence;
  }

  /** The filter that has predicted best, and its guess. */
  get leader(): { model: ClockModel; hypothesis: ClockHypothesis } {
    const { leader, models } = this.weights;
    return { model: models[leader]!, hypothesis: this.hypothesisAt(leader) };
  }

  add(path: number, sample: Sample, model: PathModel): FilterInput {
    const { at, delay } = sample;
    const observation = {
      elapsed: minus(at, this.at),
      path,
      trips: this.trips[path]!,
      offset: this.offsetOf(sample),
      delay,
    };
    this.at = at;
    const likelihoods = this.weights.models.map((each, index) =>
      each.add(observation, this.hypothesisAt(index), model),
    );
    this.weights.score(likelihoods, model.weight);
    return observation;
  }

  /** The source of one path has moved its time by a known amount. */
  shift(path: number, by: Seconds): void {
    for (const { state } of this.weights.models) state.move(bias(path), by);
  }

  /** True time, taken as the average of the paths' sources in these shares, which add up to 1, plus `correction`. */
  estimate(shares: readonly number[], correction: Seconds): Estimate {
    const time = sumOf([OFFSET, 1], ...shares.map((share, path) => [bias(path), share] as const));
    const offset = this.moments(time);
    const rate = this.moments(RATE_ALONE);
    return {
      at: this.at,
      time: plus(instant(this.at + this.origin), offset.mean + correction),
      rate: rate.mean,
      timeError: offset.deviation,
      rateError: rate.deviation,
    };
  }

  /** Compares a sample with the prediction. A negative wait is impossible. */
  waits(path: number, sample: Sample): Waits {
    const elapsed = minus(sample.at, this.at);
    const offset = this.offsetOf(sample);
    const bend = Math.abs(elapsed) > SLOPE_LIFE ? 0 : elapsed ** 2 / 2;
    const predict = (sign: number): Combination =>
      sumOf(
        [OFFSET, sign],
        [bias(path), sign],
        [imbalance(path), sign],
        [trip(path), 1],
        [RATE, sign * elapsed],
        [SLOPE, sign * bend],
      );
    const [outbound, inbound] = [this.moments(predict(1)), this.moments(predict(-1))];
    const wandered = this.weights.average((index) => strayingIn(HYPOTHESES[index]!, elapsed));
    return {
      outbound: sample.delay / 2 + offset - outbound.mean,
      inbound: sample.delay / 2 - offset - inbound.mean,
      error: Math.sqrt(Math.max(outbound.deviation, inbound.deviation) ** 2 + wandered),
    };
  }

  path(path: number): Pick<PathPrior, 'trip' | 'tripError' | 'imbalance'> {
    const { state } = this.leader.model;
    return {
      trip: state.meanAt(trip(path)),
      tripError: Math.sqrt(state.varianceAt(trip(path))),
      imbalance: state.meanAt(imbalance(path)),
    };
  }

  /** For how long a sample with this much noise stays useful, on the oscillator that the evidence points to. */
  memory(jitter: Seconds): Seconds {
    return Math.exp(this.weights.average((index) => Math.log(memoryOf(HYPOTHESES[index]!, jitter))));
  }

  private hypothesisAt(index: number): ClockHypothesis {
    const hypothesis = HYPOTHESES[index]!;
    if (this.maxWander === Infinity) return hypothesis;
    return { ...hypothesis, wander: Math.min(hypothesis.wander, this.maxWander), swing: 0 };
  }

  private offsetOf(sample: Sample): Seconds {
    return Number(sample.time - sample.at - this.origin) / 1e9;
  }

  private moments(combination: Combination): { mean: number; deviation: number } {
    const { models } = this.weights;
    const mean = this.weights.average((index) => models[index]!.state.mean(combination));
    const variance = this.weights.average((index) => {
      const { state } = models[index]!;
      return state.variance(combination) + (state.mean(combination) - mean) ** 2;
    });
    return { mean, deviation: Math.sqrt(variance) };
  }
}
