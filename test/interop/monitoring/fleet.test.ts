import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Registry } from 'prom-client';
import { beforeAll, expect, test } from 'vitest';
import { AGENT_METRICS } from '../../../agent/admin/metrics/catalogue.js';
import { ReconcileMetrics } from '../../../controller/targets/gitops/metrics.js';
import { FleetMetrics } from '../../../controller/targets/kubernetes/fleet-metrics.js';
import { Metrics } from '../../../controller/targets/kubernetes/runtime/metrics.js';
import { freePort } from '../../tools/addresses.js';
import { startBackground } from '../../tools/background.js';
import { Playbook, RunningFleet } from '../../tools/local-fleet.js';
import {
  DASHBOARD,
  fetchPrometheus,
  promtool,
  RULES,
  scrape,
  startPrometheus,
  SUCCESS,
} from './prometheus.fixture.js';

const [REJECTIONS, HALTS, FROZEN] = [
  'timefleet_agent_rejection_info',
  'timefleet_controller_halted_rollouts',
  'timefleet_controller_nodes{phase=~"frozen|failed"}',
];
/** The alerts whose series a healthy local fleet lacks. The test then breaks the fleet to bring out the first three. */
const EMPTY_WHEN_HEALTHY = {
  TimefleetRevisionRejected: 'no node has refused a revision',
  TimefleetRolloutHalted: 'no rollout has halted',
  TimefleetNodesNotCurrent: 'no node is frozen or has failed',
  TimefleetNodesUnhealthy: 'no node is unhealthy',
  TimefleetCommitNotApplied: 'only `timefleet reconcile` has its metrics',
};

const selectorsOf = (expression) => expression.match(/\b(timefleet_\w+|up\b)(\{[^}]*\})?/g);
/** With `bool`, a comparison keeps the series that it would drop. So an alert that does not fire has data too. */
const unfiltered = (expression) => expression.replace(/ (==|>|<) /g, ' $1 bool ').replace('unless', 'and');
const asGrafanaAsks = (expression) =>
  expression.replaceAll('$node', '.+').replaceAll('$__rate_interval', '1m');

beforeAll(fetchPrometheus, 600_000);

