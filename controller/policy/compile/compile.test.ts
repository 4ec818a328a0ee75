import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compile } from './compile.js';
import {
  errorsOf,
  keyRotation,
  linesOf,
  node,
  NODES,
  role,
  TIERS,
  timeServer,
  timeSource,
} from './policy.fixture.js';

const withClients = (...specs) =>
  compile(
    [...TIERS, ...specs.map((spec, index) => timeSource(`x${index}`, { ...role('client'), ...spec }))],
    NODES,
  );

test('a tiered fleet gets readable configs and an order', () => {
  const plan = compile(TIERS, NODES);
  expect(plan.problems).toEqual([]);
  expect(plan.nodes.get('s1').revision.config).toBe(`# Written by timefleet. Change the policy, not this file.

# TimeSource/servers
server 10.0.0.1 port 1123 iburst

# TimeServer/core
allow 10.0.0.0/8
port 123

# Defaults
makestep 1 3
rtcsync

# This node
driftfile /var/lib/timefleet/drift
`);
  expect(linesOf(plan, 'ref')).toContain('local stratum 8');
  expect(linesOf(plan, 'c1').slice(0, 2)).toEqual([
    'server 10.0.1.1 iburst minpoll 4',
    'server 10.0.1.2 iburst minpoll 4',
  ]);
  expect([...plan.nodes].map(([name, { upstream, expectsSync }]) => [name, upstream, expectsSync])).toEqual([
    ['c1', ['s1', 's2'], true],
    ['ref', [], true],
    ['s1', ['ref'], true],
    ['s2', ['ref'], true],
  ]);
});

test('the plan does not depend on the order of its inputs, faults included', () => {
  const resources = [
    ...TIERS,
    ...[1, 2, 3].map((n) => timeSource(`m${n}`, { ...role('server'), minSources: n })),
  ];
  const expected = compile(resources, NODES);
  const shuffled = (items) => fc.shuffledSubarray(items, { minLength: items.length });
  fc.assert(
    fc.property(shuffled(resources), shuffled(NODES), (someResources, someNodes) => {
      const plan = compile(someResources, someNodes);
      expect([[...plan.nodes], [...plan.frozen], plan.problems]).toEqual([
        [...expected.nodes],
        [...expected.frozen],
        expected.problems,
      ]);
    }),
    { seed: 1, numRuns: 30 },
  );
});

test('the revision id follows what the node runs, and nothing else', () => {
  const id = (name, spec) => compile([timeSource(name, spec)], NODES).nodes.get('c1').revision.id;
  const sources = [{ server: 'a.example' }, { server: 'b.example' }];
  expect(id('other', { sources: sources.toReversed(), rollout: { canary: 2 }, priority: 5 })).toBe(
    id('one', { sources }),
  );
  expect(id('one', { sources, minSources: 2 })).not.toBe(id('one', { sources }));
});

test('a node that nothing selects gets no sources and a warning', () => {
  const plan = compile(TIERS, [...NODES, node('lost', '10.9.9.9', 'none')]);
  expect(plan.nodes.get('lost')).toMatchObject({ expectsSync: false, resources: [] });
  expect(plan.problems).toMatchObject([
    { severity: 'warning', reason: 'NoSources', resource: { name: 'lost' } },
  ]);
});

test('servers that share a machine bind to their address', () => {
  const plan = compile(
    TIERS,
    NODES.map((each) => ({ ...each, bindToAddress: true })),
  );
  const bound = (name) => linesOf(plan, name).filter((line) => line.startsWith('bindaddress'));
  expect(['s1', 's2', 'c1'].map(bound)).toEqual([['bindaddress 10.0.1.1'], ['bindaddress 10.0.1.2'], []]);
});

