import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { generatePrivateKey, seal, thumbprintOf } from '../../agent/shared/node/sealing.js';
import { freshKeys, renderKeys } from '../../controller/engine/keys/ring.js';
import { LinkedAgent } from './agent-link.fixture.js';
import { CHART, startCluster } from './tools/cluster.js';

let cluster;

beforeAll(async () => {
  cluster = await startCluster();
  await cluster.kubectl(['apply', '--server-side', '-f', join(CHART, 'definitions/timenodes.yaml')]);
  await cluster.untilKindsAreServed();
});
afterAll(() => cluster?.stop());

/** Its heartbeat is so slow that every report in the test has another cause. */
async function readyAgent(name: string, spec = {}) {
  const agent = await LinkedAgent.start(cluster, name);
  await agent.create({ delivery: agent.delivery('one'), heartbeatSeconds: 3600, maxError: 0.1, ...spec });
  return { agent, status: await agent.untilReady('one') };
}

const ringOf = (generation: number) => {
  const ntskeys = renderKeys(freshKeys(randomBytes));
  return { name: 'core', generation, ntskeys, staleAt: null, record: '{}' };
};

test('applies its own TimeNode live, and reports a rejection and an error beyond maxError', async () => {
  const { agent } = await readyAgent('live');
  const { tracking } = await agent.keepsTime();
  await agent.patch({ delivery: agent.delivery('two') });
  expect((await agent.untilReady('two')).report.tracking.updates).toBeGreaterThanOrEqual(tracking.updates);

  const wrong = await cluster.addTimeSource({ offset: 5 });
  await agent.patch({ delivery: agent.delivery('three', {}, wrong.address) });
  expect(await agent.untilReported('the rejection', ({ state }) => state === 'Rejected')).toMatchObject({
    conditions: [{ status: 'False', reason: 'ShiftTooLarge' }],
    report: { revision: 'two', tracking: { synchronised: true } },
  });
  await agent.patch({ delivery: agent.delivery('two', { attempt: 'again' }), maxError: 1e-9 });
  await agent.untilReported('the excess', ({ conditions }) => conditions[0].reason === 'ErrorTooLarge');
  expect(agent.process.log()).not.toMatch(/Could not report|forbidden/);
});

test('at rest writes only its heartbeat, and stays small', async ({ annotate }) => {
  const { agent } = await readyAgent('quiet');
  await agent.keepsTime();
  const before = agent.writes().length;
  await agent.keepsTime(48);
  expect(agent.writes()).toHaveLength(before);

  await agent.patch({ heartbeatSeconds: 1 });
  const start = performance.now();
  await expect.poll(() => agent.writes().length, { timeout: 60_000 }).toBeGreaterThan(before + 4);
  expect(performance.now() - start).toBeGreaterThan(3500);
  const rss = /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${agent.process.pid}/status`, 'utf8'))[1] / 1024;
  await annotate(`The linked agent's RSS is ${rss.toFixed(1)} MiB`);
  // The Kubernetes client library alone would add 70.
  expect(rss).toBeLessThan(100);
});

test('takes sealed secrets and rings, and shows them nowhere', async () => {
  const { agent, status } = await readyAgent('sealed');
  const { publicKey } = status;
  expect(Object.keys(publicKey).toSorted()).toEqual(['crv', 'kty', 'x', 'y']);
  const [ring, secret] = [ringOf(7), `1 SHA256 HEX:${randomBytes(32).toString('hex')}\n`];
  const sealedSecrets = await seal(publicKey, { node: 'sealed', revision: 'two', secrets: { keys: secret } });
  await agent.patch({
    sealedTo: thumbprintOf(publicKey),
    delivery: agent.delivery('two', { sealedSecrets }),
    keyRings: { sealed: await seal(publicKey, { node: 'sealed', rings: [ring] }) },
  });
  expect((await agent.untilReady('two')).report.keyRings).toMatchObject([{ name: 'core', generation: 7 }]);
  for (const [file, text] of [
    ['files/keys', secret],
    ['nts/core/ntskeys', ring.ntskeys],
  ]) {
    const path = join(agent.folder, file);
    expect([readFileSync(path, 'utf8'), statSync(path).mode & 0o777]).toEqual([text, 0o600]);
    expect(JSON.stringify(await cluster.api.get(agent.path)) + agent.process.log()).not.toContain(
      text.slice(-60, -1),
    );
  }

  await agent.process.stop();
  rmSync(join(agent.folder, 'node-key.json'));
  await agent.run();
  const renewed = await agent.untilReported('a new key', (next) => next.publicKey.x !== publicKey.x);
  expect(renewed.report).toMatchObject({ revision: 'two', problems: [] });
});

