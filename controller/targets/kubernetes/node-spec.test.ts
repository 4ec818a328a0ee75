import { expect, test } from 'vitest';
import { generatePrivateKey, publicKeyOf, unseal } from '../../../agent/shared/node/sealing.js';
import { readReport } from './agent-report.js';
import { digestOf, specFor } from './node-spec.js';
import { agentStatus, heldRing, KEY } from './reports.fixture.js';

const revision = { id: 'new', config: 'server a', files: {}, secrets: { key: 'hush' } };
const delivery = {
  revision,
  attempt: 'first',
  trial: { maxShift: 1, timeout: 1, force: false, knownDown: [] },
};
const rings = [
  { name: 'core', generation: 1, ntskeys: 'cookie keys', staleAt: null, record: '{"behind":[]}' },
];
const record = { good: 'old', interim: null, change: { phase: 'trying', revision: 'new' } };
const intent = {
  name: 'a',
  heartbeat: 60,
  maxError: 0.1,
  record: { ...record, order: { attempt: 'first' } },
  delivery,
  rings,
};

const first = await specFor(intent, { spec: {}, report: readReport(agentStatus()) });
const sealedRings = { sealed: first.keyRings.sealed, digest: digestOf(rings), generation: 5 };
const again = (changes, status = agentStatus()) =>
  specFor({ ...intent, ...changes }, { spec: first, report: readReport(status), sealedRings });

test('secrets and rings are sealed, and not again while they are the same', async () => {
  expect(JSON.stringify(first)).not.toMatch(/hush|cookie keys/);
  expect(await unseal(KEY, first.delivery.sealedSecrets)).toEqual({
    node: 'a',
    revision: 'new',
    secrets: revision.secrets,
  });
  expect(await again({ rings: [{ ...rings[0], record: '{"later":1}' }] })).toEqual(first);
  expect(await again({ rings: undefined, delivery: undefined })).toEqual(first);
});

test("a TimeNode does not grow with its ring's other members", async () => {
  const behind = Array.from({ length: 5000 }, (_, index) => ({ name: `node-${index}` }));
  const large = [{ ...rings[0], generation: 2, record: JSON.stringify({ madeAt: 1, behind }) }];
  const { keyRings } = await again({ rings: large });
  expect((await unseal(KEY, keyRings.sealed)).rings[0].record).toBe('{"madeAt":1,"behind":[]}');
});

test('a new key gets a new sealing', async () => {
  const key = generatePrivateKey();
  const spec = await again({}, agentStatus({}, { publicKey: publicKeyOf(key) }));
  expect(await unseal(key, spec.keyRings.sealed)).toEqual({ node: 'a', rings });
  expect(await unseal(key, spec.delivery.sealedSecrets)).toMatchObject({ revision: 'new' });
  expect(spec.sealedTo).not.toBe(first.sealedTo);
});

test('an awaited ring is confirmed only once the node has seen the last sealing', async () => {
  const awaiting = (observedGeneration) =>
    agentStatus({ keyRings: [heldRing({ awaited: true })] }, { observedGeneration });
  expect((await again({}, awaiting(4))).keyRings).toEqual(first.keyRings);
  expect((await again({}, awaiting(5))).keyRings.sealed).not.toBe(first.keyRings.sealed);
});

test('a halted revision leaves the spec, a proven one stays, and a silent node has no rings there', async () => {
  const at = (phase) => ({
    delivery: undefined,
    record: { ...record, order: null, change: { phase, revision: 'new' } },
  });
  expect((await again(at('held'))).delivery).toBeUndefined();
  expect((await again(at('proven'))).delivery).toEqual(first.delivery);
  const silent = await again({ silentAfter: 'then' });
  expect(silent.keyRings).toBeUndefined();
  expect(silent.rollout.silentAfter).toBe('then');
});