test('sources add up, and equal ones are merged however they are spelt', () => {
  const plan = withClients(
    { sources: [{ server: 'A.example' }, { server: '2001:DB8:0::1', iburst: false }] },
    {
      sources: [
        { server: 'a.example', port: 123, iburst: true },
        { server: '2001:db8::1', iburst: false },
      ],
    },
  );
  expect(linesOf(plan, 'c1').slice(2, 5)).toEqual([
    'server 2001:db8::1',
    'server a.example iburst',
    'makestep 1 3',
  ]);
});

test.each([
  [{ minSources: 1 }, { minSources: 2 }, 'minSources', 'minSources', 'minsources 2'],
  [{ step: { when: 'Never' } }, { step: { when: 'Always' } }, 'step', 'step', 'makestep 1 -1'],
  [{ maxDistance: '1s' }, { extraConfig: 'maxdistance 2' }, 'maxDistance', 'extraConfig', 'maxdistance 2'],
  [
    { sources: [{ server: 'a' }] },
    { sources: [{ server: 'a', prefer: true }] },
    'sources[0].server',
    'sources[0].server',
    'server a iburst prefer',
  ],
])('%j and %j clash on both, until one has priority', (a, b, fieldA, fieldB, winner) => {
  const plan = withClients(a, b);
  expect(errorsOf(plan)).toEqual([
    `Clash TimeSource/x0 spec.${fieldA}`,
    `Clash TimeSource/x1 spec.${fieldB}`,
  ]);
  expect([...plan.frozen.keys()]).toEqual(['c1']);
  expect(linesOf(withClients(a, { ...b, priority: 1 }), 'c1')).toContain(winner);
});

test('clients use the port that won on each server', () => {
  const nodes = NODES.map((each) => ({ ...each, labels: { ...each.labels, name: each.name } }));
  const odd = timeServer('odd', { nodeSelector: { matchLabels: { name: 's2' } }, port: 124, priority: 1 });
  expect(linesOf(compile([...TIERS, odd], nodes), 'c1').slice(0, 2)).toEqual([
    'server 10.0.1.1 iburst minpoll 4',
    'server 10.0.1.2 port 124 iburst minpoll 4',
  ]);
});

test('defaults can be turned off', () => {
  expect(linesOf(withClients({ step: { when: 'Never' }, rtcSync: false }), 'c1').join()).not.toMatch(
    /makestep|rtcsync/,
  );
});

test('the strictest stated rollout terms hold, and force needs every giver of sources', () => {
  const terms = (...specs) => withClients(...specs).nodes.get('c1').rollout;
  expect(terms()).toEqual({
    canary: 1,
    maxUnavailable: { percent: 25 },
    maxError: 0.1,
    maxShift: 0.1,
    timeout: 300,
    force: false,
  });
  expect(
    terms(
      { rollout: { maxShift: '2s', maxUnavailable: 3, force: true } },
      { rollout: { maxShift: '1s', maxUnavailable: '50%' } },
    ),
  ).toMatchObject({ maxShift: 1, maxUnavailable: { percent: 50 }, force: false });
  const forced = timeSource('all', { sources: [{ server: 'a' }], rollout: { force: true } });
  expect(compile([forced, TIERS[2]], NODES).nodes.get('s1').rollout.force).toBe(true);
});