test('a real Prometheus answers every query of the dashboard and the rules from a local fleet', async () => {
  const [playbook, port] = [new Playbook(), await freePort()];
  const targetsFile = join(playbook.stateDirectory, 'prometheus-targets.json');
  mkdirSync(playbook.stateDirectory);
  const up = startBackground(
    'timefleet up',
    playbook.command('--metrics-listen', `${playbook.subnet}250:${port}`),
  );
  const fleet = new RunningFleet(playbook, up);
  await up.waitForLog(/Scrape targets for Prometheus are in .*prometheus-targets\.json/);
  const { api, query, dataOf } = await startPrometheus(targetsFile);
  const { nodes } = await fleet.until('convergence', ({ phase }) => phase === 'converged');
  await dataOf(`sum(timefleet_agent_synchronised{job="timefleet-agent"}) == ${nodes.length}`);
  await dataOf(`timefleet_controller_nodes{job="timefleet-controller",phase="current"} == ${nodes.length}`);

  const panels = DASHBOARD.panels.flatMap(({ targets = [] }) =>
    targets.map(({ expr }) => asGrafanaAsks(expr)),
  );
  const alerts = RULES.filter(({ alert }) => !EMPTY_WHEN_HEALTHY[alert]).map(({ expr }) => expr);
  expect(panels.length).toBeGreaterThan(20);
  for (const expression of [...panels, ...alerts.map(unfiltered), ...alerts.flatMap(selectorsOf)])
    await dataOf(expression);
  const [, selector, label] = /^label_values\((.*), (\w+)\)$/.exec(DASHBOARD.templating.list[1].query);
  expect(await api(`label/${label}/values?match[]=${encodeURIComponent(selector)}`)).toEqual(
    nodes.map(({ name }) => name).toSorted(),
  );

  for (const { name, status } of nodes) {
    await dataOf(`timefleet_agent_revision_info{instance="${name}",revision="${status.revision}"}`);
  }
  await dataOf('sum(timefleet_agent_server_authenticated_replies_total{mode="nts"}) > 0');
  await dataOf('time() - timefleet_controller_ring_last_rotation_timestamp_seconds > 0 < 600');
  for (const { name } of AGENT_METRICS) if (name !== REJECTIONS) await dataOf(name);
  // An alert on NAKs would remember for an hour what one stall of a busy machine can cause.
  for (const { expr } of RULES.filter(({ alert }) => !alert.endsWith('Naks'))) {
    await up.waitFor(`no result of ${expr}`, async () => (await query(expr)).length === 0);
  }

  const targets = JSON.parse(readFileSync(targetsFile, 'utf8'));
  for (const instance of ['controller', 'server-1', 'nts-ke-1', 'client-1']) {
    const [target] = targets.find(({ labels }) => labels.instance === instance).targets;
    const text = await up.waitFor(`the metrics of ${instance}`, () => scrape(target));
    expect(text).toContain('timefleet_');
    expect(text).not.toMatch(/[\da-f]{32}|PRIVATE KEY/i);
    expect(await promtool(['check', 'metrics'], text), instance).toMatchObject(SUCCESS);
  }

  const undo = playbook.edit('policy/servers.yaml', 'offset: 0s', 'offset: 2s');
  await dataOf('ALERTS{alertname="TimefleetRevisionRejected",reason="ShiftTooLarge",instance=~"server-."}');
  await dataOf('ALERTS{alertname="TimefleetRolloutHalted",reason="ShiftTooLarge"}');
  undo();
  await dataOf(`absent(${REJECTIONS}) and absent(${HALTS})`);
  playbook.edit('policy/clients.yaml', 'timeServer: servers', 'timeServer: nowhere');
  await dataOf(FROZEN);

  playbook.edit('inventory.yaml', `${playbook.subnet}22`, `${playbook.subnet}23`);
  await up.waitFor('a moved node to serve at its new address', () => scrape(`${playbook.subnet}23:${port}`));
  expect(readFileSync(targetsFile, 'utf8')).toContain(`${playbook.subnet}23:${port}`);
  expect(await up.stop()).toMatchObject({ code: 0 });
  expect(existsSync(targetsFile)).toBe(false);
});

test("promtool accepts the metrics of a cluster's controller and of reconcile, which has those of its alert", async () => {
  const metrics = new Metrics();
  const verdict = { phase: 'converged', tallies: [], halts: [] };
  new FleetMetrics(metrics).note({ verdict, rings: [], state: {} }, 0.1);
  metrics.apiSeconds.observe({ verb: 'get' }, 0.1);
  const registry = new Registry();
  const status = {
    state: 'applied',
    head: 'a',
    applied: 'a',
    gitError: null,
    hosts: { current: 1 },
    finishedAt: null,
    nextRotation: null,
  };
  new ReconcileMetrics(registry, () => status).countPass();
  for (const each of [metrics.registry, registry]) {
    expect(await promtool(['check', 'metrics'], await each.metrics())).toMatchObject(SUCCESS);
  }
  for (const selector of selectorsOf(RULES.find(({ alert }) => alert === 'TimefleetCommitNotApplied').expr)) {
    expect(await registry.metrics()).toContain(`\n${selector} 1\n`);
  }
});

test.each([
  ['0.0.0.0:10123', 'Give a loopback address and a port'],
  ['NET1:10123', '--metrics-listen already has'],
])('timefleet up refuses --metrics-listen %s', async (address, message) => {
  const playbook = new Playbook();
  const { code, stderr } = await playbook.once('--metrics-listen', address.replace('NET', playbook.subnet));
  expect([code === 0, stderr]).toEqual([false, expect.stringContaining(message)]);
});
