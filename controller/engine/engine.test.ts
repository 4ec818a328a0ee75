import { expect, test } from 'vitest';
import { compile } from '../policy/compile/compile.js';
import { keyRotation, node, role, timeServer, timeSource } from '../policy/compile/policy.fixture.js';
import { FleetEngine } from './engine.js';

const NODES = [node('server', '10.0.0.1', 'server'), node('other', '10.0.0.2', 'other')];
const POLICY = [
  timeSource('all', { sources: [{ server: '192.0.2.1' }], rollout: { timeout: '100s' } }),
  keyRotation('core', { interval: '1h', deadline: '200s' }),
  timeServer('core', { ...role('server'), nts: { keyRotationRef: { name: 'core' } } }),
];

const seen = (revision, more = {}) => ({
  revision,
  pending: null,
  rejected: null,
  keyRings: [],
  sources: [{ name: '192.0.2.1' }],
  tracking: { synchronised: true, reason: null, errorBound: 0.001 },
  ...more,
});

function fleet(options = {}) {
  const engine = new FleetEngine({ compile, ...options });
  return (reports, policy = POLICY) =>
    engine.step({
      policy,
      nodes: NODES,
      observations: new Map(NODES.map(({ name }) => [name, reports[name]])),
    });
}

test.each([
  [false, true],
  [true, false],
])(
  'with distrustsNodes %s, claiming a revision or a ring obtains it: %s',
  async (distrustsNodes, obtains) => {
    const [forRevision, forRing] = [fleet({ distrustsNodes }), fleet({ distrustsNodes })];
    const { revision } = (await forRevision({ server: seen(null) })).plan.nodes.get('server');
    expect(revision.secrets).not.toEqual({});
    const server = seen(revision.id);
    await forRevision({ server });
    await forRevision({ server, other: seen(revision.id) });
    const wiped = seen(null, { tracking: { synchronised: false, reason: null, errorBound: null } });
    const { state } = await forRevision({ server, other: wiped });
    expect(state.records.get('other').order.revision === revision.id).toBe(obtains);

    await forRing({ server: seen(null) });
    const claim = { name: 'core', generation: 0, fingerprint: 'f', staleAt: null, awaited: false };
    const { ringDeliveries } = await forRing({
      server: seen(null),
      other: seen('made-up', { keyRings: [claim] }),
    });
    expect(ringDeliveries.has('other')).toBe(obtains);
  },
);

test('a step names its next deadline, and a steady fleet has none', async () => {
  const [step, policy] = [fleet(), POLICY.slice(0, 1)];
  const trying = await step({ server: seen('old'), other: seen('old') }, policy);
  expect(trying.untilDeadline).toBeCloseTo(100, -1);
  const done = seen(trying.plan.nodes.get('server').revision.id);
  for (let count = 0; count < 3; count++) await step({ server: done, other: done }, policy);
  expect(await step({ server: done, other: done }, policy)).toMatchObject({
    changed: [],
    haveSecretsChanged: false,
    untilDeadline: Infinity,
  });
});
