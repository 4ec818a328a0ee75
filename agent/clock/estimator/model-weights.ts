import type { ClockModel } from './clock-model.js';

const NEGLIGIBLE_WEIGHT = 1e-6;

/** What the samples have shown of each hypothesis. It outlives the filters. */
export interface Evidence {
  /** Logarithms, with the leader's at 0. */
  scores: number[];
  /** Each one's weight on average, over a long time. */
  habits: number[];
}

export interface WeighingRules {
  /** In log-likelihood, for each hypothesis. */
  priors: readonly number[];
  /** Evidence fades over this many samples, so that the weights follow a change of behaviour. */
  memory: number;
  /** The chance, at each sample, of a switch to any one hypothesis, and of a return to one that has led. */
  switching: number;
  returning: number;
  /** The most that one sample can gain or lose against the leader. */
  limit: number;
}

const HABIT_MEMORY = 2000;

/** Weighs filters that run on the same samples, each under its own hypothesis, by how well they predict. */
export class ModelWeights {
  /** They add up to 1. */
  weights: number[] = [];
  leader = 0;
  private readonly scores: number[];
  private readonly habits: number[];

  constructor(
    readonly models: readonly ClockModel[],
    private readonly rules: WeighingRules,
    evidence?: Evidence,
  ) {
    this.scores = [...(evidence?.scores ?? rules.priors)];
    this.habits = evidence ? [...evidence.habits] : rules.priors.map(() => 0);
    this.weigh();
  }

  get evidence(): Evidence {
    return { scores: [...this.scores], habits: [...this.habits] };
  }

  /** `likelihoods` are of one sample, which counts by `weight`. */
  score(likelihoods: readonly number[], weight: number): void {
    const { scores, rules } = this;
    const par = likelihoods[this.leader]!;
    for (let index = 0; index < scores.length; index++) {
      const gain = Math.min(Math.max(likelihoods[index]! - par, -rules.limit), rules.limit);
      scores[index]! += weight * (gain + (rules.priors[index]! - scores[index]!) / rules.memory);
      this.habits[index]! += (this.weights[index]! - this.habits[index]!) / HABIT_MEMORY;
    }
    this.weigh();
  }

  average(value: (index: number) => number): number {
    let sum = 0;
    for (let index = 0; index < this.weights.length; index++) {
      if (this.weights[index]! > 0) sum += this.weights[index]! * value(index);
    }
    return sum;
  }

  private weigh(): void {
    const { scores, models, rules } = this;
    const best = Math.max(...scores.filter(Number.isFinite));
    this.leader = Math.max(scores.indexOf(best), 0);
    let total = 0;
    const weights = scores.map((score, index) => {
      // A hypothesis is likelier to begin to hold now than to have held all along. It then starts from the leader.
      const least = Math.log(rules.switching + rules.returning * this.habits[index]!);
      const keepsUp = score - best >= least;
      if (!keepsUp) models[index]!.state.copyFrom(models[this.leader]!.state);
      scores[index] = keepsUp ? score - best : least;
      const weight = keepsUp ? Math.exp(score - best) : 0;
      total += weight;
      return weight;
    });
    this.weights = weights.map((weight) => (weight < NEGLIGIBLE_WEIGHT ? 0 : weight / total));
  }
}
