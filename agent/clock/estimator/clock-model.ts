import type { RatePrior } from '../../shared/sample.js';
import type { Seconds } from '../../shared/time.js';
import { type Combination, GaussianState, sumOf } from './gaussian-state.js';
import type { BothWays, PathModel } from './path-model.js';

/** One guess at how the oscillator behaves. */
export interface ClockHypothesis {
  /** The standard deviation of the rate's random step in each second. */
  wander: number;
  /** The same for the rate's slope. A change of temperature moves the rate one way for a long time. */
  swing: number;
  /** The share of the offsets' scatter that is noise, as from a server's poor timestamps, and not wander. */
  noisiness: number;
  /** The random step that the source's own time takes between samples, in units of their jitter. */
  unsteadiness: number;
}

/** What is believed of a path before any sample. */
export interface PathPrior {
  /** The source's time minus the oscillator's, less the bank's origin, and how well that is known. */
  offset: Seconds;
  offsetError: Seconds;
  /** Half the shortest round trip. */
  trip: Seconds;
  tripError: Seconds;
  /** How much longer than `trip` the way out is. */
  imbalance: Seconds;
}

/** A sample in the terms of a filter. */
export interface FilterInput {
  /** Since the sample before, of any path. */
  elapsed: Seconds;
  path: number;
  trips: Trips;
  offset: Seconds;
  delay: Seconds;
}

// The state: the offset of true time from the oscillator, its rate and the rate's slope, then three variables for each path.
export const OFFSET = 0;
export const RATE = 1;
export const SLOPE = 2;
/** The error that the two trips of the exchange in hand share. It is drawn anew for each. */
const SHARED = 3;
/** How far this source's time is from the common offset. */
export const bias = (path: number): number => 4 + 3 * path;
export const trip = (path: number): number => 5 + 3 * path;
/** Zero on average, since only its changes can be measured: they move the offsets and not the clock. */
export const imbalance = (path: number): number => 6 + 3 * path;

/** What one exchange measures: arrival minus departure in each direction, across the two clocks. */
export interface Trips extends BothWays<Combination> {
  /** The way back, when the shared error lengthens both trips and does not move the offset. */
  inboundAlike: Combination;
  /** The source's time. */
  time: Combination;
}

export function tripsOf(path: number): Trips {
  const direction = (sign: number, shared: number): Combination =>
    sumOf([OFFSET, sign], [SHARED, shared], [bias(path), sign], [imbalance(path), sign], [trip(path), 1]);
  return {
    outbound: direction(1, 1),
    inbound: direction(-1, -1),
    inboundAlike: direction(-1, 1),
    time: sumOf([OFFSET, 1], [bias(path), 1]),
  };
}

/** The share of an impossible imbalance that goes back to the source's time with each sample. */
const HANDED_BACK = 0.2;
/** The weather turns: across a longer gap, a slope says nothing. */
export const SLOPE_LIFE: Seconds = 6 * 3600;
/** A straight line fits the samples for as long as wander^2 * span^3, or swing^2 * span^5, stays below so many variances. */
export const MEMORY_FACTOR = { wander: 150, swing: 50 };

/** The variance that the offset gains in so much time, beyond what a state's own errors give. */
export function strayingIn({ wander, swing }: ClockHypothesis, elapsed: Seconds): number {
  const span = Math.abs(elapsed);
  return (wander ** 2 * span ** 3) / 3 + (swing ** 2 * Math.min(span, SLOPE_LIFE) ** 5) / 20;
}

/** For how long a sample with this much noise stays useful. */
export function memoryOf({ wander, swing }: ClockHypothesis, jitter: Seconds): Seconds {
  return Math.min(
    Math.cbrt(MEMORY_FACTOR.wander * (jitter / wander) ** 2),
    swing === 0 ? Infinity : (MEMORY_FACTOR.swing * (jitter / swing) ** 2) ** 0.2,
  );
}

/** A Kalman filter for the clock and the paths to its sources. */
export class ClockModel {
  readonly state: GaussianState;