test.each([
  [{ sources: [{ server: 'a\nuser root' }] }, 'InvalidValue', 'sources[0].server'],
  [{ sources: [{ server: 'a\n' }] }, 'InvalidValue', 'sources[0].server'],
  [{ sources: [{ pool: 'a trust' }] }, 'InvalidValue', 'sources[0].pool'],
  [{ sources: [{ server: 'a', pool: 'b' }] }, 'InvalidValue', 'sources[0].pool'],
  [{ sources: [{ server: 'a', minPoll: 8, maxPoll: 6 }] }, 'InvalidValue', 'sources[0].minPoll'],
  [
    { sources: [{ refclock: { driver: 'PHC', device: '/etc/shadow' } }] },
    'InvalidValue',
    'sources[0].refclock.device',
  ],
  [
    { sources: [{ refclock: { driver: 'SOCK', socket: '/run/containerd.sock' } }] },
    'InvalidValue',
    'sources[0].refclock.socket',
  ],
  [{ leap: { timezone: '../../etc/passwd' } }, 'InvalidValue', 'leap.timezone'],
  [{ sources: [{ timeServer: 'croe' }] }, 'DanglingReference', 'sources[0].timeServer'],
  [{ extraConfig: 'maxupdatescew 1' }, 'InvalidDirective', 'extraConfig'],
  ...[
    'driftfile /etc/passwd',
    'USER root',
    'include /etc/x',
    'mailonchange a@b 1',
    'pidfile /x',
    'server a',
    'allow',
  ].map((line) => [{ extraConfig: `# note\r${line}` }, 'ForbiddenDirective', 'extraConfig']),
])('%j is refused, and freezes only its own nodes', (spec, reason: string, field: string) => {
  const plan = withClients(spec);
  expect(errorsOf(plan)).toEqual([`${reason} TimeSource/x0 spec.${field}`]);
  expect([...plan.frozen]).toEqual([['c1', [{ kind: 'TimeSource', name: 'x0' }]]]);
  expect([...plan.nodes.keys()]).toEqual(['ref', 's1', 's2']);
});

test('a broken TimeServer does not freeze its clients', () => {
  const plan = compile(
    TIERS.with(2, timeServer('core', { ...role('server'), allow: ['10.0.0.0/33'] })),
    NODES,
  );
  expect([[...plan.frozen.keys()], plan.nodes.get('c1').upstream]).toEqual([
    ['s1', 's2'],
    ['s1', 's2'],
  ]);
});

test.each([{ nodeSelector: { role: 'client' } }, { nodeSelecter: {} }, null])(
  'with the spec %j, any node may be meant',
  (spec) => {
    expect(compile([...TIERS, timeSource('x', spec)], NODES).frozen.size).toBe(4);
  },
);

test('clients keep what they run when their TimeServer has no node left', () => {
  const plan = compile(TIERS, [NODES[0], NODES[3]]);
  expect(errorsOf(plan)).toEqual(['NoMembers TimeSource/clients spec.sources[0].timeServer']);
});

test("a node's own values cannot break out of a line", () => {
  const plan = compile(TIERS, [
    { ...NODES[0], stateDirectory: '/a b' },
    { ...NODES[1], address: 'a\nuser root' },
    NODES[3],
  ]);
  expect(errorsOf(plan)).toEqual(
    expect.arrayContaining(['InvalidNode Node/ref stateDirectory', 'InvalidNode Node/s1 address']),
  );
  expect(plan.nodes.size).toBe(0);
});

test('authentication has its references checked, and is never left out in silence', () => {
  const tls = {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name: 'tls' },
    stringData: { 'tls.crt': 'x' },
  };
  const nts = { certificateSecretRef: { name: 'tls' }, keyRotationRef: { name: 'rings' } };
  const resources = TIERS.with(2, timeServer('core', { ...role('server'), nts }));
  expect(errorsOf(compile([...resources, tls, keyRotation('ring', {})], NODES))).toEqual([
    'DanglingReference TimeServer/core spec.nts.certificateSecretRef.name',
    'DanglingReference TimeServer/core spec.nts.keyRotationRef.name',
    'BrokenReference TimeSource/clients spec.sources[0].timeServer',
  ]);
  expect(errorsOf(withClients({ sources: [{ server: 'a', key: 1 }] }))).toEqual([
    'DanglingReference TimeSource/x0 spec.sources[0].key',
  ]);
});

test('5,000 nodes share the work of their group', () => {
  const clients = Array.from({ length: 5000 }, (_, n) =>
    node(`n${n}`, `10.1.${n >> 8}.${n & 255}`, 'client'),
  );
  const plan = compile(TIERS, [...NODES, ...clients]);
  expect(plan.nodes.size).toBe(5004);
  expect(plan.nodes.get('n4999').revision).toBe(plan.nodes.get('c1').revision);
});
