import { describe, expect, test } from 'vitest';
import { issuedBy } from '../../../engine/authority/state.js';
import { stepAuthority } from '../../../engine/authority/step.js';
import { createAuthority, createCertificate } from '../../../engine/authority/x509.js';
import { ringOf } from '../../../engine/model/revision-config.js';
import { checkWithoutNodes, compile } from '../compile.js';
import {
  errorsOf,
  keyRotation,
  linesOf,
  node,
  NODES,
  role,
  secret,
  TIERS,
  timeServer,
  timeSource,
} from '../policy.fixture.js';

const STATE = '/var/lib/timefleet';
const FLEET = [...NODES, node('k1', '10.0.3.1', 'ke'), node('k2', '10.0.3.2', 'ke')];
const SPLIT = { keyRotationRef: { name: 'ring' }, keyExchange: role('ke') };
const GIVEN = { certificateSecretRef: { name: 'tls' } };

const policy = (nts, ...more) => [
  ...TIERS.with(2, timeServer('core', { ...role('server'), nts })),
  keyRotation('ring', {}),
  ...more,
];
const client = (spec, ...more) => compile([timeSource('x', spec), ...more], [NODES[3]]);
const revisionOf = (plan, name = 'c1') => plan.nodes.get(name).revision;
const ntsLines = (plan, name) => linesOf(plan, name).filter((line) => /nts|cert|key/.test(line));
const warningsOf = ({ problems }) =>
  problems.filter(({ severity }) => severity === 'warning').map(({ reason }) => reason);

const FAR = Date.parse('2040-01-01');
const [CA, OTHER_CA] = [await createAuthority(FAR), await createAuthority(FAR)];
async function tlsSecret(names, more = {}) {
  const { certificate, privateKey } = await createCertificate(CA, names, FAR);
  return secret('tls', { 'tls.crt': certificate, 'tls.key': privateKey, 'ca.crt': CA.certificate, ...more });
}

describe('a split TimeServer', () => {
  test('gives each role its lines, and its clients NTS', () => {
    const plan = compile(policy({ ...SPLIT, port: 4461, rateLimit: { burst: 4 } }), FLEET);
    const ring = [`ntsdumpdir ${STATE}/nts/ring`, 'ntsrotate 0'];
    expect(ntsLines(plan, 's1')).toEqual(ring);
    expect(ntsLines(plan, 'k2')).toEqual([
      'ntsport 4461',
      'ntsratelimit burst 4',
      ...ring,
      `ntsservercert ${STATE}/files/server.crt`,
      `ntsserverkey ${STATE}/files/server.key`,
      'ntsntpserver 10.0.1.2',
    ]);
    expect(linesOf(plan, 'k2')).toEqual(expect.arrayContaining(['allow 10.0.0.0/8', 'port 123']));
    expect(ntsLines(plan, 'c1')).toEqual([
      'server 10.0.3.1 iburst minpoll 4 nts ntsport 4461 certset 1',
      'server 10.0.3.2 iburst minpoll 4 nts ntsport 4461 certset 1',
      'nocerttimecheck 1',
      `ntstrustedcerts 1 ${STATE}/files/fleet-ca.crt`,
      `ntsdumpdir ${STATE}/nts-state`,
    ]);
    expect(plan.nodes.get('c1').upstream).toEqual(['k1', 'k2', 's1', 's2']);
    expect(['s1', 'k1', 'c1'].map((name) => ringOf(revisionOf(plan, name)))).toEqual([
      'ring',
      'ring',
      undefined,
    ]);
    expect(checkWithoutNodes(policy(SPLIT))).toEqual([]);
  });

  test('has the same config with issued material, and a key only on its own NTS-KE node', async () => {
    const bare = compile(policy(SPLIT), FLEET);
    const authority = await stepAuthority({ requests: bare.certificates, now: Date.now() });
    const plan = compile(policy(SPLIT), FLEET, issuedBy(authority));
    for (const [name, { revision }] of plan.nodes) {
      expect(revision.config).toBe(revisionOf(bare, name).config);
      expect(JSON.stringify(revision).split('BEGIN PRIVATE').length - 1).toBe(name.startsWith('k') ? 1 : 0);
      expect(revision.id === revisionOf(bare, name).id).toBe(!/^[kc]/.test(name));
    }
    expect(revisionOf(plan, 'k1').secrets).toEqual({
      'server.key': authority.certificates['k1 10.0.3.1'].privateKey,
    });
    expect(revisionOf(plan).files).toEqual({ 'fleet-ca.crt': authority.current.certificate });
  });

  test('warns of NTP nodes that get no clients, unless a name leads to them', () => {
    const oneEntrance = FLEET.slice(0, -1);
    expect(warningsOf(compile(policy(SPLIT), oneEntrance))).toContain('UnusedServers');
    const plan = compile(
      policy({ ...SPLIT, keyExchange: { ...role('ke'), ntpServer: 'ntp.example' } }),
      oneEntrance,
    );
    expect(warningsOf(plan)).not.toContain('UnusedServers');
    expect(linesOf(plan, 'k1')).toContain('ntsntpserver ntp.example');
    expect(plan.nodes.get('c1').upstream).toEqual(['k1', 's1', 's2']);
  });

  test('is seen behind a source that spells out one of its NTS-KE nodes', () => {
    const clients = timeSource('clients', { ...role('client'), sources: [{ server: '10.0.3.2', nts: {} }] });
    const { splitSources } = compile(policy(SPLIT).with(3, clients), FLEET).nodes.get('c1');
    expect(splitSources).toEqual([{ keyExchange: 'k2', servers: ['s2'] }]);
  });

  test('lets a node have both jobs, and freezes clients when no node runs NTS-KE', () => {
    const plan = compile(policy({ ...SPLIT, keyExchange: role('server') }), NODES);
    expect(plan.problems).toEqual([]);
    expect(linesOf(plan, 's1').join()).toMatch(/^(?!.*ntsntpserver).*ntsserverkey/);
    expect(plan.nodes.get('s1').resources).toHaveLength(2);
    expect(errorsOf(compile(policy(SPLIT), NODES))).toEqual([
      'NoMembers TimeSource/clients spec.sources[0].timeServer',
    ]);
  });

  test.each([
    [{ nts: { ...SPLIT, port: 0 } }, ['c1', 'k1', 'k2', 's1', 's2']],
    [{ nst: {} }, ['c1', 's1', 's2']],
    [{ nst: SPLIT }, ['c1', 'k1', 'k2', 'ref', 's1', 's2']],
    [{ nts: { ...SPLIT, keyExchange: {} } }, ['c1', 'k1', 'k2', 'ref', 's1', 's2']],
  ])('takes NTS from no node for the typing error in %j', (spec, frozen) => {
    const plan = compile(policy().with(2, timeServer('core', { ...role('server'), ...spec })), FLEET);
    expect([...plan.frozen.keys()]).toEqual(frozen);
  });
});

