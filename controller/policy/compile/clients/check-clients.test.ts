import { describe, expect, test } from 'vitest';
import { makeAuthority, makeCertificate } from '../../../../test/tools/certificates.js';
import { fieldName } from '../../model/report.js';
import { checkWithoutNodes, compile } from '../compile.js';
import { keyRotation, node, role, secret, timeServer, timeSource } from '../policy.fixture.js';

const S1 = node('s1', '10.0.1.1', 'server');
const C1 = node('c1', '10.0.2.1', 'client');
const KE = node('k1', '10.0.3.1', 'ke');
const BY_TIME_SERVER = { timeServer: 'core' };
const BY_ADDRESS = { server: '10.0.1.1' };
const SPLIT = { keyRotationRef: { name: 'ring' }, keyExchange: role('ke') };
const SERVER = 'TimeServer/core spec';
const SOURCE = 'TimeSource/clients spec.sources[0]';

function planOf(server, source = BY_TIME_SERVER, { nodes = [S1, C1, KE], client = {}, more = [] } = {}) {
  return compile(
    [
      timeServer('core', { ...role('server'), local: {}, ...server }),
      timeSource('clients', { ...role('client'), sources: [source], ...client }),
      keyRotation('ring', {}),
      secret('keys', { a: 'a'.repeat(32), copy: 'a'.repeat(32), b: 'b'.repeat(32) }),
      ...more,
    ],
    nodes,
  );
}

/** Every error, and the warnings of this check. */
const found = ({ problems }) =>
  problems
    .filter(({ severity, reason }) => severity === 'error' || reason === 'ClientsShutOut')
    .map((each) => `${each.reason === 'ClientsShutOut' ? each.severity : each.reason} ${fieldName(each)}`);
const errors = (...fields) => fields.map((field) => `error ${field}`);
const at = (server, client, more = {}) => ({
  nodes: [
    { ...S1, address: server, ...more },
    { ...C1, address: client, ...more },
  ],
});

