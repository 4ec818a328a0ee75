const LOG_SQRT_TWO_PI = 0.5 * Math.log(2 * Math.PI);
const SERIES_LIMIT = 3;
/** Above this, what is cut off no longer shows in a double's sums. Below its negative, a short fraction is exact. */
const CERTAIN = 7;
const FRACTION_DEPTH = { near: 24, far: 6 };
const STEPS_PER_UNIT = 8;

/** The standard normal distribution, cut off above some point. */
export interface LowerTail {
  /** The logarithm of the probability below the point. */
  logMass: number;
  /** The density at the point divided by that probability: the inverse Mills ratio. */
  hazard: number;
  /** `hazard + point`, computed without the cancellation that the sum suffers far out in the tail. */
  gap: number;
}

/** Every filter asks four times for each sample, so the sums are done once, and interpolated. */
const TABLE = Array.from({ length: 2 * CERTAIN * STEPS_PER_UNIT + 1 }, (_, step) =>
  computeTail(step / STEPS_PER_UNIT - CERTAIN, FRACTION_DEPTH.near),
);

/** Stays accurate thousands of standard deviations out, where the probability itself underflows. */
export function lowerTail(point: number): LowerTail {
  if (point > CERTAIN) return { logMass: 0, hazard: 0, gap: point };
  if (!(point >= -CERTAIN)) return computeTail(point, FRACTION_DEPTH.far);
  const step = Math.round((point + CERTAIN) * STEPS_PER_UNIT);
  const { logMass, hazard, gap } = TABLE[step]!;
  const x = point + CERTAIN - step / STEPS_PER_UNIT;
  // Taylor's series: the hazard is the derivative of `logMass`, and these are the next two.
  const slope = -hazard * gap;
  const curve = -slope * gap - hazard * (slope + 1);
  const change = x * (slope + (x * curve) / 2);
  return {
    logMass: logMass + x * (hazard + x * (slope / 2 + (x * curve) / 6)),
    hazard: hazard + change,
    gap: gap + change + x,
  };
}

function computeTail(point: number, depth: number): LowerTail {
  const logDensity = -0.5 * point * point - LOG_SQRT_TWO_PI;
  if (point < -SERIES_LIMIT) {
    const gap = laplaceFraction(-point, depth);
    const hazard = gap - point;
    return { logMass: logDensity - Math.log(hazard), hazard, gap };
  }
  const density = Math.exp(logDensity);
  const mass =
    point > SERIES_LIMIT
      ? 1 - density / (point + laplaceFraction(point, depth))
      : 0.5 + density * oddSeries(point);
  return { logMass: Math.log(mass), hazard: density / mass, gap: density / mass + point };
}

/** 1 / (x + 2 / (x + 3 / (x + ...))) */
function laplaceFraction(x: number, depth: number): number {
  let tail = 0;
  for (let level = depth; level >= 1; level--) tail = level / (x + tail);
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
