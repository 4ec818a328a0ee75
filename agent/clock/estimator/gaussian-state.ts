import { type Lesson, mix, type TripNoise, weighTrip } from './trip-noise.js';

/** A weighted sum of state variables, as pairs of index and coefficient. */
export type Combination = readonly (readonly [index: number, coefficient: number])[];

/** A vector of unknowns with its covariance: the linear algebra of a Kalman filter. */
export class GaussianState {
  private readonly means: Float64Array;
  private readonly covariance: Float64Array;
  private readonly gain: Float64Array;

  constructor(private readonly size: number) {
    this.means = new Float64Array(size);
    this.covariance = new Float64Array(size * size);
    this.gain = new Float64Array(size);
  }

  /** Forgets what was known of one variable, and how it related to the others. */
  reset(index: number, mean: number, variance: number): void {
    for (let other = 0; other < this.size; other++) {
      this.covariance[index * this.size + other] = 0;
      this.covariance[other * this.size + index] = 0;
    }
    this.means[index] = mean;
    this.covariance[index * this.size + index] = variance;
  }

  /** A change that is known exactly. */
  move(index: number, amount: number): void {
    this.means[index]! += amount;
  }

  addCovariance(first: number, second: number, amount: number): void {
    this.covariance[first * this.size + second]! += amount;
    if (first !== second) this.covariance[second * this.size + first]! += amount;
  }

  /** Variable `target` becomes `target + factor * source`. */
  integrate(target: number, source: number, factor: number): void {
    const { size, covariance } = this;
    this.means[target]! += factor * this.means[source]!;
    const [row, from] = [target * size, source * size];
    const variance =
      covariance[row + target]! +
      factor * (2 * covariance[row + source]! + factor * covariance[from + source]!);
    for (let i = 0; i < size; i++)
      covariance[i * size + target] = covariance[row + i]! += factor * covariance[from + i]!;
    covariance[row + target] = variance;
  }

  mean(combination: Combination): number {
    let sum = 0;
    for (const term of combination) sum += term[1] * this.means[term[0]]!;
    return sum;
  }

  variance(combination: Combination): number {
    let sum = 0;
    for (const row of combination) {
      for (const column of combination) {
        sum += row[1] * column[1] * this.covariance[row[0] * this.size + column[0]]!;
      }
    }
    return Math.max(sum, 0);
  }

  /** Learns from `value = combination + noise`, and returns the log-likelihood of the value. */
  observeTrip(combination: Combination, value: number, noise: TripNoise): number {
    return this.learn(weighTrip(value - this.mean(combination), this.findGain(combination), noise));
  }

  /** The same for noise that is normal, but for a rare outlier. */
  observeReading(combination: Combination, value: number, deviation: number): number {
    return this.learn(weighReading(value - this.mean(combination), this.findGain(combination), deviation));
  }

  /** Sets `gain` to each variable's covariance with the combination, and returns the combination's variance. */
  private findGain(combination: Combination): number {
    const { size, covariance, gain } = this;
    gain.fill(0);
    for (const term of combination) {
      const row = term[0] * size;
      if (covariance[row + term[0]] === 0) continue;
      for (let i = 0; i < size; i++) gain[i]! += term[1] * covariance[row + i]!;
    }
    let variance = 0;
    for (const term of combination) variance += term[1] * gain[term[0]]!;
    return Math.max(variance, 0);
  }

  /** An idle node spends most of its time here, so it uses the symmetry and passes over what is known exactly. */
  private learn({ pull, shrink, logLikelihood }: Lesson): number {
    const { size, covariance, gain } = this;
    const moved: number[] = [];
    for (let i = 0; i < size; i++) {
      const own = gain[i]!;
      if (own === 0) continue;
      moved.push(i);
      this.means[i]! += own * pull;
      const scale = own * shrink;
      for (let k = 0; k < moved.length; k++) {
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
