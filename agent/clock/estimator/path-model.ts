import type { Seconds } from '../../shared/time.js';
import type { Stall, TripNoise } from './trip-noise.js';

export interface BothWays<Value> {
  outbound: Value;
  inbound: Value;
}

/** What is measured of a path without any model. Sizes are standard deviations from one exchange to the next. */
export interface PathNoise extends BothWays<Seconds> {
  /** What both directions have in common. */
  common: Seconds;
  /** Noise in the offsets that the round trip does not show, whether from the source or from the oscillator. */
  scatter: Seconds;
  /** The resolution of the two clocks. */
  precision: Seconds;
  stalls: BothWays<Stall>;
  /** From 0 to 1. A slow exchange says little about how the oscillator and the path usually behave. */
  weight: number;
  /** How much longer each way is than on the shortest route seen. The two can differ by about as much. */
  detour: Seconds;
  change?: RouteChange | undefined;
  /** For a reference clock, which has no trips: the standard deviation of a sample. It replaces all the above. */
  deviation?: Seconds;
}

/** The shortest possible trip has changed. */
export interface RouteChange {
  by: Seconds;
  /** How far the offsets have jumped with it, if they are known to have. */
  swerve: Seconds;
  /** By how much the new route beats every earlier one. The source's time may have been misjudged by as much. */
  gain: Seconds;
  /** How many exchanges have taken the new route. */
  samples: number;
}

/** One guess at what a path's noise is made of. Each part is a share of the measured size. */
export interface PathHypothesis extends BothWays<number> {
  /** The normal part. The rest is an exponential wait. With many hops, few packets come near the floor. */
  blur: number;
  /** The random step that both floors take together. `outbound` and `inbound` are each floor's own. */
  together: number;
  /** A reference clock's real noise over its scatter, which the oscillator's wander inflates. */
  readingScale: number;
}

/** All that a filter needs to weigh one sample. */
export interface PathModel extends BothWays<TripNoise> {
  /** The variances of this exchange's shared errors. */
  common: number;
  scatter: number;
  /** How the floors have moved since the last sample: the mean, and the rest as variances and a covariance. */
  step: { mean: Seconds; trip: number; imbalance: number; between: number; bias: number };
  /** The share of the imbalance that lasts through that step. */
  persistence: number;
  /** After a change of route: the variance of a route's imbalance, about zero. */
  newImbalance: number | undefined;
  /** A route that is longer by this much in all cannot be more lopsided. */
  mostImbalance: Seconds;
  /** The variance of one measured offset. */
  jitter: number;
  weight: number;
  deviation: Seconds | undefined;
}

/** No floor is quite steady, and neither is a source's own clock. */
const LEAST_DRIFT = 0.007;
const READING_DRIFT = 0.02;
/** The variance of a route's imbalance, over the square of its detour. */
const IMBALANCE_PER_DETOUR = 0.3;
/** A floor that drifts strays from its mean by about so many steps, in variance. */
const DRIFT_STEPS = 40;
/** Two normal values differ on average by this much more than their deviation. */
const NORMAL_EXCESS = 0.13;
const SLIP = 0.1;
const SMALL_CHANGE = 3;
const LEAST_DETOUR = 1;
const ROOM = 1.5;
const LEAST_ROOM = 0.05;

export function modelPath(noise: PathNoise, guess: PathHypothesis): PathModel {
  const least = Math.min(noise.outbound, noise.inbound);
  const together = guess.together ** 2 * (noise.common ** 2 + least ** 2);
  const out = (guess.outbound * noise.outbound) ** 2;
  const back = (guess.inbound * noise.inbound) ** 2;
  const { by = 0, swerve = 0, gain = 0 } = noise.change ?? {};
  const steady = (LEAST_DRIFT * least) ** 2;
  const deviation = noise.deviation && guess.readingScale * noise.deviation;

  // A drift of one floor alone shows in the round trip. Only what the round trip hides must come back to zero.
  const apart = (out + back) / 4;
  const hidden = apart > 0 ? (out * back) / (out + back) : 0;
  const strayed = DRIFT_STEPS * hidden;
  const spread = Math.hypot(noise.outbound, noise.inbound);
  // A small change may have been noticed late, or have followed one that was missed.
  const slip = SLIP * Math.min(Math.abs(by), SMALL_CHANGE * spread);
  const usualImbalance = IMBALANCE_PER_DETOUR * (noise.detour ** 2 + (LEAST_DETOUR * spread) ** 2) + strayed;
  return {
    outbound: tripNoise(noise, 'outbound', guess),
    inbound: tripNoise(noise, 'inbound', guess),
    common: Math.max(noise.common ** 2 - together / 2, 0),
    scatter: noise.scatter ** 2,
    step: {
      mean: by,
      trip: together + apart + steady + by ** 2,
      imbalance: apart + by ** 2 + swerve ** 2,
      between: (out - back) / 4,
      bias: deviation ? (READING_DRIFT * deviation) ** 2 : steady + gain ** 2 + slip ** 2,
    },
    persistence: hidden > 0 ? Math.sqrt(1 - hidden / usualImbalance) : 1,
    newImbalance: noise.change && usualImbalance,
    mostImbalance: ROOM * noise.detour + LEAST_ROOM * least + 2 * Math.sqrt(strayed),
    jitter: deviation ? deviation ** 2 : (noise.outbound ** 2 + noise.inbound ** 2) / 4 + noise.scatter ** 2,
    weight: noise.weight,
    deviation,
  };
}

function tripNoise(noise: PathNoise, way: keyof BothWays<unknown>, guess: PathHypothesis): TripNoise {
  // The measured changes include the floor's own steps.
  const size = (noise[way] * Math.sqrt(1 - guess[way] ** 2 / 2)) / (1 + NORMAL_EXCESS * guess.blur);
  return {
    variance: (guess.blur * size) ** 2 + noise.precision ** 2,
    meanWait: Math.sqrt(1 - guess.blur ** 2) * size,
    stall: noise.stalls[way],
  };
}
