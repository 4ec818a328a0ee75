import { expect, test } from 'vitest';
import { FleetEngine } from '../../engine/engine.js';
import { compile } from '../../policy/compile/compile.js';
import { NODES, TIERS, timeServer } from '../../policy/compile/policy.fixture.js';
import { readReport } from './agent-report.js';
import { assess, fleetOutcome } from './assessment.js';
import { milestonesBetween } from './milestones.js';
import { agentStatus } from './reports.fixture.js';
import { statusOf } from './status-writer.js';

/** The status of TimeServer/core, when each node reports its planned revision, but for `reports`. */
async function statusWith(reports = {}, { policy = TIERS, before = {}, nodes = NODES } = {}) {
  const plan = compile(policy, nodes);
  const observations = new Map(
    NODES.filter(({ name }) => reports[name] !== null).map(({ name }) => {
      const status = agentStatus({ revision: plan.nodes.get(name)?.revision.id ?? null, ...reports[name] });
      return [name, readReport(status).observation];
    }),
  );
  const step = await new FleetEngine({ compile }).step({ policy, nodes, observations });
  const assessment = assess(
    { kind: 'TimeServer', name: 'core' },
    fleetOutcome(step, () => undefined),
  );
  return statusOf({ generation: 3, status: before }, assessment, new Date(before.conditions ? 9000 : 0));
}

const gist = ({ conditions }) => [
  conditions
    .filter(({ status }) => status === 'True')
    .map(({ type }) => type)
    .join(),
  conditions[0].reason,
];

test.each([
  [{}, 'Ready', 'Synchronised'],
  [{ c1: null }, 'Ready', 'Synchronised'],
  [{ s2: null }, '', 'NodesDown'],
  [{ s2: { revision: 'old' } }, 'Reconciling', 'RollingOut'],
  [{ s2: { tracking: { synchronised: false } } }, 'Reconciling', 'Synchronising'],
  [{ s2: { tracking: { errorBound: 0.2 } } }, '', 'NodesUnhealthy'],
  [{ s2: { tracking: { clockErrorBound: 0.9 } } }, '', 'NodesUnhealthy'],
  [{ s2: { steering: false, tracking: { offset: 0.9 } } }, '', 'NodesUnhealthy'],
  [
    { s2: { tracking: { synchronised: false, holdover: true, clockErrorBound: 0.001 } } },
    '',
    'NodesUnhealthy',
  ],
])('the conditions follow the clocks of the selected nodes: %j', async (reports, ...expected) => {
  expect(gist(await statusWith(reports))).toEqual(expected);
});

test('nodes that run their revision and have no source are not Ready', async () => {
  expect(gist(await statusWith({}, { policy: [timeServer('core', {})] }))).toEqual(['', 'NoSources']);
});

test('a broken resource is Stalled, with its field', async () => {
  const status = await statusWith({}, { policy: [timeServer('core', { port: 0 })] });
  expect(gist(status)[0]).toBe('Stalled');
  expect(status.conditions[2].message).toMatch(/^spec\.port: /);
});

test("a Node's own error shows on the resources that select it", async () => {
  const nodes = NODES.map((node) => (node.name === 's2' ? { ...node, stateDirectory: 'here' } : node));
  const { message } = (await statusWith({}, { nodes })).conditions[0];
  expect(message).toContain('s2 is frozen by an error in Node/s2: stateDirectory: must be an absolute path');
});

test('the same state gives the same status later, and only a change gives Events', async () => {
  const [ready, rolling] = [await statusWith(), await statusWith({ s2: { revision: 'old' } })];
  expect(await statusWith({}, { before: ready })).toEqual(ready);
  const reasons = (before, after) => milestonesBetween(before, after).map(({ reason }) => reason);
  expect([reasons(ready, ready), reasons(ready, rolling), reasons(rolling, ready)]).toEqual([
    [],
    ['RolloutStarted'],
    ['RolloutCompleted'],
  ]);
});

test('only a rollout that ends in Ready is completed', async () => {
  const rolling = await statusWith({ s2: { revision: 'old' } });
  const endingIn = (reason) => ({
    ...rolling,
    conditions: rolling.conditions.map((each) => ({ ...each, status: 'False', reason })),
  });
  for (const reason of ['NodesFailed', 'NodesUnhealthy', 'NodesDown', 'NoSources'])
    expect(milestonesBetween(rolling, endingIn(reason))).toMatchObject([{ type: 'Warning', reason }]);
  expect(milestonesBetween(rolling, await statusWith({ s2: { tracking: { synchronised: false } } }))).toEqual(
    [],
  );
});

test('a clock counts as synchronised on any revision, and as ready only on the planned one', async () => {
  const { nodes, ...counts } = await statusWith({
    s1: { tracking: { clockErrorBound: 0.9 } },
    s2: { revision: 'old' },
  });
  expect(counts).toMatchObject({
    updatedNodes: nodes - 1,
    synchronisedNodes: nodes - 1,
    readyNodes: nodes - 2,
  });
});
