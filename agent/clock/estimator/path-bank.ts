import type { Seconds } from '../../shared/time.js';
import { bias, type ClockHypothesis, ClockModel, type FilterInput } from './clock-model.js';
import { ModelWeights, type WeighingRules } from './model-weights.js';
import { modelPath, type PathHypothesis, type PathNoise } from './path-model.js';

/** The answers to one question about a path, each with its log-likelihood before any sample. */
type Question = readonly (readonly [answer: Partial<PathHypothesis>, prior: number])[];

const BLURS = [0.03, 0.2, 0.4, 0.6, 0.8, 0.97];
const DRIFT_HANDICAP = 3;
const drift = (outbound: number, inbound: number): Question[number] => [
  { outbound, inbound },
  -DRIFT_HANDICAP,
];

const OF_NETWORKS: Question[] = [
  // From one queue, to noise that is as good as normal. With the last, the filter is a plain weighted regression.
  BLURS.map((blur) => [{ blur }, 0]),
  [0, 0.04, 0.15, 0.5, 1.3].map((together) => [{ together }, together && -DRIFT_HANDICAP]),
  [
    [{ outbound: 0, inbound: 0 }, 0],
    ...[0.05, 0.15, 0.45, 1].map((step) => drift(step, step)),
    drift(0.6, 0),
    drift(0, 0.6),
  ],
];
const OF_READINGS: Question[] = [[0.4, 1, 2].map((readingScale) => [{ readingScale }, 0])];

const FIRST_BLUR = 0.4;
const PATH_MEMORY = 500;
const PATH_SWITCHING = 1e-6;
/** So that a surprise from the oscillator is not blamed on the path. */
const PATH_LIMIT = 3;

/**
 * Learns what a path's noise is made of. For each question it runs one filter for each answer, with the best answers so
 * far to the other questions. That costs the sum of the answers, where all their combinations would cost the product.
 */
export class PathBank {
  /** The answers, averaged by their weights. */
  hypothesis: PathHypothesis = { blur: FIRST_BLUR, together: 0, outbound: 0, inbound: 0, readingScale: 1 };
  private contests: { question: Question; weights: ModelWeights }[] = [];

  constructor(private readonly isReading: boolean) {}

  /** Sets every filter to the state of `model`, and keeps what has been learnt. */
  startFrom(model: ClockModel): void {
    if (this.contests.length === 0)
      this.contests = (this.isReading ? OF_READINGS : OF_NETWORKS).map(contestOf);
    for (const { weights } of this.contests)
      for (const { state } of weights.models) state.copyFrom(model.state);
  }

  add(observation: FilterInput, clock: ClockHypothesis, noise: PathNoise): void {
    const next = { ...this.hypothesis };
    for (const { question, weights } of this.contests) {
      const likelihoods = question.map(([answer], index) =>
        weights.models[index]!.add(observation, clock, modelPath(noise, { ...this.hypothesis, ...answer })),
      );
      weights.score(likelihoods, noise.weight);
      for (const key of Object.keys(question[0]![0]) as (keyof PathHypothesis)[])
        next[key] = weights.average((index) => question[index]![0][key]!);
    }
    this.hypothesis = next;
  }

  shift(by: Seconds): void {
    for (const { weights } of this.contests) for (const { state } of weights.models) state.move(bias(0), by);
  }
}

function contestOf(question: Question): { question: Question; weights: ModelWeights } {
  const path = { offset: 0, offsetError: 0, trip: 0, tripError: 0, imbalance: 0 };
  const models = question.map(() => new ClockModel({ rate: 0, rateError: 0 }, [path]));
  const rules: WeighingRules = {
    priors: question.map(([, prior]) => prior),
    memory: PATH_MEMORY,
    switching: PATH_SWITCHING,
    returning: 0,
    limit: PATH_LIMIT,
  };
  return { question, weights: new ModelWeights(models, rules) };
}
