import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { createAuthority, createCertificate } from '../../controller/engine/authority/x509.js';
import { TIMEFLEET } from '../tools/checkout.js';
import { waitFor } from '../tools/wait-for.js';
import { API, resource, SECRETS, startFleet } from './fleet.fixture.js';

const [UPSTREAM, CLIENTS, CORE] = ['timesources/upstream', 'timesources/clients', 'timeservers/core'];
const role = (value) => ({ matchLabels: { 'time-role': value } });
const fast = { minPoll: -2, maxPoll: 0 };
let fleet, cluster;

// Each test goes on from the fleet that the one before has left.
beforeAll(async () => {
  fleet = await startFleet({ a: 'server', b: 'client', c: 'client' });
  cluster = fleet.cluster;
  const sources = [{ server: cluster.timeSource.address, ...fast }];
  const nts = { keyRotationRef: { name: 'core' } };
  await cluster.apply(
    resource('TimeSource', 'upstream', { nodeSelector: role('server'), sources }),
    resource('NTSKeyRotation', 'core', {}),
    resource('TimeServer', 'core', { nodeSelector: role('server'), allow: ['10.0.0.0/8'], nts }),
    resource('TimeSource', 'clients', {
      nodeSelector: role('client'),
      sources: [{ timeServer: 'core', ...fast }],
    }),
  );
});
afterAll(() => cluster?.stop());
beforeEach(() => cluster.attachLogs());

const sourcesOf = async (name) => (await fleet.nodes[name].status()).sources.map(({ address }) => address);
const addressesOf = (...names) => names.map((name) => fleet.nodes[name].address);
const slowly = { timeout: 60_000, interval: 200 };

test('added, relabelled and deleted nodes converge', async () => {
  await fleet.waitFor(CLIENTS, 'Ready', { readyNodes: 2 });
  await fleet.addNode('d', 'client');
  await fleet.waitFor(CLIENTS, 'Ready', { readyNodes: 3 });
  expect(await sourcesOf('d')).toEqual(addressesOf('a'));

  await fleet.nodes.c.relabel({ 'time-role': 'server' });
  await fleet.waitFor(CORE, 'Ready', { readyNodes: 2 });
  await fleet.waitFor(CLIENTS, 'Ready', { readyNodes: 2 });
  expect(await sourcesOf('b')).toEqual(addressesOf('a', 'c'));

  await fleet.nodes.a.remove();
  delete fleet.nodes.a;
  await fleet.waitFor(CORE, 'Ready', { nodes: 1 });
  await fleet.waitFor(CLIENTS, 'Ready');
  await expect.poll(() => sourcesOf('b'), slowly).toEqual(addressesOf('c'));
  expect((await fleet.timeNodes()).map(({ metadata }) => metadata.name)).toEqual(['b', 'c', 'd']);
});

test('a wiped server gets its revision and ring again, and a deleted TimeNode or state Secret returns', async () => {
  const { c } = fleet.nodes;
  const [{ revision, keyRings }, ring] = [await c.status(), await fleet.state('ring-core')];
  await c.stop();
  rmSync(c.stateDirectory, { recursive: true });
  await c.start();
  await expect
    .poll(() => c.status(), slowly)
    .toMatchObject({ revision, keyRings, tracking: { synchronised: true } });

  await cluster.api.send('DELETE', `${SECRETS}/timefleet-ring-core`);
  await cluster.api.send('DELETE', `${API}/timenodes/c`);
  await expect.poll(async () => (await fleet.state('ring-core')).keys, slowly).toEqual(ring.keys);
  const remade = { spec: { rollout: { good: revision } }, status: { state: 'Synchronised' } };
  await expect.poll(() => fleet.get('timenodes/c'), slowly).toMatchObject(remade);
  await fleet.waitFor(CORE, 'Ready');
});

