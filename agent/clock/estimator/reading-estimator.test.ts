import { expect, test } from 'vitest';
import { minus, plus } from '../../shared/time.js';
import { SeededRandom } from '../../simulation/seeded-random.js';
import { ReadingEstimator } from './reading-estimator.js';

const START = 1_800_000_000_000_000_000n;
const RATE = 2e-5;

function follow({ seed, noise, count, disturb = (_index) => 0 }) {
  const random = new SeededRandom(seed);
  const estimator = new ReadingEstimator({ minSamples: 6 }, { rate: 0, rateError: 5e-5 });
  const seen = [];
  for (let index = 0; index < count; index++) {
    const at = plus(START, 16 * index);
    const truth = plus(at, 1000 + RATE * 16 * index);
    const time = plus(truth, random.normal(noise) + disturb(index));
    const verdict = estimator.add({ at, time, delay: 1e-9 }, 1e-9);
    const { estimate } = estimator;
    if (estimator.ready && verdict !== 'held')
      seen.push({ error: minus(estimate.time, truth), bound: estimator.worstError(0), ...estimate });
  }
  return { estimator, seen };
}

test.each([3e-9, 1e-6, 1e-3, 0.1])('noise of %d s is averaged, and stays within the bounds', (noise) => {
  for (const seed of [1, 2, 3, 4]) {
    const { estimator, seen } = follow({ seed, noise, count: 120 });
    expect(seen.filter(({ error, bound }) => Math.abs(error) > bound)).toEqual([]);
    expect(seen.filter(({ rate, rateError }) => Math.abs(rate - RATE) > 4 * rateError)).toEqual([]);
    const late = seen.slice(-60);
    expect(Math.hypot(...late.map(({ error }) => error)) / Math.sqrt(60)).toBeLessThan(0.7 * noise);
    expect(late.at(-1).bound).toBeLessThan(5 * noise);
    expect(estimator.jitter / noise).toBeGreaterThan(0.7);
    expect(estimator.jitter / noise).toBeLessThan(1.6);
  }
});

test.each([0, 1, 2, 3, 4, 5, 6, 8, 40])('a spike in sample %i leaves no trace', (spike) => {
  const { seen } = follow({ seed: 1, noise: 1e-6, count: 45, disturb: (i) => (i === spike ? 0.01 : 0) });
  expect(seen.filter(({ error, bound }) => Math.abs(error) > bound)).toEqual([]);
  expect(Math.abs(seen.at(-1).error)).toBeLessThan(2e-6);
});

test('a jump is followed, and not taken for a rate', () => {
  const { seen } = follow({ seed: 1, noise: 1e-6, count: 43, disturb: (index) => (index >= 40 ? 1 : 0) });
  expect(seen.at(-1).error).toBeCloseTo(1, 5);
  expect(seen.at(-1).rate).toBeCloseTo(RATE, 7);
});
