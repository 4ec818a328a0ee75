import { expect, test } from 'vitest';
import { ModelFleet } from './fleet.fixture.js';

/** The NTS-KE nodes have no sources, so they are never synchronised and never gated. */
const split = (version, client = `client-${version}`) => ({
  k1: { revision: `empty-${version}`, resources: ['front'] },
  k2: { revision: `empty-${version}`, resources: ['front'] },
  s1: { revision: 'server', resources: ['back'] },
  s2: { revision: 'server', resources: ['back'] },
  c: {
    revision: client,
    upstream: ['k1', 'k2', 's1', 's2'],
    splitSources: [1, 2].map((n) => ({ keyExchange: `k${n}`, servers: [`s${n}`] })),
  },
});

test('a client waits for its NTS-KE nodes', () => {
  const fleet = ModelFleet.on(split(1)).edit(split(2));
  fleet.losesDeliveries = true;
  expect(fleet.run(5).waves('client-2')).toEqual([]);
  fleet.losesDeliveries = false;
  expect(fleet.run().node('c').revision).toBe('client-2');
});

test.each([
  [[], []],
  [['k1'], ['k1.test']],
  [['s2'], ['k2.test', 's2.test']],
])('with %j down, its trial ignores %j', (down, knownDown) => {
  const fleet = ModelFleet.on(split(1));
  for (const name of down) fleet.node(name).up = false;
  expect(fleet.edit(split(1, 'client-2')).run().sent[0].delivery.trial.knownDown).toEqual(knownDown);
});
