import { expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { A, servers } from '../lab.fixture.js';
import { simulate } from '../scenario.js';
import { SeededRandom } from '../seeded-random.js';

const POLL = 16;
const DURATION = 800 * POLL;
const FLOOR = 0.01;

/** `trip` gives the delay beyond the floor, for a second and a direction. */
async function over(trip) {
  const random = new SeededRandom(1);
  const way = (isOut) => Array.from({ length: DURATION }, (_, second) => FLOOR + trip(random, second, isOut));
  const { figures } = await simulate(
    {
      duration: DURATION,
      settle: DURATION / 4,
      clock: { offset: 0.01, frequency: 1e-5, wander: 2e-9 },
      servers: [{ address: A, delay: 0, trace: { out: way(true), back: way(false) } }],
      config: configFrom(servers([A], 'iburst minpoll 4 maxpoll 4')),
    },
    1,
  );
  return figures;
}

const hops = (random, count, mean) =>
  Array.from({ length: count }, () => random.exponential(mean / count)).reduce((a, b) => a + b);
const during = (second, from, length) => Number(second % 3000 >= from && second % 3000 < from + length);

// One sample's offset is off by 70 µs in the first two, and by 350 µs or more in the rest.
test.each([
  ['normal noise', (random) => random.normal(1e-4), 25e-6],
  [
    'delay that rises and falls',
    (random, second) => random.exponential(1e-4) + 1e-3 * Math.sin(second / 2000),
    20e-6,
  ],
  [
    'many hops, with longer waits one way',
    (random, _, isOut) => hops(random, 8, isOut ? 3e-3 : 1e-3),
    300e-6,
  ],
  [
    'queues that overlap in the two directions',
    (random, second, isOut) =>
      hops(random, 3, 6e-4) +
      during(second, isOut ? 500 : 900, 700) * 0.03 * Math.exp(Math.sin(second / 40) + random.normal(0.2)),
    100e-6,
  ],
  [
    'a queue that stands one way',
    (random, second, isOut) => hops(random, 3, 6e-4) + (isOut ? during(second, 1000, 1200) * 0.04 : 0),
    100e-6,
  ],
  [
    'a radio that dozes for half of the replies',
    (random, _, isOut) =>
      random.exponential(2e-4) + (!isOut && random.fraction() < 0.5 ? 0.1 * random.fraction() : 0),
    50e-6,
  ],
])('on a path with %s, the clock stays close', async (_, trip, limit) => {
  const { rmsOffset, maxOffset, boundViolations } = await over(trip);
  expect(rmsOffset).toBeLessThan(limit);
  expect(maxOffset).toBeLessThan(4 * limit);
  expect(boundViolations).toBe(0);
});
