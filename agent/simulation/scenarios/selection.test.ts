import { expect, test } from 'vitest';
import { A, B, C, createLab, D, HOUR, MINUTE, servers } from '../lab.fixture.js';

const EXACT = { clock: { offset: 0, frequency: 0, wander: 0 } };

/** Starts one server for each spec, at A, B, C and D. */
async function settle(config, ...specs) {
  const lab = createLab();
  const upstream = specs.map((spec, index) => lab.server([A, B, C, D][index], spec));
  const node = await lab.node(config, EXACT);
  return { lab, node, upstream, seen: await node.watch(20 * MINUTE) };
}

test('two servers disagree: the clock is left alone, and status says why', async () => {
  const { node, seen } = await settle(
    `${servers([A, B])}makestep 0.1 3`,
    { offset: 4, delay: 1e-4 },
    { offset: -2, delay: 0.2 },
  );
  expect(seen.error).toBe(0);
  expect(node.tracking()).toMatchObject({ synchronised: false, updates: 0 });
  expect(node.tracking().reason).toMatch(
    /no majority: 192\.0\.2\.1 says \+4\.000 s, 192\.0\.2\.2 says -2\.000 s/,
  );
  expect(node.messages(/Can't synchronise/)).toHaveLength(1);
});

test.each([
  ['it is nearest', servers([A, B, C])],
  ['one sample is enough', `${servers([A, B, C])}maxsamples 1\n`],
  ['only it has iburst', `server ${A} iburst\nserver ${B}\nserver ${C}\n`],
])('a liar that answers first is not followed when %s', async (_, config) => {
  const { node, seen } = await settle(
    `${config}makestep 0.1 3`,
    { offset: 9, delay: 1e-4 },
    { delay: 0.2 },
    { delay: 0.2 },
  );
  expect(seen.error).toBeLessThan(0.01);
  expect(node.source(A).state).toBe('falseticker');
  expect(node.tracking().synchronised).toBe(true);
});

const path = (delay, more = {}) => ({ delay, jitterOut: delay / 10, jitterBack: delay / 10, ...more });

test.each([1, 2, 3, 4])('a near liar is not followed at long polls (seed %i)', async (seed) => {
  const lab = createLab({ seed });
  lab.server(A, path(1e-5, { offset: 6e-4, loss: 0.3 }));
  lab.server(B, path(1e-5));
  lab.server(C, path(5e-5));
  const config = `${servers([A, B, C], 'iburst minpoll 8 maxpoll 8')}makestep 0.1 3`;
  const node = await lab.node(config, { clock: { wander: 1e-11 } });
  await lab.run(HOUR);
  const seen = await node.watch(7 * HOUR);
  expect(seen.error).toBeLessThan(1e-5);
  expect(seen.violations).toBe(0);
});

test.each([1, 2, 3, 4, 5, 6])(
  'nor when the honest servers lose half of their packets (seed %i)',
  async (seed) => {
    const lab = createLab({ seed });
    lab.server(A, path(1e-5, { offset: 3e-4 }));
    for (const address of [B, C]) lab.server(address, path(2e-5, { loss: 0.3 }));
    const node = await lab.node(`${servers([A, B, C], 'iburst minpoll 8 maxpoll 8')}makestep 0.1 3`, {
      clock: { wander: 1e-11 },
    });
    await lab.run(HOUR);
    expect((await node.watch(12 * HOUR)).error).toBeLessThan(1e-5);
  },
);

test('a source that is polled fast follows the oscillator, although slow ones have yet to see the change', async () => {
  const lab = createLab();
  for (const address of [A, B, C]) lab.server(address, path(1e-4));
  const node = await lab.node(
    servers([A, B], 'iburst minpoll 10 maxpoll 10') + servers([C], 'iburst minpoll 2 maxpoll 2'),
  );
  await lab.run(1.2 * HOUR);
  node.clock.frequency += 8e-7;
  expect((await node.watch(HOUR)).error).toBeLessThan(50e-6);
  expect(node.tracking().source).toBe(C);
});

test('far sources behind one lopsided path do not outvote a near one', async () => {
  const far = path(0.02, { offset: 0.015 });
  const { node, seen } = await settle(servers([A, B, C, D]), path(1e-5), far, far, far);
  expect(node.source(A).state).toBe('selected');
  expect(seen.error).toBeLessThan(1e-5);
});

test('a dead server does not hold up the first update', async () => {
  const lab = createLab();
  lab.server(A);
  const node = await lab.node(servers([A, B]));
  await lab.run(4.2);
  expect(node.tracking()).toMatchObject({ synchronised: true, source: A });
});

test('the nearest is selected, like ones are combined, and a far one is not', async () => {
  const { node } = await settle(servers([A, B, C]), { delay: 2e-3 }, { delay: 1e-3 }, { delay: 0.05 });
  expect(node.states()).toEqual(['combined', 'selected', 'not-combined']);
});

test('combining averages, and combinelimit 0 turns it off', async () => {
  const specs = [{ offset: 4e-4 }, { offset: -4e-4 }];
  const combined = await settle(servers([A, B]), ...specs);
  const alone = await settle(`${servers([A, B])}combinelimit 0`, ...specs);
  expect(Math.abs(combined.node.clock.error)).toBeLessThan(1e-4);
  expect(Math.abs(alone.node.clock.error)).toBeGreaterThan(3e-4);
});

test('equal sources do not take turns at being selected', async () => {
  const { lab, node } = await settle(servers([A, B, C]), {}, {}, {});
  await lab.run(12 * HOUR);
  expect(node.messages(/Selected source/).length).toBeLessThanOrEqual(3);
});

test('reselectdist keeps the selected source against a better newcomer', async () => {
  const specs = [{ delay: 2.5e-3 }, { loss: 1, changes: [{ at: MINUTE, loss: 0 }] }];
  expect((await settle(servers([A, B]), ...specs)).node.tracking().source).toBe(B);
  expect((await settle(`${servers([A, B])}reselectdist 0.01`, ...specs)).node.tracking().source).toBe(A);
});

test('minstratum counts against a source, by stratumweight', async () => {
  const config = `server ${A} iburst minstratum 6\nserver ${B} iburst\n`;
  expect((await settle(config, {}, { delay: 2.5e-3 })).node.tracking().source).toBe(B);
  const unweighted = await settle(`${config}stratumweight 0`, {}, { delay: 2.5e-3 });
  expect(unweighted.node.tracking()).toMatchObject({ source: A, stratum: 7 });
});

test('prefer wins over distance, until that source falls silent', async () => {
  const { lab, node, upstream } = await settle(
    `server ${A} iburst\nserver ${B} iburst prefer`,
    {},
    { delay: 0.02 },
  );
  expect(node.states()).toEqual(['not-preferred', 'selected']);
  upstream[1].route.loss = 1;
  await lab.run(HOUR);
  expect(node.states()).toEqual(['selected', 'stale']);
});

test('noselect is measured, and has no vote', async () => {
  const { node } = await settle(`server ${A} iburst\nserver ${B} iburst noselect`, {}, { offset: 3 });
  expect(node.states()).toEqual(['selected', 'noselect']);
  expect(node.source(B).offset).toBeCloseTo(-3, 3);
});

test('trust outvotes a majority, and vouches only for what lies within it', async () => {
  const config = `server ${A} iburst trust\n${servers([B, C, D])}`;
  const { node } = await settle(config, { delay: 0.01 }, { offset: 1 }, { offset: 1 }, { delay: 0.05 });
  expect(node.states()).toEqual(['selected', 'falseticker', 'falseticker', 'untrusted']);
  const vouched = await settle(`server ${A} iburst trust\nserver ${B} iburst`, { delay: 0.01 }, {});
  expect(vouched.node.tracking().source).toBe(B);
});

test.each([
  [`server ${A} iburst\nserver ${B} iburst require`, /require option/],
  [`${servers([A, B])}minsources 2`, /minsources asks for 2 selectable sources, and there are 1/],
])('%j waits for the second source', async (config, reason) => {
  const { lab, node, upstream } = await settle(config, {}, { loss: 1 });
  expect(node.tracking()).toMatchObject({ updates: 0, reason: expect.stringMatching(reason) });
  expect(node.states()).toEqual(['waiting', 'unreachable']);
  upstream[1].route.loss = 0;
  await lab.run(10 * MINUTE);
  expect(node.tracking().synchronised).toBe(true);
});

test('a Windows server with 10 s of dispersion is refused with the value, the limit and the directive', async () => {
  const run = async (directive) => {
    const lab = createLab();
    lab.server(A).tamper = (reply) => [{ ...reply, version: 3, precision: -6, rootDispersion: 10.5 }];
    const node = await lab.node(servers([A]) + directive);
    await lab.run(MINUTE);
    return node.tracking();
  };
  expect((await run('')).reason).toMatch(
    /root distance of 10\.5\d+ s is above the limit of 3 s, which maxdistance raises/,
  );
  expect((await run('maxdistance 16')).synchronised).toBe(true);
});

test('a server whose time is all over the place is refused by maxjitter', async () => {
  const lab = createLab();
  const server = lab.server(A);
  const random = lab.world.random.split();
  lab.world.everySecond(() => (server.offset = random.normal(0.2)));
  const node = await lab.node(`${servers([A], 'iburst minpoll 3 maxpoll 3')}maxjitter 0.01`, EXACT);
  expect((await node.watch(HOUR)).error).toBe(0);
  expect(node.source(A)).toMatchObject({ state: 'jittery', detail: expect.stringContaining('maxjitter') });
});

test('without replies the bound grows by maxclockerror, until the source is too distant', async () => {
  const { lab, node, upstream } = await settle(`${servers([A])}maxclockerror 100`, {});
  upstream[0].route.loss = 1;
  await lab.run(10_000);
  expect(node.tracking()).toMatchObject({ holdover: true, source: A });
  expect(node.tracking().errorBound).toBeCloseTo(1, 1);
  await lab.run(25_000);
  expect(node.tracking()).toMatchObject({ synchronised: false, source: null });
  expect(node.tracking().errorBound).toBeGreaterThan(3);
});

test('a server does not take time from its own client', async () => {
  const lab = createLab();
  const upstream = lab.server(A);
  const first = await lab.node(`${servers([A, '198.18.0.2'])}allow`);
  await lab.node(`${servers([first.host.address])}allow`);
  await lab.run(HOUR);
  upstream.route.loss = 1;
  await lab.run(HOUR);
  expect(first.source('198.18.0.2').detail).toBe('it takes its time from this node');
});
