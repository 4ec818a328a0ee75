import { type Lesson, mix, type TripNoise, weighTrip } from './trip-noise.js';

/** A weighted sum of state variables. */
export interface Combination {
  indices: readonly number[];
  factors: Float64Array;
}

export function sumOf(...terms: (readonly [index: number, factor: number])[]): Combination {
  return {
    indices: terms.map(([index]) => index),
    factors: Float64Array.from(terms, ([, factor]) => factor),
  };
}

/**
 * A vector of unknowns with its covariance: the linear algebra of a Kalman filter. An idle node spends most of its time
 * here, without V8's optimiser, so the loops are plain ones.
 */
export class GaussianState {
  private readonly means: Float64Array;
  private readonly covariance: Float64Array;
  private readonly gain: Float64Array;
  private readonly moved: Uint8Array;

  constructor(private readonly size: number) {
    this.means = new Float64Array(size);
    this.covariance = new Float64Array(size * size);
    this.gain = new Float64Array(size);
    this.moved = new Uint8Array(size);
  }

  /** Forgets what was known of one variable, and how it related to the others. */
  reset(index: number, mean: number, variance: number): void {
    const diagonal = index * this.size + index;
    if (this.covariance[diagonal] !== 0) this.scale(index, 0);
    this.means[index] = mean;
    this.covariance[diagonal] = variance;
  }

  /** A change that is known exactly. */
  move(index: number, amount: number): void {
    this.means[index]! += amount;
  }

  /** Variable `index` becomes `factor` times itself. */
  scale(index: number, factor: number): void {
    const { size, covariance } = this;
    this.means[index]! *= factor;
    for (let other = 0; other < size; other++) {
      covariance[index * size + other]! *= factor;
      covariance[other * size + index]! *= factor;
    }
  }

  addCovariance(first: number, second: number, amount: number): void {
    this.covariance[first * this.size + second]! += amount;
    if (first !== second) this.covariance[second * this.size + first]! += amount;
  }

  /** Variable `target` becomes `target + factor * source`. */
  integrate(target: number, source: number, factor: number): void {
    const { size, covariance } = this;
    this.means[target]! += factor * this.means[source]!;
    const row = target * size;
    const from = source * size;
    const variance =
      covariance[row + target]! +
      factor * (2 * covariance[row + source]! + factor * covariance[from + source]!);
    for (let i = 0; i < size; i++)
      covariance[i * size + target] = covariance[row + i]! += factor * covariance[from + i]!;
    covariance[row + target] = variance;
  }

  meanAt(index: number): number {
    return this.means[index]!;
  }

  varianceAt(index: number): number {
    return Math.max(this.covariance[index * this.size + index]!, 0);
  }

  mean({ indices, factors }: Combination): number {
    let sum = 0;
    for (let term = 0; term < indices.length; term++) sum += factors[term]! * this.means[indices[term]!]!;
    return sum;
  }

  variance({ indices, factors }: Combination): number {
    let sum = 0;
    for (let row = 0; row < indices.length; row++) {
      const start = indices[row]! * this.size;
      for (let column = 0; column < indices.length; column++)
        sum += factors[row]! * factors[column]! * this.covariance[start + indices[column]!]!;
    }
    return Math.max(sum, 0);
  }

  /** Learns from `value = combination + noise`, and returns the log-likelihood of the value. */
  observeTrip(combination: Combination, value: number, noise: TripNoise): number {
    return this.learn(weighTrip(value - this.mean(combination), this.findGain(combination), noise));
  }

  /** The same for normal noise. */
  observeNormal(combination: Combination, value: number, variance: number): number {
    return this.learn(underNormal(value - this.mean(combination), this.findGain(combination) + variance));
  }

  /** The same for noise that is normal, but for a rare outlier. */
  observeReading(combination: Combination, value: number, deviation: number): number {
    return this.learn(weighReading(value - this.mean(combination), this.findGain(combination), deviation));
  }

  /** Sets `gain` to each variable's covariance with the combination, and returns the combination's variance. */
  private findGain({ indices, factors }: Combination): number {
    const { size, covariance, gain } = this;
    for (let i = 0; i < size; i++) gain[i] = 0;
    for (let term = 0; term < indices.length; term++) {
      const row = indices[term]! * size;
      if (covariance[row + indices[term]!] === 0) continue;
      const factor = factors[term]!;
      for (let i = 0; i < size; i++) gain[i]! += factor * covariance[row + i]!;
    }
    let variance = 0;
    for (let term = 0; term < indices.length; term++) variance += factors[term]! * gain[indices[term]!]!;
    return Math.max(variance, 0);
  }

  /** Uses the symmetry, and passes over what is known exactly. */
  private learn({ pull, shrink, logLikelihood }: Lesson): number {
    const { size, covariance, gain, moved } = this;
    let count = 0;
    for (let i = 0; i < size; i++) {
      const own = gain[i]!;
      if (own === 0) continue;
      moved[count++] = i;
      this.means[i]! += own * pull;
      const scale = own * shrink;
      for (let k = 0; k < count; k++) {
        const j = moved[k]!;
        covariance[j * size + i] = covariance[i * size + j]! -= scale * gain[j]!;
      }
    }
    return logLikelihood;
  }

  copyFrom(other: GaussianState): void {
    this.means.set(other.means);
    this.covariance.set(other.covariance);
  }
}

/** A late interrupt or a stalled process makes a reading far worse than its usual noise. */
const OUTLIERS = { chance: 0.02, deviations: 10 };

/** What one reading of a reference clock teaches. The likelier it is an outlier, the less. */
export function weighReading(residual: number, predictionVariance: number, deviation: number): Lesson {
  const usual = underNormal(residual, predictionVariance + deviation ** 2);
  const reach = Math.max(OUTLIERS.deviations * deviation, Math.abs(residual));
  const wild = underNormal(residual, predictionVariance + reach ** 2);
  return mix(usual, wild, OUTLIERS.chance);
}

function underNormal(residual: number, variance: number): Lesson {
  return {
    logLikelihood: -(residual ** 2 / variance + Math.log(2 * Math.PI * variance)) / 2,
    pull: residual / variance,
    shrink: 1 / variance,
  };
}
