import { expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { A, servers } from '../lab.fixture.js';
import { simulate } from '../scenario.js';

function scenario(route, clock = {}) {
  return {
    duration: 60_000,
    settle: 10_000,
    clock: { offset: -0.03, frequency: -2e-5, wander: 2e-9, ...clock },
    servers: [{ address: A, ...route }],
    config: configFrom(servers([A], 'iburst minpoll 5 maxpoll 5')),
  };
}

// One sample's offset is off by hypot(jitterOut, jitterBack) / 2, about a mean of half their difference.
test.each([
  ['even jitter', { delay: 0.005, jitterOut: 5e-4, jitterBack: 5e-4 }, 40e-6],
  ['a congested way out', { delay: 0.005, jitterOut: 8e-3, jitterBack: 2e-4 }, 150e-6],
  ['a congested way back', { delay: 0.005, jitterOut: 2e-4, jitterBack: 8e-3 }, 150e-6],
])('with %s the error is a small share of the noise', async (_, route, limit) => {
  const { figures } = await simulate(scenario(route), 1);
  expect(figures.rmsOffset).toBeLessThan(limit);
  expect(figures).toMatchObject({ boundViolations: 0, unbounded: 0 });
  expect(figures.meanRequestInterval).toBeCloseTo(32.3, 0);
});

test('congestion that turns from one way to the other is seldom blamed on the clock', async () => {
  const changes = [{ at: 10_000, jitterOut: 5e-4, jitterBack: 0.02 }];
  const turning = {
    ...scenario({ delay: 0.008, jitterOut: 0.02, jitterBack: 5e-4, changes }),
    duration: 12_000,
  };
  const runs = await Promise.all([1, 2, 3, 4, 5].map((seed) => simulate(turning, seed)));
  expect(runs.filter(({ figures }) => figures.maxOffset < 1e-3).length).toBeGreaterThanOrEqual(3);
  expect(runs.map(({ figures }) => figures.boundViolations)).toEqual([0, 0, 0, 0, 0]);
});

test('samples count in full again soon after congestion has ended', async () => {
  const changes = [{ at: 5000, jitterOut: 1e-4, jitterBack: 1e-4 }];
  const route = { delay: 0.008, jitterOut: 0.01, jitterBack: 0.01, changes };
  const { figures } = await simulate({ ...scenario(route), settle: 5600, duration: 7000 }, 1);
  expect(figures.rmsOffset).toBeLessThan(20e-6);
});

test('a rate that follows the temperature is not trailed', async () => {
  const route = { delay: 1e-4, jitterOut: 1e-5, jitterBack: 1e-5 };
  const clock = { wander: 1e-10, sine: { amplitude: 1e-6, period: 20_000 } };
  const { figures } = await simulate({ ...scenario(route, clock), duration: 30_000 }, 1);
  expect(figures.rmsOffset).toBeLessThan(2.3e-6);
  expect(figures.boundViolations).toBe(0);
});

test('a better oscillator gives better time, with nothing configured', async () => {
  const route = { delay: 0.001, jitterOut: 1e-4, jitterBack: 1e-4 };
  const [good, poor] = await Promise.all(
    [1e-11, 1e-7].map((wander) => simulate(scenario(route, { wander }), 1)),
  );
  expect(good.figures.rmsOffset).toBeLessThan(3e-6);
  expect(poor.figures.rmsOffset).toBeLessThan(80e-6);
  expect(poor.figures.boundViolations).toBe(0);
});

test('a path with no noise at all is no trouble', async () => {
  const { figures } = await simulate({ ...scenario({ delay: 0 }, { wander: 0 }), duration: 12_000 }, 1);
  expect(figures.rmsOffset).toBeLessThan(1e-8);
});

test('the seed decides the run', async () => {
  const short = { ...scenario({ delay: 0.001, jitterOut: 1e-4, jitterBack: 1e-4 }), duration: 11_000 };
  expect(await simulate(short, 7)).toEqual(await simulate(short, 7));
  expect((await simulate(short, 8)).figures.rmsOffset).not.toBe((await simulate(short, 7)).figures.rmsOffset);
});