describe('an access list', () => {
  test('that leaves a client out freezes the servers, and names the client and the cure', () => {
    const plan = planOf({ allow: ['10.0.1.0/24'] });
    expect(plan.problems.find(({ severity }) => severity === 'error')).toMatchObject({
      reason: 'ClientsShutOut',
      path: ['spec', 'allow'],
      message: 'shuts out c1 (10.0.2.1), which takes time from s1',
      hint: expect.stringContaining('add 10.0.2.1 to allow'),
    });
    expect([...plan.frozen.keys()]).toEqual(['s1']);
  });

  const NARROW = { allow: ['10.0.1.0/24'] };
  const SHARED = { bindToAddress: true };
  test.each([
    ['is empty', { allow: [] }, 'allow'],
    ['denies its subnet', { deny: ['10.9.0.0/16', '10.0.2.0/23'] }, 'deny[1]'],
    ['denies the address of a host that it allows', { allowHosts: ['c1'], deny: ['10.0.2.1'] }, 'deny[0]'],
    ['names only other nodes', { allow: [], allowHosts: ['k1'] }, 'allow'],
    ['is asked by address', NARROW, 'allow', BY_ADDRESS],
    ['is asked by name', NARROW, 'allow', { server: 'S1' }],
    ['is asked by a peer that it does not list', NARROW, 'allow', { peer: '10.0.1.1' }],
    ['is that of a split', { ...NARROW, nts: SPLIT }, 'allow'],
    ['has only the other family', { allow: ['::/0'] }, 'allow', undefined, at('10.0.1.1', 'c1.example')],
    ['has only loopback', { allow: ['127.0.0.0/8'] }, 'allow', undefined, at('s1.example', 'c1.example')],
    ['is in IPv6', { allow: ['2001:db8:1::/48'] }, 'allow', undefined, at('2001:db8:1::1', '2001:db8:2::1')],
    [
      'lacks 127.0.0.1 on one machine',
      { allow: ['127.0.9.0/24'] },
      'allow',
      undefined,
      at('127.0.9.1', '127.0.9.2', SHARED),
    ],
  ])('is refused if it %s', (_, server, field, source, options) => {
    const plan = planOf(server, source, options);
    expect(found(plan)).toEqual(errors(`${SERVER}.${field}`));
    expect(plan.frozen.has('s1')).toBe(true);
  });

  test.each([
    ['may be behind NAT', { allow: ['198.51.100.7'] }, undefined, at('203.0.113.1', '10.0.2.1')],
    ['must have another address', NARROW, undefined, at('10.0.1.1', '203.0.113.1')],
    ['asks a name that may resolve anywhere', NARROW, undefined, at('ntp.example', '10.0.2.1')],
    ['may come in the other family', { allow: ['2001:db8::/32'] }, { server: 's1' }],
    ['may be one of allowHosts', { ...NARROW, allowHosts: ['gateway.example'] }],
    ['only watches', NARROW, { ...BY_TIME_SERVER, noSelect: true }],
  ])('gets a warning if the client %s', (_, server, source, options) => {
    expect(found(planOf(server, source, options))).toEqual([`warning ${SERVER}.allow`]);
  });

  test.each([
    ['a narrower entry allows it', { deny: ['10.0.2.0/24'], allow: ['10.0.2.1'] }],
    ['allowHosts has it', { allow: [], allowHosts: ['c1.example.net'] }],
    ['allowHosts has its address', { allow: [], allowHosts: ['10.0.2.1'] }],
    ['its address is a name', NARROW, undefined, at('10.0.1.1', 'c1.example')],
    ['it comes from 127.0.0.1', { allow: ['127.0.0.1'] }, undefined, at('127.0.9.1', '127.0.9.2', SHARED)],
    ['it shares a machine', { allow: ['10.0.1.1'] }, undefined, at('10.0.1.1', '10.0.2.1', SHARED)],
    ['it takes time elsewhere', NARROW, { server: '192.0.2.1' }],
    ['another TimeServer allows it', NARROW, undefined, { more: [timeServer('wide', role('server'))] }],
    [
      'the two are peers',
      { allow: [] },
      { peer: 's1' },
      { more: [timeSource('back', { ...role('server'), sources: [{ peer: '10.0.2.1' }] })] },
    ],
  ])('passes if %s', (_, server, source, options) => {
    expect(found(planOf(server, source, options))).toEqual([]);
  });

  test('is judged on each NTS-KE node and each NTP node of a split', () => {
    for (const name of ['ke', 'server']) {
      const more = [timeServer('strict', { ...role(name), allow: [], deny: ['10.0.2.1'] })];
      expect(found(planOf({ nts: SPLIT }, undefined, { more }))).toEqual(
        errors('TimeServer/strict spec.deny[0]'),
      );
    }
  });

  test('need not admit the server itself', () => {
    const sources = [BY_TIME_SERVER, { server: '192.0.2.1' }];
    const resources = [
      timeServer('core', { ...role('server'), allow: ['10.0.2.0/24'] }),
      timeSource('all', { sources }),
    ];
    expect(found(compile(resources, [S1, C1]))).toEqual([]);
  });

  test("is judged although the clients' resource has a fault", () => {
    const plan = planOf(NARROW, undefined, { client: { extraConfig: 'nonsense' } });
    expect(found(plan)).toContain(`error ${SERVER}.allow`);
  });

  test('cannot be changed through extraConfig', () => {
    const plan = planOf({ extraConfig: 'deny all' });
    expect(found(plan)).toEqual([`ForbiddenDirective ${SERVER}.extraConfig`]);
    expect(plan.frozen.has('s1')).toBe(true);
  });

  test('is not judged without nodes, where other resources may add to it', () => {
    const resources = [
      timeServer('core', { ...role('server'), allow: [] }),
      timeSource('clients', { ...role('client'), sources: [BY_TIME_SERVER] }),
    ];
    expect(found({ problems: checkWithoutNodes(resources) })).toEqual([]);
  });

  test('of 1,000 subnets finds the last of 5,000 clients of 100 servers quickly', () => {
    const many = (count, name, block) =>
      Array.from({ length: count }, (_, index) =>
        node(`${name}${index}`, `10.${block}.${index >> 8}.${index & 255}`, name),
      );
    const allow = [
      '10.2.0.0/16',
      ...Array.from({ length: 999 }, (_, index) => `10.${9 + (index >> 7)}.${2 * (index & 127)}.0/24`),
    ];
    const nodes = [...many(100, 'server', 1), ...many(4999, 'client', 2), node('z', '10.3.0.1', 'client')];
    const before = process.cpuUsage();
    const { problems } = planOf({ allow }, undefined, { nodes });
    expect(process.cpuUsage(before).user).toBeLessThan(3e6);
    expect(problems.find(({ severity }) => severity === 'error').message).toMatch(/^shuts out z /);
  });
});

