import { describe, expect, test } from 'vitest';
import { HOUR } from '../../agent/simulation/lab.fixture.js';
import { role, timeSource } from '../../controller/policy/compile/policy.fixture.js';
import { DEAD, named, RIGHT, SimulatedFleet, STEP, twoTiers } from './fleet.fixture.js';

const SLOW = { clients: { sources: [{ timeServer: 'core', minPoll: 10, maxPoll: 10 }] } };
const without = (policy, ...names) => policy.filter(({ metadata }) => !names.includes(metadata.name));

async function converged(policy) {
  const fleet = await SimulatedFleet.start({ s1: {}, s2: {}, c1: {}, c2: {} });
  expect((await fleet.apply(policy)).phase).toBe('converged');
  await fleet.run(300);
  fleet.revisions = () => fleet.nodes.map(({ name }) => fleet.status(name).revision);
  return fleet;
}

/** The edit halts, every node is back where it was, and reverting it converges. */
async function expectHalt(before, edited, reason, message) {
  const fleet = await converged(before);
  const revisions = fleet.revisions();
  const { phase, halts } = await fleet.apply(edited);
  expect({ phase, reason: halts[0]?.reason }).toEqual({ phase: 'halted', reason });
  expect(halts[0].message).toMatch(message);
  expect(fleet.revisions()).toEqual(revisions);
  expect((await fleet.apply(before)).phase).toBe('converged');
  return fleet;
}

describe('nodes keep their sources after', () => {
  const orphans = (sources) => [
    ...twoTiers({ core: { local: { orphan: true } }, upstream: { sources } }),
    timeSource('peers', { ...role('server'), sources: [{ timeServer: 'core' }] }),
  ];
  const local = twoTiers({ core: { local: {} } });

  test.each([
    ['a typing error in a selector', twoTiers(), twoTiers({ clients: role('cleint') }), /no source of time/],
    ['a TimeSource is deleted', twoTiers(), without(twoTiers(), 'clients'), /release: true/],
    ['every resource is deleted', twoTiers(), [], /no source of time/],
    ['their list is emptied', twoTiers(), twoTiers({ upstream: { sources: [] } }), /no source of time/],
    [
      'all go offline',
      twoTiers(),
      twoTiers({ upstream: { sources: [{ server: RIGHT[0], offline: true }] } }),
      /no source/,
    ],
    ['the upstream of servers with local is deleted', local, without(local, 'upstream'), /its own clock/],
    [
      'the upstream of orphans is emptied',
      orphans(named(RIGHT[0])),
      orphans([]),
      /its own clock and its peers/,
    ],
  ])('%s', (_name, before, edited, message) => expectHalt(before, edited, 'NoSources', message));

  test('a label is removed, until the policy releases that node', async () => {
    const fleet = await converged(twoTiers());
    fleet.node('c2').labels = {};
    await fleet.settle();
    expect(fleet.phases()).toEqual(['current', 'current', 'current', 'held']);

    const nodeSelector = { matchExpressions: [{ key: 'role', operator: 'DoesNotExist' }] };
    await fleet.apply([...twoTiers(), timeSource('spare', { nodeSelector, release: true })]);
    expect([fleet.verdict.halts, fleet.status('c2').sources]).toEqual([[], []]);
  });
});

describe('servers go on serving after', () => {
  test.each([
    ['their TimeServer is deleted', without(twoTiers(), 'core')],
    ['a typing error in its selector', twoTiers({ core: role('sever') })],
  ])('%s', (_name, edited) => expectHalt(twoTiers(), edited, 'ClientsShutOut', /would stop serving c1/));

  test('their clients are given sources that they refuse', async () => {
    const edited = without(twoTiers({ clients: { sources: named(DEAD) } }), 'core');
    await expectHalt(twoTiers(), edited, 'SourcesUnreachable', /192\.0\.2\.9/);
  });

  test('their TimeServer is deleted, until the clients have moved', async () => {
    const fleet = await converged(twoTiers());
    const asksCore = (name) => fleet.status(name).sources.some(({ name: host }) => host.startsWith('198.'));
    fleet.onTurn = () => {
      if (asksCore('c1') || asksCore('c2')) expect(fleet.status('s1').server).not.toBeNull();
    };
    const edited = without(twoTiers({ clients: { sources: named(RIGHT[1]) } }), 'core');
    expect((await fleet.apply(edited)).phase).toBe('converged');
    expect(fleet.status('s1').server).toBeNull();
  });
});

