import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempFolder } from '../../../test/tools/temp-folder.js';
import { createLog } from '../service/log.js';
import { createOrigin, resourceText } from './origin.fixture.js';
import { runReconciler } from './run.js';
import { claimDirectory } from './state-directory.js';

const OBSERVED = { phase: 'unhealthy', status: { steering: false, tracking: { synchronised: true } } };

const keys = [{ id: 1, type: 'SHA256', secretRef: { name: 's', key: 'k' } }];
const policy = (server) => ({
  'policy/a.yaml': resourceText('TimeSource', 'a', { sources: [{ server }], keys }),
});
const RESULTS = { bad: 'failed', slow: 'incomplete', partial: 'incomplete' };

/** The decisions alone, with a restart before each pass: test/ssh/reconcile.test.ts has the real hosts. */
function setUp() {
  const [origin, directory, secrets] = [createOrigin(), tempFolder(), tempFolder()];
  const first = origin.commit({ ...policy('good'), 'inventory.ini': 'one' });
  async function pass() {
    const applied = [];
    const status = await runReconciler({
      origin: { url: origin.folder, ref: 'main', path: 'policy' },
      layout: { path: 'policy', inventory: { inRepository: undefined }, secrets: [secrets] },
      directory,
      log: createLog('error', () => {}),
      signal: new AbortController().signal,
      onPass: () => {},
      apply: async ({ resources, hosts }) => {
        const server = resources[0].spec?.sources[0].server ?? resources;
        applied.push([server, hosts[0].name, resources[1].stringData?.k].filter(Boolean).join(' '));
        const report =
          server === 'partial'
            ? { nodes: [{ phase: 'current' }, { phase: 'sourceless' }, OBSERVED, { phase: 'down' }] }
            : null;
        return { result: RESULTS[server] ?? 'converged', problems: [], report };
      },
    });
    return { ...status, calls: applied };
  }
  const secret = (k) =>
    writeFileSync(
      join(secrets, 's.json'),
      JSON.stringify({ apiVersion: 'v1', kind: 'Secret', metadata: { name: 's' }, stringData: { k } }),
    );
  secret('old');
  return { origin, directory, secrets, first, pass, secret };
}

test('a failed commit is tried once, and the last good one is kept up with its own inventory', async () => {
  const { origin, first, pass, secret } = setUp();
  expect(await pass()).toMatchObject({ state: 'applied', applied: first, calls: ['good one old'] });
  const head = origin.commit({ ...policy('bad'), 'inventory.ini': 'two' });
  expect(await pass()).toMatchObject({
    state: 'failed',
    head,
    applied: first,
    calls: ['bad two old', 'good one old'],
  });
  origin.commit({ README: 'unrelated' });
  expect(await pass()).toMatchObject({ state: 'failed', calls: ['good one old'] });
  secret('new');
  expect((await pass()).calls).toEqual(['bad two new', 'good one new']);
  const reverted = origin.commit(policy('good'));
  expect(await pass()).toMatchObject({ state: 'applied', applied: reverted });
  origin.commit(policy('bad'));
  expect((await pass()).calls).toEqual(['bad two new', 'good two new']);
});

test('an invalid commit reaches no host, and broken secrets leave the hosts on what they remember', async () => {
  const { origin, secrets, pass } = setUp();
  await pass();
  origin.commit({ 'policy/a.yaml': null, 'policy/.keep': '' });
  expect(await pass()).toMatchObject({
    state: 'invalid',
    problems: ['policy: error: holds no policy'],
    calls: ['good one old'],
  });
  origin.commit(policy('other'));
  writeFileSync(join(secrets, 's.json'), '{');
  expect(await pass()).toMatchObject({ state: 'invalid', calls: ['last-good one'] });
});

test('a commit that could not finish is tried again, also while git is away', async () => {
  const { origin, first, pass } = setUp();
  await pass();
  origin.commit(policy('slow'));
  await pass();
  renameSync(join(origin.folder, '.git'), join(origin.folder, 'away'));
  expect(await pass()).toMatchObject({
    state: 'incomplete',
    applied: first,
    gitError: expect.any(String),
    calls: ['slow one old'],
  });
});

test('a commit that only a dead host lacks is the one to fall back on', async () => {
  const { origin, pass } = setUp();
  await pass();
  origin.commit(policy('partial'));
  await pass();
  origin.commit(policy('bad'));
  expect((await pass()).calls).toEqual(['bad one old', 'partial one old']);
});

test('two reconcilers do not share a directory', async () => {
  const { directory, pass } = setUp();
  const release = await claimDirectory(directory);
  await expect(pass().finally(release)).rejects.toThrow('another "timefleet reconcile"');
});