test('refuses what was sealed for another node, revision or key, and keeps its revision', async () => {
  const { agent, status } = await readyAgent('wary');
  const { publicKey } = status;
  const own = { node: 'wary', revision: 'two', secrets: {} };
  const offer = async (key, content) => ({
    delivery: agent.delivery('two', { sealedSecrets: await seal(key, content) }),
  });
  const foreignRings = { sealed: await seal(publicKey, { node: 'other', rings: [ringOf(1)] }) };
  for (const [spec, problem] of [
    [await offer(publicKey, { ...own, node: 'other' }), /the revision .*sealed for another node/],
    [await offer(publicKey, { ...own, revision: 'one' }), /the revision .*belong to another revision/],
    [await offer(generatePrivateKey(), own), /the revision .*not sealed to this node's key/],
    [{ keyRings: foreignRings }, /the key rings .*sealed for another node/],
  ] as const) {
    await agent.patch({ ...spec, sealedTo: thumbprintOf(publicKey) });
    const { report, conditions } = await agent.untilReported('the refusal', () => true);
    expect(report.problems).toContainEqual(expect.stringMatching(problem));
    expect([report.revision, report.keyRings, conditions[0].status]).toEqual(['one', [], 'False']);
  }
  await agent.patch({ ...(await offer(publicKey, own)), keyRings: null });
  expect((await agent.untilReady('two')).report.problems).toEqual([]);
});

test('keeps time with the API server gone, also across its own restart, and resumes', async () => {
  const { agent, status } = await readyAgent('alone');
  await cluster.restartApiServer(async () => {
    await agent.process.waitForLog(/Could not watch TimeNode alone/);
    await agent.keepsTime();
    agent.process.signal('SIGKILL');
    await agent.process.exited;
    await agent.run();
    expect((await agent.keepsTime()).revision).toBe('one');
  });
  await agent.patch({ delivery: agent.delivery('two') });
  expect((await agent.untilReady('two')).publicKey).toEqual(status.publicKey);
});

test('keeps time while its TimeNode is deleted, and reports to a new one', async () => {
  const { agent } = await readyAgent('reborn');
  await agent.delete();
  expect((await agent.keepsTime()).revision).toBe('one');
  await agent.create({ heartbeatSeconds: 3600 });
  await agent.untilReady('one');
  await agent.patch({ delivery: agent.delivery('two') });
  await agent.untilReady('two');
});

test('takes a rotated token', async () => {
  const { agent } = await readyAgent('rotated', { heartbeatSeconds: 1 });
  const token = await agent.newAccount();
  await agent.process.waitForLog(/Could not report to TimeNode rotated.*401/, { timeoutMs: 60_000 });
  await agent.patch({ delivery: agent.delivery('two') });
  await agent.untilDaemon(
    'the revision, through the watch that is still open',
    ({ revision }) => revision === 'two',
  );
  agent.setToken(token);
  await agent.untilReady('two');
  expect(agent.process.log()).not.toContain(token);
});

test('notices a silent watch at its next heartbeat, and replaces it', async () => {
  const { agent } = await readyAgent('deaf', { heartbeatSeconds: 2 });
  await cluster.silenceConnections();
  await agent.patch({ delivery: agent.delivery('two'), heartbeatSeconds: 3600 });
  await agent.untilReady('two');
  await agent.patch({ delivery: agent.delivery('three') });
  expect((await agent.untilReady('three')).observedGeneration).toBe(3);
});

test('never reports on a successor that it has not seen, behind a silent watch', async () => {
  const { agent, status } = await readyAgent('misled', { heartbeatSeconds: 3 });
  await agent.untilReported('a heartbeat', ({ heartbeat }) => heartbeat !== status.heartbeat);
  await cluster.silenceConnections();
  agent.process.signal('SIGSTOP');
  await agent.delete();
  await agent.create({ delivery: agent.delivery('two'), heartbeatSeconds: 3600 });
  const statuses = cluster.start('watch', ['kubectl', 'get', 'timenode', 'misled', '-w', '-o', 'json']);
  await statuses.waitForLog(/misled/).finally(() => agent.process.signal('SIGCONT'));
  await agent.untilReady('two');
  await agent.patch({ delivery: agent.delivery('three') });
  await agent.untilReady('three');
  await statuses.waitForLog(/"revision": "three"/);
  await statuses.stop();
  const readyOnOne = /"message": "the source is[^]*"revision": "one"/;
  expect(
    statuses
      .log()
      .split(/^}$/m)
      .filter((object) => readyOnOne.test(object)),
  ).toEqual([]);
});
