import { describe, expect, test } from 'vitest';
import { DAY, HOUR } from '../../agent/simulation/lab.fixture.js';
import { role, timeSource } from '../../controller/policy/compile/policy.fixture.js';
import {
  AHEAD_140,
  AHEAD_210,
  AHEAD_5S,
  AHEAD_70,
  named,
  RIGHT,
  SimulatedFleet,
  STEP,
  twoTiers,
} from './fleet.fixture.js';

const flat = (addresses, more = {}) => [
  timeSource('all', { sources: named(...addresses), ...STEP, ...more }),
];

function expectRefused({ phase, halts }) {
  expect({ phase, reasons: halts.map(({ reason }) => reason) }).toEqual({
    phase: 'halted',
    reasons: ['ShiftTooLarge'],
  });
  expect(halts[0].message).toMatch(/set rollout\.force/);
}

async function converged(policy = flat([RIGHT[0]]), clocks = { c1: {}, c2: {} }) {
  const fleet = await SimulatedFleet.start(clocks);
  expect((await fleet.apply(policy)).phase).toBe('converged');
  await fleet.run(600);
  return fleet;
}

describe('a node whose only upstream has died', () => {
  const interruptions = {
    'a restart': (fleet) => fleet.restartAll(),
    'a reboot': (fleet) => Promise.all(['c1', 'c2'].map((name) => fleet.reboot(name))),
    'a power cut': (fleet) =>
      Promise.all(['c1', 'c2'].map((name) => fleet.reboot(name, { isPowerCut: true }))),
    'an hour with no daemon': async (fleet) => {
      for (const name of ['c1', 'c2']) fleet.stop(name);
      await fleet.run(HOUR);
      await fleet.restartAll();
    },
  };

  test.each(Object.keys(interruptions))('judges by its last synchronisation after %s', async (name) => {
    const fleet = await converged();
    fleet.setReachable(RIGHT[0], false);
    await fleet.run(60);
    await interruptions[name](fleet);

    expectRefused(await fleet.apply(flat([AHEAD_5S])));
    expectRefused(await fleet.apply(flat([AHEAD_210])));
    expect(fleet.worstError()).toBeLessThan(0.01);
    expect((await fleet.apply(flat([RIGHT[1]]))).phase).toBe('converged');
  });

  test('may come back from what it has drifted since', async () => {
    const fleet = await converged(undefined, { c1: {} });
    fleet.setReachable(RIGHT[0], false);
    fleet.node('c1').host.clock.frequency += 0.9e-6;
    fleet.stop('c1');
    await fleet.lab.run(2 * DAY);
    await fleet.restart('c1');
    expect(fleet.worstError()).toBeGreaterThan(0.12);

    expect((await fleet.apply(flat([RIGHT[1]]))).phase).toBe('converged');
    expect(fleet.worstError()).toBeLessThan(0.001);
  });

  test("may come back from someone else's step, also one made while it was stopped", async () => {
    const fleet = await converged();
    fleet.setReachable(RIGHT[0], false);
    fleet.stop('c1');
    for (const { host } of fleet.nodes) host.clock.step(3600);
    await fleet.restart('c1');

    expectRefused(await fleet.apply(flat([AHEAD_5S])));
    expect((await fleet.apply(flat([RIGHT[1]]))).phase).toBe('converged');
    expect(fleet.worstError()).toBeLessThan(0.001);
  });

  test('has no evidence once its clock has gone back across a reboot', async () => {
    const fleet = await converged(undefined, { c1: {} });
    fleet.setReachable(RIGHT[0], false);
    await fleet.reboot('c1', { offset: -1e8 });
    expect((await fleet.apply(flat([RIGHT[1]]))).phase).toBe('converged');
    expect(fleet.worstError()).toBeLessThan(0.001);
  });

  test('takes what like nodes have proven, whatever its real-time clock says', async () => {
    const fleet = await converged();
    fleet.stop('c2');
    fleet.setReachable(RIGHT[0], false);
    await fleet.apply(flat([RIGHT[1]]));
    await fleet.reboot('c2', { offset: 0.7 });
    await fleet.settle();
    expect(fleet.verdict.phase).toBe('converged');
    expect(fleet.worstError()).toBeLessThan(0.001);
  });
});

