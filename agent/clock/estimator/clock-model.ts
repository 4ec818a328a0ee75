import type { PathChange, PathNoise, RatePrior } from '../../shared/sample.js';
import type { Seconds } from '../../shared/time.js';
import { type Combination, GaussianState } from './gaussian-state.js';
import type { TripNoise } from './trip-noise.js';

/** One guess at how the oscillator and the network behave. */
export interface Hypothesis {
  /** The standard deviation of the rate's random step in each second. */
  wander: number;
  /** The same for the rate's slope. A change of temperature moves the rate one way for a long time. */
  swing: number;
  /** How blurred the shortest trip time is, as a share of the mean wait. */
  blur: number;
  /** Whether the offsets have noise that the delay does not explain, as from a server's poor timestamps. */
  isScattered: boolean;
  /** A reference clock's real noise over its scatter, which the oscillator's wander inflates. */
  readingScale: number;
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

// The state: the offset of true time from the oscillator, its rate and the rate's slope, then three variables for each path.
export const OFFSET = 0;
export const RATE = 1;
export const SLOPE = 2;
/** The error of the exchange in hand. It is drawn anew for each. */
const SCATTER = 3;
/** How far this source's time is from the common offset. */
export const bias = (path: number): number => 4 + 3 * path;
export const trip = (path: number): number => 5 + 3 * path;
/** Zero on the shortest path, where it cannot be measured. After a detour it can: the clock has not moved. */
export const imbalance = (path: number): number => 6 + 3 * path;

/** What one exchange measures: arrival minus departure in each direction, across the two clocks. */
export interface Trips {
  outbound: Combination;
  inbound: Combination;
}

export function tripsOf(path: number): Trips {
  const direction = (sign: number): Combination => [
    [OFFSET, sign],
    [SCATTER, sign],
    [bias(path), sign],
    [imbalance(path), sign],
    [trip(path), 1],
  ];
  return { outbound: direction(1), inbound: direction(-1) };
}

/** A blurred floor also drifts, and so does the source's own clock: by this share of the blur per sample. */
const DRIFT_PER_SAMPLE = 0.05;
const READING_DRIFT_PER_SAMPLE = 0.02;

/** The weather turns: across a longer gap, a slope says nothing. */
export const SLOPE_LIFE: Seconds = 6 * 3600;
/** A straight line fits the samples for as long as wander^2 * span^3, or swing^2 * span^5, stays below so many variances. */
export const MEMORY_FACTOR = { wander: 150, swing: 50 };

/** A Kalman filter for the clock and the paths to its sources, under one hypothesis. */
export class ClockModel {
  readonly state: GaussianState;

  constructor(
    readonly hypothesis: Hypothesis,
    prior: RatePrior,
    paths: readonly PathPrior[],
  ) {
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

  advance(elapsed: Seconds, maxWander: number): void {
    const span = Math.abs(elapsed);
    const growth = Math.min(this.hypothesis.wander, maxWander) ** 2 * span;
    this.state.integrate(OFFSET, RATE, elapsed);
    this.state.addCovariance(OFFSET, OFFSET, (growth * span * span) / 3);
    this.state.addCovariance(OFFSET, RATE, (growth * elapsed) / 2);
    this.state.addCovariance(RATE, RATE, growth);
    if (this.hypothesis.swing === 0) return;
    if (span > SLOPE_LIFE || maxWander < Infinity) this.state.reset(SLOPE, 0, 0);
    else this.followSlope(elapsed);
  }

  /** The variance that the offset gains in so much time, beyond what the state's own errors give. */
  strayingIn(elapsed: Seconds): number {
    const [{ wander, swing }, span] = [this.hypothesis, Math.abs(elapsed)];
    return (wander ** 2 * span ** 3) / 3 + (swing ** 2 * Math.min(span, SLOPE_LIFE) ** 5) / 20;
  }

  /** For how long a sample with this much noise stays useful. */
  memory(jitter: Seconds): Seconds {
    const { wander, swing } = this.hypothesis;
    return Math.min(
      Math.cbrt(MEMORY_FACTOR.wander * (jitter / wander) ** 2),
      swing === 0 ? Infinity : (MEMORY_FACTOR.swing * (jitter / swing) ** 2) ** 0.2,
    );
  }

  restartFrom(other: ClockModel): void {
    this.state.copyFrom(other.state);
    if (this.hypothesis.swing === 0) this.state.reset(SLOPE, 0, 0);
  }

  changePath(path: number, delay: Seconds, { isDetour, shift }: PathChange): void {
    // Somewhere between nothing and half of this delay.
    this.state.reset(trip(path), delay / 3, (delay / 4) ** 2);
    this.state.reset(imbalance(path), 0, isDetour ? delay ** 2 : 0);
    this.state.addCovariance(bias(path), bias(path), shift ** 2);
  }

  /** Returns the log-likelihood of the exchange. */
  observe(
    path: number,
    trips: Trips,
    measured: { offset: Seconds; delay: Seconds },
    noise: PathNoise,
  ): number {
    if (noise.deviation !== undefined) return this.observeReading(path, measured.offset, noise.deviation);
    const outbound = this.tripNoise(noise.outbound, noise);
    const inbound = this.tripNoise(noise.inbound, noise);
    const drift = DRIFT_PER_SAMPLE ** 2 * Math.min(outbound.variance, inbound.variance);
    this.state.addCovariance(bias(path), bias(path), drift);
    this.state.addCovariance(trip(path), trip(path), drift);
    this.state.reset(SCATTER, 0, this.hypothesis.isScattered ? noise.scatter ** 2 : 0);
    const likelihood =
      this.state.observeTrip(trips.outbound, measured.delay / 2 + measured.offset, outbound) +
      this.state.observeTrip(trips.inbound, measured.delay / 2 - measured.offset, inbound);
    this.state.reset(SCATTER, 0, 0);
    return likelihood;
  }

  private followSlope(elapsed: Seconds): void {
    const { state } = this;
    const growth = this.hypothesis.swing ** 2 * Math.abs(elapsed);
    state.integrate(OFFSET, SLOPE, elapsed ** 2 / 2);
    state.integrate(RATE, SLOPE, elapsed);
    state.addCovariance(OFFSET, OFFSET, (growth * elapsed ** 4) / 20);
    state.addCovariance(OFFSET, RATE, (growth * elapsed ** 3) / 8);
    state.addCovariance(OFFSET, SLOPE, (growth * elapsed ** 2) / 6);
    state.addCovariance(RATE, RATE, (growth * elapsed ** 2) / 3);
    state.addCovariance(RATE, SLOPE, (growth * elapsed) / 2);
    state.addCovariance(SLOPE, SLOPE, growth);
  }

  private observeReading(path: number, offset: Seconds, scatter: Seconds): number {
    const deviation = this.hypothesis.readingScale * scatter;
    this.state.addCovariance(bias(path), bias(path), (READING_DRIFT_PER_SAMPLE * deviation) ** 2);
    const time: Combination = [
      [OFFSET, 1],
      [bias(path), 1],
    ];
    return this.state.observeReading(time, offset, deviation);
  }

  private tripNoise(meanWait: Seconds, noise: PathNoise): TripNoise {
    return {
      variance: (this.hypothesis.blur * meanWait) ** 2 + noise.precision ** 2,
      meanWait,
      stall: noise.stall,
    };
  }
}
