import { describe, expect, test } from 'vitest';
import { TimeServer } from '../../../crds/time-server.js';
import { TimeSource } from '../../../crds/time-source.js';
import { compile } from './compile.js';
import { errorsOf, node, NODES, role, secret, TIERS, timeServer, timeSource } from './policy.fixture.js';

const keys = [{ id: 7, type: 'SHA256', secretRef: { name: 'trust', key: 'key' } }];
const planOf = (spec, ...more) =>
  compile(
    [
      secret('trust', { key: 'a'.repeat(32) }),
      timeSource('x', { sources: [{ server: 'ntp.example' }], keys, ...spec }),
      ...more,
    ],
    NODES,
  );
const linesOf = (plan, name = 'c1') => plan.nodes.get(name).revision.config.split('\n');
const source = (fields) => ({ sources: [fields] });

test.each([
  [
    { step: { when: 'Always', threshold: '128ms', wait: '5m' } },
    ['makestep 0.128 -1', '#timefleet stepout 300'],
  ],
  [
    { bootStep: { servers: ['A.example', '192.0.2.1'], threshold: '30s' } },
    ['initstepslew 30 a.example 192.0.2.1'],
  ],
  [
    source({ discover: { mode: 'Broadcast', delay: '4ms' }, key: 7 }),
    ['#timefleet discover broadcast delay 0.004 key 7'],
  ],
  [
    source({ discover: { mode: 'Manycast', group: 'FF05::101', ttl: 3, allow: ['fd00::/8'] }, key: 7 }),
    ['#timefleet discover manycast group ff05::101 allow fd00::/8 ttl 3 iburst key 7'],
  ],
  [
    source({
      refclock: {
        driver: 'NMEA',
        device: '/dev/gps0',
        baud: 9600,
        sentences: ['RMC'],
        pulseDevice: '/dev/pps0',
      },
    }),
    ['#timefleet nmea /dev/gps0 baud 9600 sentence RMC pulse /dev/pps0'],
  ],
  [
    source({ refclock: { driver: 'GPSD', device: '/dev/ttyS0', uses: 'Either' } }),
    ['#timefleet gpsd /dev/ttyS0 uses either'],
  ],
])('%j is compiled', (spec, lines) => {
  const plan = planOf(spec);
  expect(errorsOf(plan)).toEqual([]);
  expect(linesOf(plan)).toEqual(expect.arrayContaining(lines));
});

test.each([
  [{ step: { wait: '5m' } }, 'step.wait'],
  [{ bootStep: { servers: [], threshold: '1s' } }, 'bootStep.servers'],
  [source({ discover: { mode: 'Broadcast' } }), 'sources[0]'],
  [source({ discover: { mode: 'Broadcast' }, key: 8 }), 'sources[0].key'],
  [source({ discover: { mode: 'Multicast', group: '10.0.0.1' }, key: 7 }), 'sources[0].discover.group'],
  [source({ discover: { mode: 'Broadcast', allow: [] }, key: 7 }), 'sources[0].discover.allow'],
  [source({ refclock: { driver: 'NMEA', device: '/dev/ttyS0' } }), 'sources[0].refclock.device'],
  [source({ refclock: { driver: 'NMEA', device: '/dev/gps0', baud: 5000 } }), 'sources[0].refclock'],
  ...['discover broadcast unsigned', 'nmea /dev/console', 'gpsd /dev/gps0', 'stepout 5'].map((line) => [
    { extraConfig: `#timefleet ${line}` },
    'extraConfig',
  ]),
])('%j is refused at %s', (spec, field: string) => {
  const plan = planOf(spec);
  expect(errorsOf(plan)).toEqual([expect.stringContaining(`TimeSource/x spec.${field}`)]);
  expect(plan.nodes.size).toBe(0);
});

test('a step of higher priority replaces the wait too', () => {
  const plan = planOf(
    { step: { when: 'Always', wait: '5m' } },
    timeSource('y', { priority: 1, step: { when: 'Always' } }),
  );
  expect(linesOf(plan).filter((line) => /(makestep|stepout) /.test(line))).toEqual(['makestep 1 -1']);
});

test('a boot step beside authenticated sources gets a warning', () => {
  const bootStep = { servers: ['a.example'], threshold: '1s' };
  expect(planOf({ bootStep }).problems).toEqual([]);
  expect(planOf({ bootStep, ...source({ server: 'b.example', key: 7 }) }).problems).toMatchObject([
    { severity: 'warning', message: expect.stringMatching(/unauthenticated servers/) },
  ]);
});

test('clients by name come first, so that a denied address stays denied', () => {
  const plan = planOf(
    {},
    timeServer('core', { allow: ['0.0.0.0/0'], allowHosts: ['A.example'], deny: ['10.0.0.7'] }),
  );
  expect(linesOf(plan).filter((line) => /^(allow|deny)/.test(line))).toEqual([
    'allow a.example',
    'allow 0.0.0.0/0',
    'deny 10.0.0.7',
  ]);
});

test.each(['all', '10.1'])('the name %j, which the daemon would read as many clients, is refused', (name) => {
  expect(errorsOf(planOf({}, timeServer('core', { allowHosts: [name] })))).toEqual([
    expect.stringContaining('spec.allowHosts[0]'),
  ]);
});

test.each(
  [TimeSource, TimeServer].flatMap(({ properties: { kind, spec } }) =>
    Object.entries(spec.properties).flatMap(([field, { type }]) =>
      type === 'array' ? [[kind.const ?? kind.enum[0], field]] : [],
    ),
  ),
)('a bad entry in the %s list %s is reported, and no more', (kind: string, field: string) => {
  const resource = { ...timeSource('y', { [field]: ['!'] }), kind };
  expect(errorsOf(planOf({}, resource))).toEqual([expect.stringContaining(`${kind}/y spec.${field}[0]`)]);
});

describe('listen', () => {
  const listening = (listen, nodes = NODES) =>
    compile(
      TIERS.with(0, timeServer('reference', { ...role('reference'), local: { stratum: 8 }, listen })),
      nodes,
    );
  const bindings = (plan) => linesOf(plan, 'ref').filter((line) => line.startsWith('bindaddress'));

  test('binds one address of each family', () => {
    expect(bindings(listening(['10.0.0.1', '2001:DB8::1']))).toEqual([
      'bindaddress 10.0.0.1',
      'bindaddress 2001:db8::1',
    ]);
    expect(errorsOf(listening(['10.0.0.1', '10.0.0.2']))).toContainEqual(
      expect.stringContaining('TimeServer/reference spec.listen[1]'),
    );
  });

  test("refuses clients that would ask at the node's own address in vain", () => {
    expect(errorsOf(listening(['10.9.9.9']))).toEqual([
      'ClientsShutOut TimeServer/reference spec.listen[0]',
      'ClientsShutOut TimeSource/servers spec.sources[0].timeServer',
    ]);
  });

  test('gives way where nodes share a machine', () => {
    const plan = listening(
      ['10.9.9.9'],
      NODES.with(0, node('ref', '10.0.0.1', 'reference', { bindToAddress: true })),
    );
    expect(bindings(plan)).toEqual(['bindaddress 10.0.0.1']);
  });
});
