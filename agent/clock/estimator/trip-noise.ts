import { lowerTail } from './normal.js';

/** Noise on a one-way trip: a normal part, and an exponential wait in queues that is never negative. */
export interface TripNoise {
  variance: number;
  meanWait: number;
  /** Now and then a packet waits far longer. Without this, a stall would be blamed on the clock. */
  stall: { chance: number; meanWait: number };
}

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
  const deviation = Math.sqrt(predictionVariance + noise.variance);
  const usual = underOneWait(residual, deviation, noise.meanWait);
  const stalled = underOneWait(residual, deviation, noise.stall.meanWait);
  return mix(usual, stalled, noise.stall.chance);
}

/** The lesson when the noise is of the second kind with that chance, and else of the first. */
export function mix(usual: Lesson, stalled: Lesson, chance: number): Lesson {
  const peak = Math.max(usual.logLikelihood, stalled.logLikelihood);
  const stalledMass = chance * Math.exp(stalled.logLikelihood - peak);
  const mass = stalledMass + (1 - chance) * Math.exp(usual.logLikelihood - peak);
  const share = stalledMass / mass;
  const ambiguity = share * (1 - share) * (stalled.pull - usual.pull) ** 2;
  return {
    logLikelihood: peak + Math.log(mass),
    pull: usual.pull + share * (stalled.pull - usual.pull),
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
    shrink: Math.min(tail.hazard * tail.gap, 1) / deviation ** 2,
  };
}
