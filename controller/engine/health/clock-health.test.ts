import { expect, test } from 'vitest';
import { timeNodeStatusOf } from '../../../agent/admin/link/node-report.js';
import { A, createLab, HOUR, MINUTE, servers } from '../../../agent/simulation/lab.fixture.js';
import { specFor } from '../../targets/kubernetes/node-spec.js';
import { diagnoseFleet } from '../../views/doctor/diagnose-fleet.js';
import { renderPage } from '../../views/report/page.js';
import { clusterNodes } from '../../views/status/cluster-nodes.js';
import { fleetText } from '../../views/status/status-text.js';
import { takeSnapshot } from '../../views/status/take-snapshot.js';
import { reportOf } from '../fleet-report.js';
import { withHealthFields } from '../model/earlier-reports.js';
import { fleetNode, planOf, step } from '../rollout/fleet.fixture.js';

const from = (...addresses) => `${servers(addresses, 'iburst minpoll 4 maxpoll 4')}allow\n`;

/** Every view of simulated daemons that run their planned revision. */
async function viewsOf(daemons) {
  const entries = Object.entries(daemons);
  const nodes = entries.map(([name, { host }]) => ({ ...fleetNode(name), address: host.address }));
  const plan = planOf(Object.fromEntries(entries.map(([name]) => [name, { revision: 'a' }])));
  const observations = new Map(
    entries.map(([name, { daemon }]) => [name, { ...daemon.status(), revision: 'a' }]),
  );
  const input = { revisions: new Map(), nodes, plan, observations };
  // The second step is past the warm-up.
  const first = step({ ...input, state: new Map(), now: 0 });
  const { state, verdict } = step({ ...input, state: first.state, now: 60_000 });
  const snapshot = takeSnapshot(
    { kind: 'local', name: '' },
    reportOf(nodes, plan, verdict, observations, new Map()),
  );

  const timeNodes = [];
  for (const { name } of nodes) {
    const intent = {
      name,
      record: state.get(name),
      maxError: 0.1,
      heartbeat: 60,
      ...verdict.nodes.get(name),
    };
    const node = { metadata: { name }, spec: await specFor(intent, { spec: {} }) };
    timeNodes.push({ ...node, status: timeNodeStatusOf(observations.get(name), node, {}, new Date()) });
  }
  const addresses = new Map(nodes.map(({ name, address }) => [name, address]));
  expect(clusterNodes(timeNodes, addresses)).toEqual(snapshot.nodes);
  return {
    verdict,
    firstPhase: first.verdict.phase,
    nodes: snapshot.nodes.map(({ phase, state: clock, localReference }) => [phase, clock, localReference]),
    timeNodes: timeNodes.map(({ status }) => [status.state, status.conditions[0].reason, status.traceable]),
    findings: diagnoseFleet(snapshot).map(({ rule, node }) => `${rule} ${node}`),
    text: fleetText(snapshot).join('\n'),
    page: renderPage(snapshot),
  };
}

async function chainBelow(lab, topConfig) {
  const top = await lab.node(topConfig);
  const middle = await lab.node(from(top.host.address));
  return { top, middle, bottom: await lab.node(from(middle.host.address)) };
}

test('a node in holdover degrades the fleet at once', async () => {
  const lab = createLab();
  const upstream = lab.server(A);
  const node = await lab.node(from(A));
  await lab.run(5 * MINUTE);
  expect(await viewsOf({ node })).toMatchObject({
    nodes: [['current', 'synchronised', null]],
    timeNodes: [['Synchronised', 'Synchronised', true]],
  });
  upstream.route.loss = 1;
  await lab.run(3 * MINUTE);
  expect(await viewsOf({ node })).toMatchObject({
    firstPhase: 'degraded',
    nodes: [['unhealthy', 'holdover', null]],
    timeNodes: [['Holdover', 'Holdover', true]],
    findings: ['selected-unreachable node'],
    text: expect.stringContaining('node is in holdover: no source has given the time for 8 polls'),
    page: expect.stringContaining('1 holdover'),
  });
});

