const LOG_SQRT_TWO_PI = 0.5 * Math.log(2 * Math.PI);
const SERIES_LIMIT = 3;
/** Above this, what is cut off no longer shows in a double's sums. */
const CERTAIN = 7;
const FRACTION_DEPTH = 24;

/** The standard normal distribution, cut off above some point. */
export interface LowerTail {
  /** The logarithm of the probability below the point. */
  logMass: number;
  /** The density at the point divided by that probability: the inverse Mills ratio. */
  hazard: number;
  /** `hazard + point`, computed without the cancellation that the sum suffers far out in the tail. */
  gap: number;
}

/** Stays accurate thousands of standard deviations out, where the probability itself underflows. */
export function lowerTail(point: number): LowerTail {
  if (point > CERTAIN) return { logMass: 0, hazard: 0, gap: point };
  const logDensity = -0.5 * point * point - LOG_SQRT_TWO_PI;
  if (point < -SERIES_LIMIT) {
    const gap = laplaceFraction(-point);
    const hazard = gap - point;
    return { logMass: logDensity - Math.log(hazard), hazard, gap };
  }
  const density = Math.exp(logDensity);
  const mass =
    point > SERIES_LIMIT ? 1 - density / (point + laplaceFraction(point)) : 0.5 + density * oddSeries(point);
  return { logMass: Math.log(mass), hazard: density / mass, gap: density / mass + point };
}

/** 1 / (x + 2 / (x + 3 / (x + ...))) */
function laplaceFraction(x: number): number {
  let tail = 0;
  for (let depth = FRACTION_DEPTH; depth >= 1; depth--) tail = depth / (x + tail);
  return tail;
}

/** x + x^3 / 3 + x^5 / (3 * 5) + ... */
function oddSeries(x: number): number {
  let sum = x;
  for (let term = x, odd = 3; Math.abs(term) > 1e-12; odd += 2) {
    term *= (x * x) / odd;
    sum += term;
  }
  return sum;
}