describe('a port or address', () => {
  test.each([
    ['of the server', { port: 1123 }, BY_ADDRESS, 'port', 'port'],
    ['of the source', {}, { server: 's1', port: 1123 }, 'port', 'port'],
    ['of a peer', { port: 1123 }, { peer: 's1' }, 'port', 'port'],
    ['of an NTS source', { nts: {} }, { ...BY_ADDRESS, port: 1123, nts: {} }, 'port', 'port'],
    ['of NTS-KE', { nts: { port: 4461 } }, { ...BY_ADDRESS, nts: {} }, 'nts.port', 'nts.port'],
    ['for NTS that is not offered', {}, { ...BY_ADDRESS, nts: {} }, 'nts', 'nts'],
    ['for NTS on the NTP node of a split', { nts: SPLIT }, { ...BY_ADDRESS, nts: {} }, 'nts', 'nts'],
    ['in listen', { listen: ['10.9.9.9'] }, BY_ADDRESS, 'listen[0]', 'server'],
    ['in listen, for a timeServer', { listen: ['192.0.2.9'] }, BY_TIME_SERVER, 'listen[0]', 'timeServer'],
  ])('%s is refused on both sides', (_, server, source, serverField, sourceField) => {
    const plan = planOf(server, source);
    const refusals = found(plan).filter((each) => !each.startsWith('warning'));
    expect(refusals).toEqual(errors(`${SERVER}.${serverField}`, `${SOURCE}.${sourceField}`));
    expect([...plan.frozen.keys()]).toEqual(expect.arrayContaining(['c1', 's1']));
  });

  test('holds back the clients that would follow a frozen server to its new port', () => {
    const more = [timeSource('others', { ...role('ke'), sources: [BY_TIME_SERVER] })];
    expect([...planOf({ port: 1123 }, BY_ADDRESS, { more }).frozen.keys()]).toEqual(['c1', 'k1', 's1']);
  });

  test('of an NTP node must be the one that its NTS-KE node tells clients', () => {
    const more = [timeServer('moved', { ...role('server'), port: 1123, priority: 1 })];
    expect(found(planOf({ nts: SPLIT }, undefined, { more }))).toEqual(errors('TimeServer/moved spec.port'));
  });

  test('passes for NTP over PTP, and is a warning where NAT may lead to listen', () => {
    expect(found(planOf({ extraConfig: 'ptpport 319' }, { ...BY_ADDRESS, port: 319 }))).toEqual([]);
    const plan = planOf({ listen: ['192.168.0.1'] }, BY_ADDRESS);
    expect(found(plan)).toEqual([`warning ${SERVER}.listen[0]`]);
  });
});

describe('a symmetric key', () => {
  const key = (entry, more) => ({
    keys: [{ id: 7, type: 'SHA256', secretRef: { name: 'keys', key: entry }, ...more }],
  });
  const planWith = (server, more) =>
    planOf(server, { ...BY_TIME_SERVER, key: 7 }, { client: key('a'), more });

  test.each([
    ['is missing', {}, 'keys'],
    ['has another id', key('a', { id: 8 }), 'keys'],
    ['has another type', key('a', { type: 'SHA512' }), 'keys[0]'],
    ['has another secret', key('b'), 'keys[0]'],
  ])('that %s on the server is refused, and not shown', (_, server, field) => {
    const plan = planWith(server);
    expect(found(plan)).toEqual(errors(`${SERVER}.${field}`, `${SOURCE}.key`));
    expect(JSON.stringify(plan.problems)).not.toMatch(/aaaa|bbbb|6161|6262/);
  });

  test("passes as a copy, and from the server's TimeSource", () => {
    expect(found(planWith(key('copy')))).toEqual([]);
    const own = timeSource('own', { ...role('server'), sources: [{ server: '192.0.2.1' }], ...key('a') });
    expect(found(planWith({}, [own]))).toEqual([]);
  });
});

test('a certificate must have the name that clients check, and an authority that they trust', async () => {
  const [ours, other] = [await makeAuthority(), await makeAuthority()];
  const { chain, privateKey } = await makeCertificate(['time.example'], { issuer: ours });
  const more = [
    secret('tls', { 'tls.crt': chain, 'tls.key': privateKey }),
    secret('ours', { 'ca.crt': other.chain + ours.chain }),
    secret('other', { 'ca.crt': other.chain }),
  ];
  const ask = (nts, offer = { certificateSecretRef: { name: 'tls' } }) =>
    found(planOf({ nts: offer }, { ...BY_ADDRESS, nts }, { more }));
  const named = { serverName: 'time.example' };
  const field = `${SERVER}.nts.certificateSecretRef`;

  expect(ask({ ...named, caSecretRef: { name: 'ours' } })).toEqual([]);
  expect(ask(named)).toEqual([]);
  expect(ask({ caSecretRef: { name: 'ours' } })).toEqual(errors(field, `${SOURCE}.nts.serverName`));
  expect(ask({ ...named, caSecretRef: { name: 'other' } })).toEqual(
    errors(field, `${SOURCE}.nts.caSecretRef`),
  );
  expect(ask(named, {})).toEqual(errors(`${SERVER}.nts.serverName`, `${SOURCE}.nts.serverName`));
  expect(ask({}, {})).toEqual([`warning ${field}`]);
});

test('clients and NTS-KE nodes must have a cipher in common', () => {
  const client = { nts: { aeads: ['AES-128-GCM-SIV'] } };
  expect(found(planOf({ nts: { aeads: ['AES-SIV-CMAC-256'] } }, undefined, { client }))).toEqual(
    errors(`${SERVER}.nts.aeads`, 'TimeSource/clients spec.nts.aeads'),
  );
  expect(found(planOf({ nts: {} }, undefined, { client }))).toEqual([]);
});