test('released nodes go on refusing a wrong server after a restart, and then take a right one', async () => {
  const fleet = await converged();
  await fleet.apply([timeSource('none', { release: true })]);
  expect(fleet.status('c1').sources).toEqual([]);

  expectRefused(await fleet.apply(flat([AHEAD_5S])));
  await fleet.restartAll();
  await fleet.turn(true);
  await fleet.settle();
  expectRefused(fleet.verdict);
  expect(fleet.worstError()).toBeLessThan(0.01);
  expect((await fleet.apply(flat([RIGHT[0]]))).phase).toBe('converged');
});

describe('beside an outvoted liar', () => {
  async function withLiar() {
    const fleet = await converged(flat(RIGHT));
    fleet.upstream.get(RIGHT[2]).offset = 5;
    await fleet.run(HOUR);
    return fleet;
  }

  test('the good sources cannot go offline', async () => {
    const fleet = await withLiar();
    const sources = [
      { server: RIGHT[0], offline: true },
      { server: RIGHT[1], offline: true },
      ...named(RIGHT[2]),
    ];
    expectRefused(await fleet.apply(flat([], { sources })));
    expect(fleet.verdict.halts[0].message).toMatch(/^after a restart, source 192\.0\.2\.3 would move/);
    await fleet.restartAll();
    await fleet.run(120);
    expect(fleet.worstError()).toBeLessThan(0.01);
  });

  test('a new source that is offline has no vote', async () => {
    const fleet = await withLiar();
    const sources = [
      { server: AHEAD_70, offline: true },
      { server: RIGHT[1], offline: true },
      ...named(RIGHT[2]),
    ];
    expect((await fleet.apply(flat([], { sources }))).phase).toBe('halted');
  });
});

describe('a first policy that is 5 s off', () => {
  test('halts on three nodes that agree, and moves no fourth with a wrong clock', async () => {
    const fleet = await SimulatedFleet.start({ c1: { offset: 90 }, c2: {}, c3: { offset: 0.004 }, c4: {} });
    expectRefused(await fleet.apply(flat([AHEAD_5S])));
    expect(fleet.verdict.halts[0].message).toMatch(/at least three nodes agree/);
    expect(fleet.errors().map(Math.round)).toEqual([90, 0, 0, 0]);

    expect((await fleet.apply(flat([RIGHT[0]]))).phase).toBe('converged');
    expect(fleet.worstError()).toBeLessThan(0.01);
    expect(fleet.status('c1').shifts).toEqual([
      expect.objectContaining({ kind: 'first', seconds: expect.closeTo(-90, 1) }),
    ]);
  });

  test('halts at a lone server whose clock agrees with its clients', async () => {
    const fleet = await SimulatedFleet.start({ s1: {}, c1: {}, c2: {} });
    expectRefused(await fleet.apply(twoTiers({ upstream: { sources: named(AHEAD_5S) } })));
    expect(fleet.worstError()).toBeLessThan(0.01);
  });

  test('halts where the agents come up one by one', async () => {
    const fleet = await SimulatedFleet.start({ c1: {}, c2: {}, c3: {} });
    for (const name of ['c2', 'c3']) fleet.stop(name);
    fleet.policy = flat([AHEAD_5S]);
    await fleet.run(15);
    for (const name of ['c2', 'c3']) await fleet.restart(name);
    await fleet.settle();
    expectRefused(fleet.verdict);
    expect(fleet.worstError()).toBeLessThan(0.01);
  });

  test.each([
    ['has stopped', undefined],
    ['still runs', 'chronyd (pid 412)'],
  ])('halts on one node whose previous daemon %s, also after a restart', async (_name, rival) => {
    const fleet = await SimulatedFleet.start({ c1: {} });
    const { clock } = fleet.node('c1').host;
    fleet.stop('c1');
    clock.setKernelStatus({ synchronised: true, maxError: 0.02 });
    clock.rival = rival;
    await fleet.restart('c1');
    await fleet.run(5);
    clock.rival = undefined;
    await fleet.run(30);
    await fleet.restart('c1');

    expectRefused(await fleet.apply(flat([AHEAD_5S])));
    expect(fleet.verdict.halts[0].message).toMatch(/another daemon has kept/);
    expect(fleet.worstError()).toBeLessThan(0.01);
  });

  test('is taken with force, which the shift shows', async () => {
    const fleet = await SimulatedFleet.start({ c1: {}, c2: {}, c3: {} });
    await fleet.apply(flat([AHEAD_5S]));
    expect((await fleet.apply(flat([AHEAD_5S], { rollout: { force: true } }))).phase).toBe('converged');
    expect(fleet.errors()).toEqual([5, 5, 5].map((error) => expect.closeTo(error, 2)));
    expect(fleet.status('c2').shifts).toEqual([
      expect.objectContaining({ kind: 'forced', seconds: expect.closeTo(5, 1) }),
    ]);
  });

  test('is taken by nodes that have no evidence', async () => {
    const fleet = await SimulatedFleet.start({ c1: { offset: -40 }, c2: {}, c3: { offset: 7 } });
    expect((await fleet.apply(flat([AHEAD_5S]))).phase).toBe('converged');
    expect(fleet.nodes.map(({ name }) => Math.round(fleet.status(name).shifts[0].seconds))).toEqual([
      45, 5, -2,
    ]);
  });
});

