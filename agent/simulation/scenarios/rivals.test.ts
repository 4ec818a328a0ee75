import { describe, expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { A, B, createLab, HOUR, MINUTE, servers } from '../lab.fixture.js';

const ONE = servers([A]);
const UNNAMED = 'an unidentified program';
const NOMINAL_TICK = 10_000;
const PPM = 65_536;

/** It returns between two of the looks that an idle daemon takes every 16 s. */
async function start(config = '', options = {}, settle = 20 * MINUTE + 5) {
  const lab = createLab();
  lab.server(A);
  const node = await lab.node(ONE + config, options);
  await lab.run(settle);
  return { lab, node, clock: node.clock };
}

/** 130 ppm is more than the tick's unit, and fits the frequency. */
async function startSlewing(config = '', options = {}) {
  const started = await start(config, { clock: { offset: 300, frequency: 130e-6 }, ...options }, 10 * MINUTE);
  expect(started.clock.rateError).toBeLessThan(-0.08);
  return started;
}

function expectBaseRate(clock) {
  expect(clock.timex.tick).toBe(NOMINAL_TICK);
  expect(Math.abs(clock.rateError)).toBeLessThan(1e-6);
}

/** Runs `act` every `period`, until the returned function is called. */
function repeat(lab, period, act) {
  let timer;
  let round = 0;
  const next = () => {
    act(round++);
    timer = lab.world.after(period, next);
  };
  next();
  return () => timer.cancel();
}

/** Reads status now and then, as a controller would, and checks the bound against the truth. */
async function runWithinBound(lab, nodes, duration, period = 7) {
  for (let elapsed = 0; elapsed < duration; elapsed += period) {
    await lab.run(period);
    for (const node of nodes)
      expect(Math.abs(node.clock.error)).toBeLessThan(node.tracking().clockErrorBound);
  }
}

describe('giving up the clock in mid-slew leaves the base rate and the nominal tick', () => {
  test('on yielding to a daemon that has written nothing', async () => {
    const { lab, node, clock } = await startSlewing('', { yields: true });
    clock.rival = 'systemd-timesyncd (pid 7)';
    await lab.run(80);
    expect(node.daemon.status()).toMatchObject({ steering: false, otherDaemon: clock.rival });
    expectBaseRate(clock);
    const { error } = clock;
    await lab.run(HOUR);
    expect(clock.error).toBeCloseTo(error, 2);
    expect(node.tracking().offset).toBeCloseTo(clock.error, 3);
  });

  test('on stopping, even if the rest of that fails', async () => {
    const { node, clock } = await startSlewing();
    node.daemon.admin.parts.rtc.stop = () => {
      throw new Error('broken');
    };
    expect(() => node.daemon.stop()).toThrow('broken');
    expectBaseRate(clock);
  });

  test('on maxchange', async () => {
    const { lab, node, clock } = await startSlewing('maxchange 1000 1 0');
    clock.pause(2000);
    await lab.run(HOUR);
    expect(node.host.fatal).toMatch(/exceeds the allowed maximum/);
    expectBaseRate(clock);
  });

  test('after -q, which also ends the slew of a daemon that was killed, and gives way to nobody', async () => {
    const lab = createLab();
    lab.server(A);
    const on = lab.host({ offset: 30, frequency: 0 });
    on.clock.kernelRate = 0.08;
    const node = await lab.node(ONE, { on, onMeasured: () => lab.world.after(0, () => node.daemon.stop()) });
    for (const ppm of [1, 2]) lab.world.after(ppm / 2, () => on.clock.adjust({ frequency: ppm * PPM }));
    await lab.run(MINUTE);
    expectBaseRate(on.clock);
    expect(on.clock.error).toBeCloseTo(0, 2);
  });

  test('with the tick that a very bad oscillator needs', async () => {
    const { node, clock } = await start('', { clock: { offset: 300, frequency: 2000e-6 } });
    node.daemon.stop();
    expect(clock.timex.tick).toBe(NOMINAL_TICK - 20);
    expect(Math.abs(clock.rateError)).toBeLessThan(1e-6);
  });

  describe.each([
    ['yielding', (lab) => lab.run(20)],
    ['stopping', (_, node) => node.daemon.stop()],
  ])('and %s spares', (_, giveUp) => {
    test.each([
      ['a frequency', { frequency: -120 * PPM }, { tick: NOMINAL_TICK, frequency: -120 * PPM }],
      ['a whole rate', { tick: 9990, frequency: PPM }, { tick: 9990, frequency: PPM }],
      ['a tick', { tick: 9999 }, { tick: 9999, frequency: expect.closeTo(-130 * PPM, -5) }],
    ])('%s that the rival has written', async (_what, written, left) => {
      const { lab, node, clock } = await startSlewing();
      clock.rival = 'ntpd (pid 9)';
      clock.adjust(written);
      await giveUp(lab, node);
      await lab.run(5 * MINUTE);
      expect(clock.timex).toEqual(left);
    });
  });
});

describe('a single write by an unknown program', () => {
  test.each([
    ['frequency', (clock) => clock.adjust({ frequency: 190 * PPM }), /frequency by (199|200)\.\d+ ppm/],
    ['tick', (clock) => clock.adjust({ tick: 10_500 }), /frequency by 50000\.000 ppm/],
    ['PLL', (clock) => (clock.loop = { isOn: true, offset: 0.1 }), /discipline on/],
    ['adjtime', (clock) => (clock.pendingSlew = -2), /began to slew the system clock by -[12]/],
    [
      'adjtime that ends unseen',
      (clock) => (clock.pendingSlew = 0.0005),
      /slewed the system clock by 0.0005/,
    ],
  ])('to the %s is reported and undone', async (_, write, cause) => {
    const { lab, node, clock } = await start();
    const { samples } = node.source(A);
    write(clock);
    await lab.run(17);
    expect(node.messages(cause)).toHaveLength(1);
    expect(node.daemon.status()).toMatchObject({
      steering: true,
      otherDaemon: UNNAMED,
      problems: [expect.stringMatching(cause)],
    });
    await runWithinBound(lab, [node], 20, 1);
    expect(await node.watch(4 * MINUTE)).toMatchObject({ violations: 0, error: expect.closeTo(0, 3) });
    expect(node.daemon.status()).toMatchObject({ steering: true, otherDaemon: null, problems: [] });
    expect(node.source(A).samples).toBeGreaterThanOrEqual(samples);
  });

  test('is in the bound as soon as anyone asks', async () => {
    const { lab, node, clock } = await start();
    clock.adjust({ tick: 10_500 });
    await lab.run(0.5);
    expect(node.tracking().clockErrorBound).toBeGreaterThan(clock.error);
    expect(clock.error).toBeGreaterThan(0.02);
  });

  test('is undone again after a quiet hour, and a second one costs a minute of steering', async () => {
    const { lab, node, clock } = await start();
    for (const quiet of [HOUR, MINUTE]) {
      clock.adjust({ frequency: 100 * PPM });
      expect(node.daemon.status().steering).toBe(true);
      await lab.run(quiet);
    }
    clock.adjust({ frequency: 100 * PPM });
    expect(node.daemon.status()).toMatchObject({ steering: false, otherDaemon: UNNAMED });
    await runWithinBound(lab, [node], 70);
    expect(node.daemon.status()).toMatchObject({ steering: true, otherDaemon: null, problems: [] });
    expect(clock.error).toBeCloseTo(0, 3);
  });

  test('is not suspected of our own slews and steps, nor of a step or a pause', async () => {
    const { lab, node, clock } = await start('makestep 30 -1', { clock: { offset: 20 } });
    clock.step(100);
    await lab.run(5 * MINUTE);
    clock.pause(10);
    await lab.run(HOUR);
    expect(node.messages(/program/)).toEqual([]);
  });
});

describe('an unknown program that goes on steering', () => {
  test.each([16, 64, 1024])(
    'every %i s gets the clock, which is taken back when it stops',
    async (period) => {
      const { lab, node, clock } = await start();
      const stop = repeat(lab, period, (round) => clock.adjust({ frequency: (round % 2 ? -30 : 10) * PPM }));
      await runWithinBound(lab, [node], 6 * period + 5 * MINUTE, 13);
      const takeovers = node.messages(/Took control/).length;
      await runWithinBound(lab, [node], HOUR, 53);
      expect(node.messages(/Took control/)).toHaveLength(takeovers);
      expect(node.daemon.status()).toMatchObject({
        steering: false,
        otherDaemon: UNNAMED,
        problems: [expect.stringContaining('only measures')],
      });
      expect(node.tracking().frequencyPpm).toBeCloseTo(10, 0);

      stop();
      await lab.run(3 * period + 30);
      expect(node.daemon.status()).toMatchObject({ steering: true, otherDaemon: null });
      expect((await node.watch(MINUTE)).violations).toBe(0);
      expect(clock.error).toBeCloseTo(0, 3);
    },
  );

  test('and dies in mid-slew is not waited for', async () => {
    const { lab, node, clock } = await start();
    const stop = repeat(lab, 1024, (round) => clock.adjust({ frequency: (round % 2 ? -11 : -9) * PPM }));
    await lab.run(2 * HOUR);
    stop();
    clock.kernelRate = 0.05;
    await lab.run(70);
    expect(node.daemon.status().steering).toBe(true);
    await lab.run(MINUTE);
    expect(clock.error).toBeCloseTo(0, 3);
  });

  test('is believed by a node that has no time of its own', async () => {
    const lab = createLab();
    const node = await lab.node('allow\nlocal');
    const stop = repeat(lab, 10, (round) => node.clock.adjust({ frequency: (300 + round) * PPM }));
    await lab.run(10 * MINUTE);
    stop();
    node.clock.kernelRate = -1e-5;
    const { error } = node.clock;
    await lab.run(5 * MINUTE);
    expect(node.daemon.status().steering).toBe(true);
    expect(node.clock.error).toBeCloseTo(error, 3);
  });
});

describe('agents that share a kernel and cannot see each other', () => {
  async function startMany(configs, { seed = 1, offset = 0.01, apart = 0 } = {}) {
    const lab = createLab({ seed });
    const upstreams = [lab.server(A), lab.server(B, { offset: 0.03 })];
    const on = lab.host({ offset });
    on.clock.hasLock = false;
    const nodes = [];
    for (const config of configs) {
      nodes.push(await lab.node(config, { on, yields: true }));
      await lab.run(apart);
    }
    const owners = () => nodes.filter(({ daemon }) => daemon.status().steering);
    const takeovers = () => nodes[0].messages(/Took control/).length;
    return { lab, upstreams, nodes, owners, takeovers, clock: on.clock };
  }

  test.each([
    { count: 2, seed: 1, offset: 0.01, apart: 0, line: '' },
    { count: 3, seed: 2, offset: 5, apart: 0.3, line: '' },
    { count: 4, seed: 3, offset: -5, apart: 0, line: 'makestep 1 3' },
    { count: 6, seed: 4, offset: 0.2, apart: 45, line: '' },
  ])('end with one owner, and another follows it: %o', async ({ count, line, ...options }) => {
    const { lab, nodes, owners, takeovers, clock } = await startMany(Array(count).fill(ONE + line), options);
    await lab.run(10 * MINUTE);
    const [[owner], before] = [owners(), takeovers()];
    await runWithinBound(lab, nodes, 30 * MINUTE, 61);
    expect([owners().length, owners()[0] === owner, takeovers()]).toEqual([1, true, before]);
    expect(nodes.filter(({ daemon }) => daemon.status().otherDaemon === UNNAMED)).toHaveLength(count - 1);
    expect(clock.error).toBeCloseTo(0, 3);

    owner.daemon.stop();
    await lab.run(70);
    expect(owners()).toHaveLength(1);
    await lab.run(10 * MINUTE);
    expect([owners().length, takeovers()]).toEqual([1, before + 1]);
    expect(clock.error).toBeCloseTo(0, 3);
  });

  test('keep an owner throughout a long slew, for which all of them write the same tick', async () => {
    const { lab, owners } = await startMany([ONE, ONE, ONE], { offset: 30, apart: 0.2 });
    for (let second = 0; second < 7 * MINUTE; second++) {
      await lab.run(1);
      expect(owners().length).toBeGreaterThan(0);
    }
    expect(owners()).toHaveLength(1);
  });

  test('do not fight over sources that disagree, nor when all are gone', async () => {
    const { lab, upstreams, owners, takeovers } = await startMany([ONE, servers([B])]);
    await lab.run(10 * MINUTE);
    const before = takeovers();
    await lab.run(HOUR);
    for (const { route } of upstreams) route.loss = 1;
    await lab.run(HOUR);
    expect([owners().length, takeovers()]).toEqual([1, before]);
  });

  test('one that has no time does not keep the clock from one that has', async () => {
    const { lab, nodes, owners, takeovers, clock } = await startMany([ONE, ONE]);
    await lab.run(10 * MINUTE);
    const [first] = owners();
    await first.daemon.reload(configFrom(''));
    await lab.run(10 * MINUTE);
    expect(owners().map((node) => node === first)).toEqual([false]);
    expect(clock.kernelStatus().maxError).toBeLessThan(0.02);

    for (const { daemon } of nodes) await daemon.reload(configFrom(''));
    const before = takeovers();
    await lab.run(2 * HOUR);
    expect([owners().length, takeovers()]).toEqual([1, before]);
  });
});