test('a missing Secret stalls its resource and freezes its nodes, until it is there', async () => {
  const keyed = (name) => ({ spec: { keys: [{ id: 1, type: 'AES128', secretRef: { name, key: 'key' } }] } });
  await fleet.patch(UPSTREAM, keyed('timefleet-authority'));
  const own = await fleet.waitFor(UPSTREAM, 'Stalled', { reason: 'DanglingReference' });
  expect(own.message).toContain(
    'spec.keys[0].secretRef.name: there is no Secret named "timefleet-authority"',
  );
  const frozen = await fleet.waitFor(CORE, 'Stalled', { reason: 'Frozen' });
  expect(frozen.message).toBe('1 of 1 nodes: c is frozen by an error in TimeSource/upstream');
  const seenByStatus = async () => {
    const command = [process.execPath, TIMEFLEET, 'status', '--json', '--kubeconfig', cluster.kubeconfig];
    const { nodes } = JSON.parse((await cluster.run(command)).stdout);
    return nodes.find(({ name }) => name === 'c');
  };
  await expect.poll(seenByStatus, slowly).toMatchObject({
    phase: 'frozen',
    planned: null,
    detail: 'is frozen by an error in TimeSource/upstream',
  });

  await fleet.patch(UPSTREAM, keyed('shared'));
  await fleet.waitFor(UPSTREAM, 'Stalled');
  const key = randomBytes(16).toString('hex');
  await cluster.api.send('POST', SECRETS, {
    metadata: { name: 'shared' },
    stringData: { key: `HEX:${key}` },
  });
  await fleet.waitFor(UPSTREAM, 'Ready');
  const keyFile = readFileSync(join(fleet.nodes.c.stateDirectory, 'files/symmetric.keys'), 'utf8');
  expect(keyFile.toLowerCase()).toContain(key);
  expect(JSON.stringify(await fleet.timeNodes()).toLowerCase()).not.toContain(key);
  expect((await fleet.get('timenodes/c')).spec.rollout).not.toHaveProperty('frozenBy');
});

test('a revision near the limit is delivered, and one beyond it is refused at once', async () => {
  // A few large certificates are much quicker to parse than many small ones.
  const names = Array.from({ length: 150 }, (_, index) => `${'x'.repeat(40)}-${index}.test`);
  const end = Date.now() + 86_400_000;
  const { certificate } = await createCertificate(await createAuthority(end), names, end);
  const authority = `${certificate.trim()}\n`;
  const bundleOf = (bytes) => ({ 'ca.crt': authority.repeat(bytes / authority.length) });
  const trusting = (name) => ({ server: cluster.timeSource.address, nts: { caSecretRef: { name } } });
  for (const [name, bytes] of Object.entries({ near: 1_000_000, beyond: 1_048_000 }))
    await cluster.api.send('POST', SECRETS, { metadata: { name }, stringData: bundleOf(bytes) });
  const nodeSelector = { matchLabels: { 'kubernetes.io/hostname': 'f' } };
  // It has no time to lose, so it takes the revision although no NTS server answers.
  const node = await fleet.addNode('f');
  await cluster.apply(resource('TimeSource', 'large', { nodeSelector, sources: [trusting('beyond')] }));
  const { message } = await fleet.waitFor('timesources/large', 'Stalled', { reason: 'RevisionTooLarge' });
  expect(message).toMatch(
    /node f takes \d+ KiB, and a TimeNode holds 1024 KiB; its largest part is ca-beyond.crt/,
  );

  await fleet.patch('timesources/large', { spec: { sources: [trusting('near')] } });
  await waitFor('a report beside the large revision', async () => {
    const { spec, status } = await fleet.get('timenodes/f');
    return spec.delivery.files['ca-near.crt'] && status.report.revision === spec.delivery.revision;
  });
  await cluster.api.send('DELETE', `${API}/timesources/large`);
  await node.remove();
  delete fleet.nodes.f;
});

test('a node that never reports, or reports nonsense, is down and holds up no rollout', async () => {
  const node = await fleet.addNode('e', 'client', { start: false });
  const down = (message) => ({ status: 'False', reason: 'NodesDown', readyNodes: 2, message });
  await fleet.waitFor(CLIENTS, 'Ready', down('1 of 3 nodes: e has never reported'));
  const status = { heartbeat: 'x', publicKey: {}, report: { revision: 7, tracking: [] } };
  await fleet.patch('timenodes/e/status', { status });
  await fleet.patch(CLIENTS, { spec: { sources: [{ timeServer: 'core', minPoll: -2, maxPoll: 1 }] } });
  const { message } = await fleet.waitFor(CLIENTS, 'Ready', {
    status: 'False',
    reason: 'NodesDown',
    updatedNodes: 2,
  });
  expect(message).toContain('e sent a malformed report');
  await node.remove();
  delete fleet.nodes.e;
  await fleet.waitFor(CLIENTS, 'Ready');
});