describe("a server's gate", () => {
  /** The clients' packets come from another address than the inventory's, as behind NAT. */
  function behindNat(fleet) {
    for (const name of ['s1', 's2']) {
      const { host } = fleet.node(name);
      const answer = host.answer.bind(host);
      host.answer = (request, from, to) => answer(request, { ...from, address: '203.0.113.1' }, to);
    }
  }

  test('fails within a minute if slow clients no longer reach it', async () => {
    const wide = twoTiers({ ...SLOW, core: { allow: ['0.0.0.0/0'] } });
    const fleet = await converged(wide);
    behindNat(fleet);
    await fleet.run(HOUR);
    const started = fleet.lab.world.elapsed;

    const { halts } = await fleet.apply(twoTiers(SLOW));
    expect(halts).toMatchObject([{ node: 's1', reason: 'ClientsShutOut' }]);
    expect(halts[0].message).toMatch(/^c\d no longer reaches it: no reply/);
    expect(fleet.lab.world.elapsed - started).toBeLessThan(60);
    expect(fleet.node('s2').host.log.filter(({ at }) => at > started)).toEqual([]);
    expect((await fleet.apply(wide)).phase).toBe('converged');
  });

  test('fails if its time is now too poor for its clients', async () => {
    const poor = { sources: [{ server: RIGHT[0], minStratum: 15 }] };
    await expectHalt(
      twoTiers(SLOW),
      twoTiers({ ...SLOW, upstream: poor }),
      'ClientsShutOut',
      /no longer reaches/,
    );
  });

  test('passes within seconds if they still do', async () => {
    const fleet = await converged(twoTiers(SLOW));
    const started = fleet.lab.world.elapsed;
    expect((await fleet.apply(twoTiers({ ...SLOW, core: { rateLimit: {} } }))).phase).toBe('converged');
    expect(fleet.lab.world.elapsed - started).toBeLessThan(15);
    expect(fleet.status('c1').probes).toMatchObject([{ state: 'reached' }]);
  });

  test.each([
    ['a new port', { port: 1123 }],
    ['NTS', { nts: {} }],
  ])('lets a server move to %s together with its clients', async (_name, core) => {
    const fleet = await converged(twoTiers(SLOW));
    expect((await fleet.apply(twoTiers({ ...SLOW, core }))).phase).toBe('converged');
  });

  test('does not wait for a client that is down', async () => {
    const fleet = await converged(twoTiers());
    fleet.stop('c1');
    await fleet.apply(twoTiers({ upstream: { sources: named(RIGHT[1]), ...STEP } }));
    expect(fleet.phases()).toEqual(['current', 'current', 'down', 'current']);
  });
});

test.each([
  ['servers', { upstream: { minSources: 5 } }],
  ['clients', { clients: { sources: [{ timeServer: 'core', maxDelay: '1us' }] } }],
])(
  'a setting that gives no time, and that the %s took during an outage, is undone after it',
  async (_name, edit) => {
    const fleet = await converged(twoTiers());
    const revisions = fleet.revisions();
    fleet.setReachable(RIGHT[0], false);
    await fleet.restartAll();
    await fleet.apply(twoTiers(edit));
    expect(fleet.revisions()).not.toEqual(revisions);

    fleet.setReachable(RIGHT[0], true);
    await fleet.run(1500);
    expect(fleet.verdict.halts).toMatchObject([{ reason: 'Timeout' }]);
    expect(fleet.nodes.map(({ name }) => fleet.status(name).tracking.synchronised)).not.toContain(false);
  },
);
