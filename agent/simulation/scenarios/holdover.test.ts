import { expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { A, createLab, HOUR, MINUTE, servers } from '../lab.fixture.js';

const ONE = servers([A], 'iburst minpoll 6 maxpoll 6');

test('fallbackdrift leaves a passing rate for the long-term one, and says so', async () => {
  const lab = createLab();
  const server = lab.server(A);
  const node = await lab.node(`${ONE}fallbackdrift 12 16`, { clock: { wander: 0 } });
  await lab.run(20 * HOUR);
  node.clock.frequency += 1e-6;
  await lab.run(20 * MINUTE);
  server.route.loss = 1;
  node.clock.frequency -= 1e-6;
  await lab.run(HOUR);
  expect(node.tracking()).toMatchObject({ holdover: true, source: A });
  expect(node.tracking().frequencyPpm).toBeCloseTo(11, 0);
  expect((await node.watch(20 * HOUR)).violations).toBe(0);
  expect(node.tracking()).toMatchObject({
    synchronised: false,
    reason: expect.stringContaining('fallbackdrift'),
  });
  expect(node.tracking().frequencyPpm).toBeCloseTo(10, 1);
  server.route.loss = 0;
  await lab.run(10 * MINUTE);
  expect(node.tracking().synchronised).toBe(true);
});

/** The oscillator slows by 0.2 ppm for each degree, and the temperature swings by 5 degrees. */
async function inAnOven(directive, options = {}) {
  const lab = createLab();
  lab.server(A);
  const on = lab.host({ wander: 0 });
  on.files.write('/points', '# millidegrees, ppm\n24000 -0.2\n25000 0\n27000 0.4\n');
  const warm = () => {
    const degrees = 5 * Math.sin(lab.world.elapsed / 300);
    on.clock.frequency = 1e-5 - 0.2e-6 * degrees;
    on.files.write('/sensor', `${Math.round(25_000 + 1000 * degrees)}\n`);
  };
  warm();
  lab.world.everySecond(warm);
  const node = await lab.node(ONE + directive, { on, ...options });
  await lab.run(2 * HOUR);
  return { lab, node };
}

test.each(['25000 0 0.0002 0', '/points'])('tempcomp with %s cancels the swing', async (curve) => {
  const [plain, compensated] = [await inAnOven(''), await inAnOven(`tempcomp /sensor 1 ${curve}`)];
  expect((await compensated.node.watch(HOUR)).error).toBeLessThan((await plain.node.watch(HOUR)).error / 4);
  expect(compensated.node.tracking().frequencyPpm).toBeCloseTo(10, 1);
});

test('without steering, tempcomp steadies the estimate and leaves the clock alone', async () => {
  const { node } = await inAnOven('tempcomp /sensor 1 /points', { steer: false });
  expect(Math.abs(node.tracking().offset - node.clock.error)).toBeLessThan(30e-6);
  expect(node.clock.kernelRate).toBe(0);
});

test.each([
  ['/sensor 1 0 0 1 0', /beyond 10 ppm/],
  ['/none 1 /points', /there is no \/none/],
  ['/points 1 /points', /line 2 of \/points is not a number/],
])('tempcomp %s is one warning, and time is kept', async (args, cause) => {
  const { node } = await inAnOven(`tempcomp ${args}`);
  expect(node.messages(cause)).toHaveLength(1);
  expect(node.daemon.status()).toMatchObject({
    tracking: { synchronised: true },
    problems: [expect.stringMatching(cause)],
  });
  await node.daemon.reload(configFrom(ONE));
  expect(node.daemon.status().problems).toEqual([]);
});