  constructor(prior: RatePrior, paths: readonly PathPrior[]) {
    this.state = new GaussianState(4 + 3 * paths.length);
    this.state.reset(RATE, prior.rate, prior.rateError ** 2);
    const common = paths[0]?.offset ?? 0;
    paths.forEach((path, index) => {
      if (index === 0) this.state.reset(OFFSET, common, path.offsetError ** 2);
      else this.state.reset(bias(index), path.offset - common, path.offsetError ** 2);
      this.state.reset(trip(index), path.trip, path.tripError ** 2);
      this.state.reset(imbalance(index), path.imbalance, 0);
    });
  }

  /** Returns the log-likelihood of the sample. */
  add(observation: FilterInput, clock: ClockHypothesis, model: PathModel): number {
    const { state } = this;
    const { path, offset } = observation;
    this.advance(observation.elapsed, clock);
    state.addCovariance(
      bias(path),
      bias(path),
      model.step.bias + clock.unsteadiness * clock.unsteadiness * model.jitter,
    );
    if (model.deviation === undefined) return this.observeExchange(observation, clock.noisiness, model);
    return state.observeReading(observation.trips.time, offset, model.deviation);
  }

  private advance(elapsed: Seconds, { wander, swing }: ClockHypothesis): void {
    const { state } = this;
    const span = Math.abs(elapsed);
    const growth = wander * wander * span;
    state.integrate(OFFSET, RATE, elapsed);
    state.addCovariance(OFFSET, OFFSET, (growth * span * span) / 3);
    state.addCovariance(OFFSET, RATE, (growth * elapsed) / 2);
    state.addCovariance(RATE, RATE, growth);
    if (swing === 0 || span > SLOPE_LIFE) state.reset(SLOPE, 0, 0);
    else this.followSlope(elapsed, swing);
  }

  private followSlope(elapsed: Seconds, swing: number): void {
    const { state } = this;
    const growth = swing * swing * Math.abs(elapsed);
    const square = elapsed * elapsed;
    state.integrate(OFFSET, SLOPE, square / 2);
    state.integrate(RATE, SLOPE, elapsed);
    state.addCovariance(OFFSET, OFFSET, (growth * square * square) / 20);
    state.addCovariance(OFFSET, RATE, (growth * square * elapsed) / 8);
    state.addCovariance(OFFSET, SLOPE, (growth * square) / 6);
    state.addCovariance(RATE, RATE, (growth * square) / 3);
    state.addCovariance(RATE, SLOPE, (growth * elapsed) / 2);
    state.addCovariance(SLOPE, SLOPE, growth);
  }

  private observeExchange(observation: FilterInput, noisiness: number, model: PathModel): number {
    const { state } = this;
    const { path, trips, offset, delay } = observation;
    const { step, common } = model;
    state.move(trip(path), step.mean);
    state.scale(imbalance(path), model.persistence);
    state.addCovariance(trip(path), trip(path), step.trip);
    state.addCovariance(imbalance(path), imbalance(path), step.imbalance);
    state.addCovariance(trip(path), imbalance(path), step.between);

    const shared = common > 0 ? common : noisiness * model.scatter;
    const inbound = common > 0 ? trips.inboundAlike : trips.inbound;
    const out = delay / 2 + offset;
    const back = delay / 2 - offset;
    state.addCovariance(SHARED, SHARED, shared);
    // The quicker trip says more, and so tells best whether the other was stalled.
    const likelihood =
      out - state.mean(trips.outbound) < back - state.mean(inbound)
        ? state.observeTrip(trips.outbound, out, model.outbound) +
          state.observeTrip(inbound, back, model.inbound)
        : state.observeTrip(inbound, back, model.inbound) +
          state.observeTrip(trips.outbound, out, model.outbound);
    if (shared > 0) state.reset(SHARED, 0, 0);
    this.restrainImbalance(path, model);
    return likelihood;
  }

  private restrainImbalance(path: number, { newImbalance, mostImbalance }: PathModel): void {
    const { state } = this;
    const index = imbalance(path);
    const most = mostImbalance * mostImbalance;
    const prior = state.varianceAt(index) > most ? Math.min(most, newImbalance ?? most) : newImbalance;
    if (prior) state.observeNormal(sumOf([index, 1]), 0, prior);
    const mean = state.meanAt(index);
    const surplus = Math.sign(mean) * Math.max(Math.abs(mean) - mostImbalance, 0);
    state.move(index, -HANDED_BACK * surplus);
    state.move(bias(path), HANDED_BACK * surplus);
  }
}
