import { describe, expect, test } from 'vitest';
import { checkWithoutNodes, compile } from '../compile.js';
import { errorsOf, linesOf, NODES, role, TIERS, timeServer, timeSource } from '../policy.fixture.js';

const extra = (roleName, ...sources) => timeSource('x', { ...role(roleName), sources });

describe('timing loops', () => {
  test.each([
    ['a TimeServer', { timeServer: 'core' }, 'timeServer'],
    ['an address', { server: '10.0.1.2' }, 'server'],
    ['a name', { server: 's2' }, 'server'],
  ])('one that closes through %s is reported on each step', (_, source, field) => {
    const plan = compile([...TIERS, extra('reference', source)], NODES);
    expect(errorsOf(plan)).toEqual([
      'TimingLoop TimeSource/servers spec.sources[0].timeServer',
      `TimingLoop TimeSource/x spec.sources[0].${field}`,
    ]);
    expect([...plan.nodes.keys()]).toEqual(['c1']);
  });

  test.each([
    { server: '10.0.1.2', noSelect: true },
    { timeServer: 'core', noSelect: true },
  ])('%j makes none', (source) => {
    expect(errorsOf(compile([...TIERS, extra('reference', source)], NODES))).toEqual([]);
  });

  test('a port at which the node does not serve makes none, and is refused for that alone', () => {
    const plan = compile([...TIERS, extra('reference', { server: '10.0.1.2', port: 999 })], NODES);
    expect(errorsOf(plan)).toEqual([
      'ClientsShutOut TimeServer/core spec.port',
      'BrokenReference TimeSource/clients spec.sources[0].timeServer',
      'ClientsShutOut TimeSource/x spec.sources[0].port',
    ]);
  });

  test('a node is not its own source', () => {
    const resources = [...TIERS, extra('server', { timeServer: 'core' })];
    expect(errorsOf(compile(resources, NODES))).toEqual([
      'TimingLoop TimeSource/x spec.sources[0].timeServer',
    ]);
    expect(linesOf(compile(resources, NODES.slice(0, 2)), 's1').join()).not.toContain('10.0.1.1');
    const outright = compile([...TIERS, extra('server', { server: '10.0.1.1' })], NODES);
    expect(outright.problems).toMatchObject([
      { message: expect.stringContaining('s1 would take time from itself') },
    ]);
  });

  test('orphans may poll one another, and have no order among them', () => {
    const orphans = timeServer('core', { ...role('server'), local: { orphan: true } });
    const plan = compile([...TIERS.with(2, orphans), extra('server', { timeServer: 'core' })], NODES);
    expect(plan.problems).toEqual([]);
    expect(linesOf(plan, 's1').slice(0, 3)).toEqual([
      'server 10.0.0.1 port 1123 iburst',
      'server 10.0.1.2 iburst',
      'allow 10.0.0.0/8',
    ]);
    expect(plan.nodes.get('s1').upstream).toEqual(['ref']);
  });
});

describe('smears', () => {
  const mixed = (plan) => errorsOf(plan).filter((error) => error.startsWith('MixedSmear'));

  test('a smear is followed down through the tiers', () => {
    const smeared = timeSource('up', { ...role('reference'), sources: [{ server: 'a', smeared: true }] });
    expect(mixed(compile([...TIERS, smeared, extra('client', { pool: 'b' })], NODES))).toEqual([
      'MixedSmear TimeSource/clients spec.sources[0].timeServer',
      'MixedSmear TimeSource/x spec.sources[0].pool',
    ]);
    expect(
      errorsOf(compile([...TIERS, smeared, extra('client', { server: 'time.google.com' })], NODES)),
    ).toEqual([]);
  });

  test('a smearing tier takes unsmeared time and serves smeared time', () => {
    const tiers = TIERS.with(2, timeServer('core', { ...role('server'), leapSmear: {} }));
    expect(linesOf(compile([...tiers, extra('server', { pool: 'b' })], NODES), 's1')).toEqual(
      expect.arrayContaining(['smoothtime 400 0.001024 leaponly', 'leapsecmode slew', 'maxslewrate 1000']),
    );
    expect(mixed(compile([...tiers, extra('client', { pool: 'b' })], NODES))).toHaveLength(2);
    const leaps = timeSource('x', { ...role('client'), leap: { timezone: 'right/UTC' } });
    expect(mixed(compile([...tiers, leaps], NODES))).toEqual(['MixedSmear TimeSource/x spec.leap.timezone']);
  });

  test('the server that mixes is at fault, not its clients', () => {
    const plan = compile([...TIERS, extra('server', { server: 'time.google.com' }, { pool: 'b' })], NODES);
    expect([...plan.frozen.keys()]).toEqual(['s1', 's2']);
  });
});

describe('without nodes', () => {
  const reasons = (resources) =>
    checkWithoutNodes(resources).map(({ severity, reason }) => `${severity} ${reason}`);

  test('what holds on any fleet is found', () => {
    expect(reasons(TIERS)).toEqual([]);
    expect(reasons([...TIERS, extra('reference', { timeServer: 'core' })])).toEqual([
      'error TimingLoop',
      'error TimingLoop',
    ]);
    expect(reasons([TIERS[2], timeSource('all', { sources: [{ timeServer: 'core' }] })])).toEqual([
      'error TimingLoop',
    ]);
    expect(
      reasons([extra('a', { server: 'time.aws.com' }), timeSource('all', { sources: [{ pool: 'b' }] })]),
    ).toEqual(['error MixedSmear', 'error MixedSmear']);
  });

  test('what depends on the fleet is no error', () => {
    const zone = { nodeSelector: { matchLabels: { zone: 'a' } } };
    expect(
      reasons([
        timeSource('a', { ...role('a'), minSources: 1 }),
        timeSource('b', { ...zone, minSources: 2 }),
      ]),
    ).toEqual([]);
    expect(reasons([...TIERS, extra('server', { timeServer: 'core' })])).toEqual(['warning TimingLoop']);
  });
});

test('a polling interval in which the clock drifts past maxError is refused, unless another source is asked sooner', () => {
  const slow = { server: '192.0.2.1', minPoll: 17, maxPoll: 17 };
  const errors = (spec) => errorsOf(compile([timeSource('x', spec)], NODES));
  expect(errors({ sources: [slow] })).toEqual(['InvalidValue TimeSource/x spec.sources[0].minPoll']);
  expect(errors({ sources: [{ ...slow, minPoll: 16 }] })).toEqual([]);
  expect(errors({ sources: [slow, { server: '192.0.2.2' }] })).toEqual([]);
  expect(errors({ sources: [slow], rollout: { maxError: '1s' } })).toEqual([]);
});
