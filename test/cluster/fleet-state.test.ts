import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { keepSecret } from '../../controller/targets/kubernetes/objects.js';
import { connect } from '../../controller/targets/kubernetes/runtime/client.js';
import { ConflictError } from '../../controller/targets/kubernetes/runtime/errors.js';
import { SECRETS } from '../../controller/targets/kubernetes/runtime/resource.js';
import { WatchedCache } from '../../controller/targets/kubernetes/runtime/watched-cache.js';
import { SecretDocuments, SupersededError } from '../../controller/targets/kubernetes/secret-documents.js';
import { createLog } from '../../controller/targets/service/log.js';
import { startCluster } from './tools/cluster.js';

let cluster, client;
beforeAll(async () => {
  cluster = await startCluster();
  client = connect({ kubeconfig: cluster.kubeconfig });
});
afterAll(() => {
  client?.close();
  return cluster?.stop();
});

/** A controller's view, which is told of nothing after its first list. */
async function leader() {
  const cache = new WatchedCache({ client, type: SECRETS, log: createLog('error'), transform: keepSecret });
  const stopping = new AbortController();
  const running = cache.run(stopping.signal);
  await cache.synced;
  stopping.abort();
  await running;
  return { cache, documents: new SecretDocuments(client, cache) };
}

test('a document beyond the size of a Secret goes in parts, which go when it shrinks', async () => {
  const { documents } = await leader();
  const large = { text: randomBytes(2_000_000).toString('base64') };
  await documents.write('large', 'history', large);
  const next = (await leader()).documents;
  expect(next.names('part')).toHaveLength(3);
  expect(next.read('large').text === large.text).toBe(true);
  await next.write('large', 'history', { text: 'small' });
  expect((await client.list(SECRETS)).map(({ metadata }) => metadata.name)).toEqual(['large']);
});

test('a deposed leader cannot write over its successor, before or after it hears of the change', async () => {
  const old = await leader();
  await old.documents.write('ring', 'ring', { generation: 1 });
  const { documents } = await leader();
  documents.read('ring');
  await documents.write('ring', 'ring', { generation: 2 });
  await expect(old.documents.write('ring', 'ring', { generation: 3 })).rejects.toThrow(ConflictError);
  await old.cache.refresh('ring');
  await expect(old.documents.write('ring', 'ring', { generation: 3 })).rejects.toThrow(SupersededError);
  expect((await leader()).documents.read('ring')).toEqual({ generation: 2 });
});

test('a damaged document is named, and not quoted', async () => {
  const metadata = { name: 'torn', labels: { 'timefleet.dev/state': 'ring' } };
  await client.create(SECRETS, { metadata, stringData: { 'state.json.gz': 'hush' } });
  const { documents } = await leader();
  expect(() => documents.read('torn')).toThrow(/^Secret\/torn is damaged: restore it(?!.*hush)/);
});
