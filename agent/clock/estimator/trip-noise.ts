import { lowerTail } from './normal.js';

export interface Stall {
  chance: number;
  meanWait: number;
}

/** Noise on a one-way trip: a normal part, and an exponential wait in queues that is never negative. */
export interface TripNoise {
  variance: number;
  meanWait: number;
  /** Now and then a packet waits far longer. Without this, a stall would be blamed on the clock. */
  stall: Stall;
}

/** In standard deviations. A trip that is quicker still pulls no harder, so that no one sample can throw the rate. */
const MOST_EARLY = 4.5;

/** What one trip teaches, as the first two derivatives of its log-likelihood by the prediction. */
export interface Lesson {
  logLikelihood: number;
  pull: number;
  shrink: number;
}

/**
 * The wait makes the exact result of Bayes' rule lopsided, so this keeps its mean and variance. A trip near
 * the shortest possible then says a lot, and a slow one next to nothing, however slow it was.
 */
export function weighTrip(residual: number, predictionVariance: number, noise: TripNoise): Lesson {
  const deviation = Math.max(Math.sqrt(predictionVariance + noise.variance), -residual / MOST_EARLY);
  const usual = underOneWait(residual, deviation, noise.meanWait);
  const stalled = underOneWait(residual, deviation, noise.stall.meanWait);
  return mix(usual, stalled, noise.stall.chance);
}

/** How likely it is, after the event, that the trip was stalled. */
export function stalledShare(residual: number, predictionVariance: number, noise: TripNoise): number {
  const deviation = Math.sqrt(predictionVariance + noise.variance);
  const usual = underOneWait(residual, deviation, noise.meanWait).logLikelihood;
  const stalled = underOneWait(residual, deviation, noise.stall.meanWait).logLikelihood;
  return 1 / (1 + (1 / noise.stall.chance - 1) * Math.exp(usual - stalled));
}

/** The lesson when the noise is of the second kind with that chance, and else of the first. */
export function mix(usual: Lesson, stalled: Lesson, chance: number): Lesson {
  const peak = Math.max(usual.logLikelihood, stalled.logLikelihood);
  const odds = Math.exp(-Math.abs(usual.logLikelihood - stalled.logLikelihood));
  const stalledMass = chance * (stalled.logLikelihood === peak ? 1 : odds);
  const mass = stalledMass + (1 - chance) * (usual.logLikelihood === peak ? 1 : odds);
  const share = stalledMass / mass;
  const difference = stalled.pull - usual.pull;
  const ambiguity = share * (1 - share) * difference * difference;
  return {
    logLikelihood: peak + Math.log(mass),
    pull: usual.pull + share * difference,
    shrink: Math.max(usual.shrink + share * (stalled.shrink - usual.shrink) - ambiguity, 0),
  };
}

function underOneWait(residual: number, deviation: number, meanWait: number): Lesson {
  const standardised = residual / deviation;
  const steepness = deviation / meanWait;
  const tail = lowerTail(standardised - steepness);
  return {
    logLikelihood: steepness * (steepness / 2 - standardised) + tail.logMass - Math.log(meanWait),
    pull: (standardised - tail.gap) / deviation,
    shrink: Math.min(tail.hazard * tail.gap, 1) / (deviation * deviation),
  };
}
