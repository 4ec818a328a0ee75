import { createHash, X509Certificate } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { compile } from '../policy/compile/compile.js';
import { keyRotation, NODES, role, TIERS, timeServer } from '../policy/compile/policy.fixture.js';
import { DAY } from './authority/step.js';
import { FleetEngine, hasChangedState } from './engine.js';

const WITH_RING = [
  ...TIERS.with(2, timeServer('core', { ...role('server'), nts: { keyRotationRef: { name: 'ring' } } })),
  keyRotation('ring', {}),
];

/** Nodes that take whatever they are given, and a target whose every save and delivery is noted. */
function setUp(save = async () => undefined) {
  const nodes = Object.fromEntries(NODES.map(({ name }) => [name, { revision: undefined, rings: [] }]));
  const world = { nodes, policy: WITH_RING, events: [], takesRings: true, afterDelivery: () => undefined };
  const statusOf = ({ revision, rings }) => ({
    revision: revision?.id ?? null,
    pending: null,
    rejected: null,
    tracking: { synchronised: revision !== undefined, errorBound: 0 },
    sources: [],
    keyRings: rings.map((ring) => ({
      ...ring,
      fingerprint: createHash('sha256').update(ring.ntskeys).digest('hex'),
    })),
  });
  const target = {
    observe: async () => ({
      policy: world.policy,
      nodes: NODES,
      observations: new Map(NODES.map(({ name }) => [name, statusOf(nodes[name])])),
    }),
    async store(step) {
      if (!hasChangedState(step)) return;
      await save(step);
      world.events.push('save');
    },
    async deliver({ deliveries, ringDeliveries }) {
      for (const [name, rings] of world.takesRings ? ringDeliveries : []) {
        nodes[name].rings = rings;
        world.events.push(`rings ${name} ${rings.length}`);
      }
      for (const [name, { revision }] of deliveries) {
        nodes[name].revision = revision;
        world.events.push(`revision ${name}`);
        world.afterDelivery();
      }
    },
    wait: () => sleep(1),
  };
  const engine = new FleetEngine({ compile });
  const until = async (holds) => {
    for await (const { verdict } of engine.run(target, AbortSignal.timeout(30_000)))
      if (holds(verdict)) return;
    throw new Error(`never came true: ${holds}`);
  };
  return Object.assign(world, { until, converge: () => until(({ phase }) => phase === 'converged') });
}

test('makes up for a step that could not be stored', async () => {
  const offered = [];
  const world = setUp(async ({ changed, haveSecretsChanged }) => {
    if (offered.push([changed.toSorted(), haveSecretsChanged]) === 1) throw new Error('conflict');
  });
  await expect(world.converge()).rejects.toThrow('conflict');
  await world.until(() => true);
  expect(offered[1]).toEqual([['c1', 'ref', 's1', 's2'], true]);
});

test('delivers nothing that it could not save', async () => {
  const world = setUp(() => Promise.reject(new Error('conflict')));
  await expect(world.converge()).rejects.toThrow('conflict');
  expect(world.events).toEqual([]);
});

test('gives a member the ring before its revision, takes it back last, and rests in between', async () => {
  const world = setUp();
  let rounds = 0;
  world.takesRings = false;
  await world.until(() => ++rounds === 8);
  expect([world.nodes.ref.revision === undefined, world.nodes.s1.revision]).toEqual([false, undefined]);
  world.takesRings = true;
  await world.converge();
  world.events = [];
  await world.converge();
  expect(world.events).toEqual([]);

  world.policy = TIERS;
  await world.converge();
  const deliveries = world.events.filter((event) => /^revision| 0$/.test(event));
  expect(deliveries).toEqual(['revision s1', 'revision s2', 'revision c1', 'rings s1 0', 'rings s2 0']);
});

test('renews its authority with no moment at which the client distrusts a server', async () => {
  const world = setUp();
  await world.converge();
  const served = () =>
    ['s1', 's2'].map((name) => new X509Certificate(world.nodes[name].revision.files['server.crt']));
  const [{ issuer }] = served();
  const trusted = [];
  world.afterDelivery = () => {
    const bundle = world.nodes.c1.revision.files['fleet-ca.crt'].split(/(?=-----BEGIN)/);
    trusted.push(
      ...served().map((leaf) => bundle.some((pem) => leaf.verify(new X509Certificate(pem).publicKey))),
    );
  };
  const later = Date.now() + 3000 * DAY;
  const clock = vi.spyOn(Date, 'now').mockReturnValue(later);
  onTestFinished(() => clock.mockRestore());
  await world.until(({ phase }) => phase === 'converged' && served().every((leaf) => leaf.issuer !== issuer));
  expect(new Set(trusted)).toEqual(new Set([true]));
});