test('an observed clock that is 900 ms off is not healthy, and its policy is proven all the same', async () => {
  const lab = createLab();
  lab.server(A);
  const node = await lab.node(from(A), { steer: false, clock: { offset: 0.9, frequency: 0 } });
  await lab.run(5 * MINUTE);
  expect(await viewsOf({ node })).toMatchObject({
    verdict: { phase: 'degraded', busy: false, planProven: true },
    nodes: [['unhealthy', 'inaccurate', null]],
    timeNodes: [['Inaccurate', 'ErrorTooLarge', true]],
    findings: ['not-steering node', 'error-bound node'],
    text: expect.stringMatching(/inaccurate .* 90\d ms +unhealthy/),
    page: expect.stringMatching(/Needs attention[^]*Worst error bound<\/dt><dd>90\d ms/),
  });
});

test('one local reference is healthy and not traceable at any depth, and a second is a problem', async () => {
  const lab = createLab();
  lab.server(A);
  const chain = await chainBelow(lab, 'local\nallow');
  const [apart, rival] = [await lab.node(from(A)), await lab.node('local')];
  await lab.run(10 * MINUTE);
  const [untraceable, shown] = [
    ['current', 'synchronised', 'top'],
    ['Synchronised', 'Synchronised', false],
  ];
  expect(await viewsOf({ ...chain, apart })).toMatchObject({
    verdict: { phase: 'converged' },
    nodes: [untraceable, untraceable, untraceable, ['current', 'synchronised', null]],
    timeNodes: [shown, shown, shown, ['Synchronised', 'Synchronised', true]],
    findings: [],
    text: expect.stringMatching(
      /TRACEABLE[^]*\nbottom .* no +current\napart .* yes +current[^]*3 nodes is not traceable/,
    ),
    page: expect.stringContaining('3 nodes is not traceable to UTC'),
  });
  expect(await viewsOf({ top: chain.top, rival })).toMatchObject({
    verdict: { phase: 'degraded', planProven: true },
    timeNodes: Array.from({ length: 2 }, () => ['Unsynchronised', 'UnreliableReference', false]),
    findings: ['unreliable-reference top', 'unreliable-reference rival'],
  });
  // The reference itself need not be part of the fleet.
  const { middle, bottom, top } = chain;
  expect((await viewsOf({ bottom, middle })).nodes.map((node) => node[2])).toEqual([
    top.host.address,
    top.host.address,
  ]);
});

test('a server that falls back on local takes its clients out of health, although their bounds are small', async () => {
  const lab = createLab();
  lab.server(A, { changes: [{ at: 10 * MINUTE, loss: 1 }] });
  const chain = await chainBelow(lab, `${from(A)}local distance 0.003`);
  await lab.run(HOUR);
  expect(chain.bottom.tracking().clockErrorBound).toBeLessThan(0.01);
  const [dependant, shown] = [
    ['unhealthy', 'unsynchronised', 'top'],
    ['Unsynchronised', 'UnreliableReference', false],
  ];
  expect(await viewsOf(chain)).toMatchObject({
    nodes: [['unhealthy', 'holdover', 'top'], dependant, dependant],
    timeNodes: [['Holdover', 'Holdover', false], shown, shown],
  });
});

test('the report of an agent that lacks the health fields is judged alike', async () => {
  const lab = createLab();
  const upstream = lab.server(A);
  const nodes = [
    await lab.node(from(A), { steer: false, clock: { offset: 0.9 } }),
    await lab.node(`${from(A)}local distance 0.003`),
    await lab.node('local'),
  ];
  for (const loss of [0, 1]) {
    upstream.route.loss = loss;
    await lab.run(HOUR);
    for (const status of nodes.map(({ daemon }) => daemon.status())) {
      const { synchronised, holdover, traceable, clockErrorBound, ...rest } = status.tracking;
      const { tracking } = withHealthFields({ ...status, tracking: { ...rest, synchronised: true } });
      expect(tracking).toMatchObject({
        synchronised,
        holdover,
        traceable,
        clockErrorBound: expect.closeTo(clockErrorBound, 6),
      });
    }
  }
});