test('a selector that matches nothing is not Ready', async () => {
  const sources = [{ server: cluster.timeSource.address }];
  await cluster.apply(resource('TimeSource', 'typo', { nodeSelector: role('sever'), sources }));
  await fleet.waitFor('timesources/typo', 'Ready', { status: 'False', reason: 'NoNodes', nodes: 0 });
  await fleet.waitFor('timesources/typo', 'Stalled', { status: 'False' });
});

test('a shift is an Event', async () => {
  await cluster.api.send('DELETE', `${API}/timesources/typo`);
  const pointAt = (server, more) =>
    fleet.patch(UPSTREAM, { spec: { sources: [{ server, ...fast, ...more }] } });
  await pointAt(cluster.timeSource.address, { offset: '20ms' });
  expect((await fleet.waitForEvent('c', 'ClockShifted')).message).toMatch(/moved the time (19|20)\S* ms/);
  await pointAt(cluster.timeSource.address);
  await fleet.waitFor(UPSTREAM, 'Ready');
});

test('a mistyped selector stalls its resource, and takes no source away', async () => {
  const before = await fleet.revisions('b', 'd');
  await fleet.patch(CLIENTS, { spec: { nodeSelector: role('cliemt') } });
  await fleet.waitFor(CLIENTS, 'Stalled', { reason: 'NoSources' });
  expect(await fleet.revisions('b', 'd')).toEqual(before);
});

test('with every policy deleted, nodes keep their sources until released, and then nothing secret is left', async () => {
  const before = await fleet.revisions('b', 'c', 'd');
  await cluster.kubectl(['delete', 'timesources,timeservers,ntskeyrotations', '--all']);
  await fleet.heartbeats(1);
  expect(await fleet.revisions('b', 'c', 'd')).toEqual(before);

  await cluster.apply(resource('TimeSource', 'all', { release: true }));
  const bare = { sources: [], server: null, keyRings: [], pending: null, rejected: null };
  for (const node of Object.values(fleet.nodes)) {
    await expect.poll(() => node.status(), slowly).toMatchObject(bare);
    expect(Math.abs((await node.status()).tracking.offset)).toBeLessThan(0.1);
  }
  await waitFor('the history to be collected', async () => {
    const { revisions, lastGood } = await fleet.state('history');
    return lastGood.length === 1 && revisions.every(({ secrets }) => Object.keys(secrets).length === 0);
  });
  const ringStatus = async () => (await cluster.api.request('GET', `${SECRETS}/timefleet-ring-core`)).status;
  await expect.poll(ringStatus, slowly).toBe(404);

  await cluster.apply(
    resource('TimeSource', 'all', { sources: [{ server: cluster.timeSource.address, ...fast }] }),
  );
  await fleet.waitFor('timesources/all', 'Ready', { readyNodes: 3 });
});

test('a crowd of new Nodes all get TimeNodes, and the status does not wait for the last of them', async () => {
  await fleet.stopController();
  for (let index = 1; index <= 150; index++) {
    const status = { addresses: [{ type: 'InternalIP', address: `10.78.0.${index}` }] };
    await cluster.api.send('POST', '/api/v1/nodes', { metadata: { name: `crowd-${index}` }, status });
  }
  const before = fleet.controllerWrites().length;
  await fleet.startController();
  await fleet.waitFor('timesources/all', 'Ready', { status: 'False', nodes: 153, downNodes: 150 });
  const written = () =>
    fleet
      .controllerWrites()
      .slice(before)
      .map((write) => write.resource);
  await expect.poll(() => written().filter((each) => each === 'timenodes').length, slowly).toBe(150);
  expect(written().indexOf('timesources/status')).toBeLessThan(written().lastIndexOf('timenodes'));
});