test('a combined server without a ring rotates by itself, and a node serves NTS for one TimeServer', () => {
  const plan = compile(policy({}), NODES);
  expect(ntsLines(plan, 's1').map((line) => line.split(' ')[0])).toEqual([
    'ntsdumpdir',
    'ntsservercert',
    'ntsserverkey',
  ]);
  expect(linesOf(plan, 'c1')).toContain('server 10.0.1.1 iburst minpoll 4 nts certset 1');
  const second = timeServer('more', { ...role('server'), nts: {} });
  expect(errorsOf(compile(policy({}, second), NODES))).toEqual([
    'Clash TimeServer/core spec.nts',
    'Clash TimeServer/more spec.nts',
  ]);
});

test.each([
  ['4095s', true],
  ['4096s', false],
])('an interval of %s is too short for the default polling: %s', (interval, warns) => {
  const resources = policy(SPLIT).with(4, keyRotation('ring', { interval }));
  expect(warningsOf(compile(resources, FLEET)).includes('IntervalTooShort')).toBe(warns);
});

describe('a given certificate', () => {
  test.each([
    [['10.0.1.1'], {}, undefined],
    [['a.example', 's1'], {}, 's1'],
    [['*.example.net'], {}, 'nts.example.net'],
    [['a.example', 'b.example'], { serverName: 'b.example' }, 'b.example'],
  ])('for %j and %j is checked for %s', async (names, more, name) => {
    const plan = compile(policy({ ...GIVEN, ...more }, await tlsSecret(names)), NODES);
    const { config, files } = revisionOf(plan);
    expect(/^#timefleet ntsname 10\.0\.1\.1 (.*)$/m.exec(config)?.[1]).toBe(name);
    expect([files, plan.certificates]).toEqual([{ 'ca-tls.crt': CA.certificate }, []]);
    expect(config).not.toContain('nocerttimecheck');
  });

  test("leaves clients to the system's authorities when ca.crt is empty", async () => {
    const plan = compile(policy(GIVEN, await tlsSecret(['a.example'], { 'ca.crt': '' })), NODES);
    expect(revisionOf(plan).config).not.toMatch(/certset|ntstrustedcerts/);
  });

  test.each([
    [{ 'tls.key': OTHER_CA.privateKey }, 'is not the key of'],
    [{ 'tls.key': 'hunter2' }, 'tls.key is not'],
    [{ 'tls.crt': CA.privateKey }, 'tls.crt is not'],
    [{ 'ca.crt': 'hunter2' }, 'ca.crt is not'],
    [{ 'ca.crt': OTHER_CA.certificate }, 'has signed'],
  ])('with fault %# freezes servers and clients, and shows no content', async (entries, words) => {
    const { problems, frozen } = compile(policy(GIVEN, await tlsSecret(['a.example'], entries)), NODES);
    expect(problems[0].message).toContain(words);
    expect(JSON.stringify(problems)).not.toMatch(/hunter2|BEGIN|MI[GI]/);
    expect([...frozen.keys()]).toEqual(['c1', 's1', 's2']);
  });
});

describe('an NTS source', () => {
  const pinned = (serverName, more) => ({
    server: '192.0.2.1',
    nts: { serverName, caSecretRef: { name: 'ca' } },
    ...more,
  });
  const ca = secret('ca', { 'ca.crt': CA.privateKey + CA.certificate });

  test('has its TLS name and its authority in the id, and gets only certificates', () => {
    const [a, b] = ['a.example', 'b.example'].map((name) =>
      revisionOf(client({ sources: [pinned(name)] }, ca)),
    );
    const other = client(
      { sources: [pinned('a.example')] },
      secret('ca', { 'ca.crt': OTHER_CA.certificate }),
    );
    expect(new Set([a.id, b.id, revisionOf(other).id]).size).toBe(3);
    expect(a.files).toEqual({ 'ca-ca.crt': CA.certificate });
    const twoNames = client({ sources: [pinned('a.example'), pinned('b.example', { port: 124 })] }, ca);
    expect(errorsOf(twoNames)).toHaveLength(2);
  });

  test('takes the settings of the node', () => {
    const nts = { aeads: ['AES-SIV-CMAC-256'], refresh: '1d', waiveCertificateDates: 2 };
    expect(ntsLines(client({ nts, sources: [{ pool: 'p.example', nts: {} }] }), 'c1').slice(0, 4)).toEqual([
      'pool p.example iburst nts',
      'nocerttimecheck 2',
      'ntsaeads 15',
      'ntsrefresh 86400',
    ]);
  });

  test("ends the default waiver of dates if it is not the fleet's own", () => {
    const outside = timeSource('outside', { ...role('client'), sources: [{ server: 'a.example', nts: {} }] });
    expect(revisionOf(compile(policy({}, outside), NODES)).config).not.toContain('nocerttimecheck');
  });
});

describe('a symmetric key', () => {
  const keys = (type, name = 'keys') => [{ id: 7, type, secretRef: { name, key: 'k' } }];
  const keyed = (type, k, ...more) =>
    client({ keys: keys(type), sources: [{ server: 'a.example', key: 7 }] }, secret('keys', { k }), ...more);

  test.each([`HEX:${'61'.repeat(16)}\n`, 'a'.repeat(16), `ASCII:${'a'.repeat(16)}\r\n`])(
    'is read from %j',
    (text) => {
      const plan = keyed('AES128', text);
      expect(plan.problems).toEqual([]);
      expect(revisionOf(plan).secrets).toEqual({ 'symmetric.keys': `7 AES128 HEX:${'61'.repeat(16)}\n` });
      expect(ntsLines(plan, 'c1')).toEqual([
        'server a.example iburst key 7',
        `keyfile ${STATE}/files/symmetric.keys`,
      ]);
    },
  );

  test('changes the id, cannot add a line, and is not shown when it is wrong', () => {
    const [a, b] = ['hunter2', 'a\n8 MD5 b'].map((text) => keyed('SHA256', text));
    expect(revisionOf(a).id).not.toBe(revisionOf(b).id);
    expect(revisionOf(b).secrets['symmetric.keys']).toMatch(/^7 SHA256 HEX:\w+\n$/);
    expect(warningsOf(a)).toEqual(['WeakKey']);
    for (const plan of [keyed('AES256', 'hunter2'), keyed('MD5', 'HEX:hunter2'), keyed('MD5', '')]) {
      expect(errorsOf(plan)).toEqual(['InvalidSecret TimeSource/x spec.keys[0].secretRef']);
      expect(JSON.stringify(plan.problems)).not.toContain('hunter2');
    }
  });

  test('clashes with another of its id', () => {
    const rival = [timeSource('y', { keys: keys('SHA256', 'more') }), secret('more', { k: 'b'.repeat(20) })];
    expect(errorsOf(keyed('SHA256', 'a'.repeat(20), ...rival))).toHaveLength(2);
  });

  test('is used with the NTP nodes of a TimeServer that also offers NTS', () => {
    const clients = timeSource('clients', {
      ...role('client'),
      keys: keys('SHA256'),
      sources: [{ timeServer: 'core', key: 7 }],
    });
    const held = timeServer('keyed', { ...role('server'), keys: keys('SHA256') });
    const plan = compile(policy(SPLIT, held, secret('keys', { k: 'a'.repeat(20) })).with(3, clients), FLEET);
    expect(linesOf(plan, 'c1')[0]).toBe('server 10.0.1.1 iburst key 7');
  });
});
