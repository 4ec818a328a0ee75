import { expect, test } from 'vitest';
import { GaussianState, sumOf } from './gaussian-state.js';
import { lowerTail } from './normal.js';

const ONLY = sumOf([0, 1]);
const density = (x, variance) => Math.exp((-x * x) / (2 * variance)) / Math.sqrt(2 * Math.PI * variance);

/** Bayes' rule by brute force, for a standard normal unknown. */
function integrate(value, { variance, meanWait, stall }) {
  const exponential = (wait, mean) => Math.exp(-wait / mean) / mean;
  const chanceOf = (wait) =>
    (1 - stall.chance) * exponential(wait, meanWait) + stall.chance * exponential(wait, stall.meanWait);
  const [step, sums] = [0.01, [0, 0, 0]];
  for (let x = -8; x < 8; x += step) {
    let likelihood = 0;
    for (let wait = step / 2; wait < 20; wait += step) {
      likelihood += chanceOf(wait) * density(value - x - wait, variance) * step;
    }
    for (const power of [0, 1, 2]) sums[power] += x ** power * density(x, 1) * likelihood * step;
  }
  const mean = sums[1] / sums[0];
  return { logLikelihood: Math.log(sums[0]), mean, variance: sums[2] / sums[0] - mean ** 2 };
}

test.each([
  [0.3, { variance: 0.04, meanWait: 2, stall: { chance: 0.3, meanWait: 9 } }],
  [-3.5, { variance: 0.5, meanWait: 0.5, stall: { chance: 0.01, meanWait: 4 } }],
  [9, { variance: 0.1, meanWait: 3, stall: { chance: 0, meanWait: 9 } }],
])('a trip of %f gives the exact mean, variance and likelihood', (value, noise) => {
  const state = new GaussianState(1);
  state.reset(0, 0, 1);
  const exact = integrate(value, noise);
  expect(state.observeTrip(ONLY, value, noise)).toBeCloseTo(exact.logLikelihood, 3);
  expect(state.mean(ONLY)).toBeCloseTo(exact.mean, 3);
  expect(state.variance(ONLY)).toBeCloseTo(exact.variance, 3);
});

test.each([
  [0, 0.5],
  [-1.959964, 0.025],
  [3.090232, 0.999],
  [-5.997807, 1e-9],
])('the normal distribution has the right mass below %f', (point, mass) => {
  expect(lowerTail(point).logMass).toBeCloseTo(Math.log(mass), 5);
});

test('far tails stay finite', () => {
  expect(lowerTail(-1e8).gap).toBeCloseTo(1e-8, 12);
  expect(lowerTail(1e8)).toMatchObject({ logMass: 0, hazard: 0 });
});
