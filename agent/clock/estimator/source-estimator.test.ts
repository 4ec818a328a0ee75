import { expect, test } from 'vitest';
import { minus, plus } from '../../shared/time.js';
import { SeededRandom } from '../../simulation/seeded-random.js';
import { SourceEstimator } from './source-estimator.js';

const START = 1_800_000_000_000_000_000n;

/** The RMS error over the second half of a run in which that share of the packets waits a hundred times longer. */
function errorWithSpikes(seed, share) {
  const random = new SeededRandom(seed);
  const trip = () => 0.002 - (random.fraction() < share ? 0.02 : 2e-4) * Math.log(1 - random.fraction());
  const estimator = new SourceEstimator(
    { maxDelayDevRatio: 10, minSamples: 6 },
    { rate: 0, rateError: 5e-5 },
  );
  const errors = Array.from({ length: 400 }, (_, index) => {
    const [out, back, at] = [trip(), trip(), plus(START, 64 * index)];
    estimator.add({ at, time: plus(at, (out - back) / 2), delay: out + back }, 3e-8);
    return minus(estimator.estimate.time, estimator.estimate.at);
  }).slice(200);
  return Math.hypot(...errors) / Math.sqrt(errors.length);
}

test('frequent spikes of delay do not hide the good samples between them', () => {
  const errors = [1, 2, 3].map((seed) => errorWithSpikes(seed, 0.25));
  // Scaled by the mean wait, the error is 70 µs.
  expect(Math.hypot(...errors) / Math.sqrt(3)).toBeLessThan(45e-6);
});