describe('small edits', () => {
  test('add up to no more than maxShift in a day, and can be taken back', async () => {
    const fleet = await converged();
    expect((await fleet.apply(flat([AHEAD_70]))).phase).toBe('converged');
    await fleet.restartAll();
    expectRefused(await fleet.apply(flat([AHEAD_140])));
    expect(fleet.verdict.halts[0].message).toMatch(/makes 0\.1(39|40)\d+ s with the last day's edits/);
    expect(fleet.worstError()).toBeCloseTo(0.07, 2);

    expect((await fleet.apply(flat([RIGHT[0]]))).phase).toBe('converged');
    expect(
      fleet
        .status('c1')
        .shifts.map(({ kind, seconds }) => [kind, seconds])
        .slice(-2),
    ).toEqual([
      ['tried', expect.closeTo(0.07, 2)],
      ['tried', expect.closeTo(-0.07, 2)],
    ]);
  });

  test('count no more after a day', async () => {
    const fleet = await converged(undefined, { c1: {} });
    await fleet.apply(flat([AHEAD_70]));
    await fleet.lab.run(DAY);
    expect((await fleet.apply(flat([AHEAD_140]))).phase).toBe('converged');
  });

  test('can be taken back together with the maxShift that allowed them', async () => {
    const fleet = await converged();
    expect((await fleet.apply(flat([AHEAD_5S], { rollout: { maxShift: '6s' } }))).phase).toBe('converged');
    expect((await fleet.apply(flat([RIGHT[0]]))).phase).toBe('converged');
    expect(fleet.worstError()).toBeLessThan(0.01);
  });
});

test('a server that was down during the trial is judged when it answers, also after a restart', async () => {
  const policy = (sources, rollout = {}) => [
    ...twoTiers({ upstream: { sources: named(AHEAD_5S), rollout: { force: true } } }).slice(0, 2),
    timeSource('clients', { ...role('client'), sources, ...STEP, rollout }),
  ];
  const fleet = await converged(policy(named(RIGHT[0])), { s1: {}, c1: {} });
  fleet.stop('s1');
  const trusting = [...named(RIGHT[0]), { timeServer: 'core', trust: true }];
  fleet.policy = policy(trusting);
  await fleet.run(60);
  expect(fleet.status('c1').sources.map(({ name }) => name)).toEqual([RIGHT[0], '198.18.0.1']);

  await fleet.restartAll();
  await fleet.run(120);
  expect(fleet.node('c1').host.clock.error).toBeCloseTo(0, 2);
  expect(fleet.status('c1').problems).toEqual([
    expect.stringMatching(/198\.18\.0\.1 is not used: it would move/),
  ]);

  await fleet.apply(policy(trusting, { force: true }));
  expect(fleet.verdict.phase).toBe('converged');
  expect(fleet.node('c1').host.clock.error).toBeCloseTo(5, 2);
});
