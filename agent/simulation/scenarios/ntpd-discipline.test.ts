import { describe, expect, test } from 'vitest';
import { ntpConfigFrom } from '../../shared/config/ntpd/load.js';
import { A, B, C, createLab, D, HOUR, MINUTE, servedTime, servers } from '../lab.fixture.js';

const FAST = 'iburst minpoll 4 maxpoll 4';

async function ntpd(text, { offset = 0.01, changes, steps = {}, lab = createLab(), ...options } = {}) {
  lab.server(A, { changes });
  const config = ntpConfigFrom(servers([A], FAST) + text);
  Object.assign(config.stepPolicy, steps);
  const node = await lab.node(config, { clock: { offset }, ...options });
  await lab.run(MINUTE);
  return { lab, node };
}

describe('at start', () => {
  test.each([
    [0.12, '', {}, 0],
    [0.14, '', {}, 1],
    [0.01, '', { stepsFirst: true }, 1],
    [5, 'tinker step 0', {}, 0],
    [5, 'tinker stepback 10', {}, 0],
    [-5, 'tinker stepback 10', {}, 1],
    [2000, 'tinker panic 0', {}, 1],
    [2000, '', { excusesFirst: true }, 1],
  ])('an offset of %d s with %j and %j takes %i steps', async (offset, text, steps, expected) => {
    const { node } = await ntpd(text, { offset, steps });
    expect(node.tracking().steps).toBe(expected);
    expect(node.host.fatal).toBeUndefined();
  });

  test.each([{}, { onMeasured: () => undefined }])(
    'over 1000 s is fatal, and moves nothing',
    async (options) => {
      const { node } = await ntpd('', { offset: 2000, ...options });
      expect(node.host.fatal).toMatch(/off by -2000 s.*panic threshold of 1000 s/);
      expect(node.clock.error).toBeCloseTo(2000, 1);
    },
  );
});

describe('later', () => {
  test('a spike is ridden out, and counts against the error bound', async () => {
    const changes = [
      { at: 600, offset: 3 },
      { at: 900, offset: 0 },
    ];
    const { lab, node } = await ntpd('tinker stepout 600', { changes });
    await lab.run(800);
    expect(node.tracking().errorBound).toBeGreaterThan(3);
    expect((await node.watch(HOUR / 2)).error).toBeLessThan(0.001);
  });

  test('an offset that outlasts stepout is stepped', async () => {
    const { lab, node } = await ntpd('tinker stepout 600', { changes: [{ at: 600, offset: 3 }] });
    await lab.run(1100);
    expect(Math.abs(node.clock.error)).toBeLessThan(0.001);
    await lab.run(300);
    expect(node.clock.error).toBeCloseTo(3, 2);
    expect(node.tracking().steps).toBe(1);
  });

  test('-g excuses only the first correction', async () => {
    const { lab, node } = await ntpd('', {
      changes: [{ at: 600, offset: 2000 }],
      steps: { excusesFirst: true },
    });
    await lab.run(900);
    expect(node.host.fatal).toMatch(/panic/);
    expect(Math.abs(node.clock.error)).toBeLessThan(0.01);
  });
});

describe('the drift file', () => {
  const read = (host) => Buffer.from(host.files.read('/drift')).toString();

  test('holds one number, the correction, which the next start takes', async () => {
    const { lab, node } = await ntpd('driftfile /drift');
    await lab.run(HOUR / 2);
    node.daemon.stop();
    expect(read(node.host)).toMatch(/^-(9\.[89]|10\.[01])\d+\n$/);
    node.host.files.write('/drift', '-25.000\n');
    const next = await lab.node(ntpConfigFrom('driftfile /drift'), { on: node.host });
    expect(next.tracking().frequencyPpm).toBeCloseTo(25, 2);
    next.daemon.stop();
    const told = await lab.node(ntpConfigFrom('driftfile /drift\ntinker freq 7'), { on: node.host });
    expect(told.tracking().frequencyPpm).toBeCloseTo(-7, 2);
  });

  test.each([
    ['', true],
    ['nonvolatile 1e-3', false],
  ])('with %j is rewritten hourly: %s', async (text, changes) => {
    const { lab, node } = await ntpd(`driftfile /drift\n${text}`);
    const first = read(node.host);
    await lab.run(HOUR + MINUTE);
    expect(read(node.host) !== first).toBe(changes);
  });
});

describe('selection', () => {
  async function states(text, spec = {}) {
    const lab = createLab();
    for (const address of [A, B, C]) {
      const { stratum = 2, offset = 0 } = spec[address] ?? {};
      lab.server(address, { offset }).tamper = (reply) => [{ ...reply, stratum }];
    }
    const node = await lab.node(ntpConfigFrom(text));
    await lab.run(5 * MINUTE);
    return node.states().map((state) => state.replace(/^(selected|combined)$/, 'used'));
  }
  const ALL = servers([A, B, C], FAST);

  test('"true" is never a falseticker, nor is a source within mindist', async () => {
    const apart = { [C]: { offset: 0.05 } };
    expect((await states(ALL, apart))[2]).toBe('falseticker');
    expect((await states(`${servers([A, B], FAST)}server ${C} ${FAST} true prefer`, apart))[2]).toBe('used');
    expect((await states(`${ALL}tos mindist 0.1`, apart))[2]).toBe('not-combined');
  });

  test('floor and ceiling pass sources over while minclock others remain', async () => {
    const strata = { [A]: { stratum: 1 }, [C]: { stratum: 5 } };
    expect(await states(`${ALL}tos floor 2 ceiling 4 minclock 1`, strata)).toEqual([
      'not-combined',
      'used',
      'not-combined',
    ]);
    expect((await states(`${ALL}tos floor 2 ceiling 4 minclock 2`, strata))[0]).toBe('used');
  });

  test('a dead source with "preempt" is dropped', async () => {
    const { lab, node } = await ntpd(`server ${D} ${FAST} preempt\nserver ${B} ${FAST}`);
    await lab.run(10 * MINUTE);
    expect(node.addresses()).toEqual([A, null, B]);
  });
});

test('leapsmearinterval serves an even smear that ends with the leap second', async () => {
  const lab = createLab({ start: '2027-12-31T23:00:00Z' });
  const server = lab.server(A, { changes: [{ at: HOUR, offset: -1 }] });
  server.tamper = (reply) => [{ ...reply, leap: lab.world.elapsed < HOUR ? 1 : 0 }];
  const node = await lab.node(ntpConfigFrom(`${servers([A], FAST)}leapsmearinterval 2000`));
  for (const [at, error] of [
    [1500, 0],
    [2100, -0.25],
    [3100, -0.75],
    [3598, -0.999],
    [3610, -1],
  ]) {
    await lab.run(at - lab.world.elapsed);
    const served = servedTime(lab, node);
    expect(served.leap).toBe(0);
    expect(served.error).toBeCloseTo(error, 3);
    expect(served.referenceId >>> 24 === 254).toBe(at > 1600 && at < HOUR);
  }
});
