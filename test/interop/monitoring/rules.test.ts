import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { tempFolder } from '../../tools/temp-folder.js';
import { fetchPrometheus, promtool, RULE_FILE, RULES, SUCCESS } from './prometheus.fixture.js';

const DAY = 86_400;
const agent = (name, labels = '') => `timefleet_agent_${name}{instance="a",${labels}}`;
const controller = (name, labels) => `timefleet_controller_${name}{${labels}}`;
const reach = (source) => agent('source_reach_ratio', `source="${source}",address="192.0.2.1:123"`);
const certificate = agent('certificate_expiry_timestamp_seconds', 'name="ntp.test"');
const controllerUp = (pod) => `up{job="timefleet-controller",instance="${pod}",pod="${pod}"}`;
const [applied, gitUp] = ['state{instance="git",state="applied"}', 'git_up{instance="git"}'].map(
  (name) => `timefleet_reconcile_${name}`,
);
const [naks, requests] = [agent('server_nts_naks_total'), agent('server_requests_total')];
const sourceNaks = agent('source_nts_naks_total', 'source="s"');
const ofSource = { instance: 'a', source: 's', address: '192.0.2.1:123' };

/**
 * Each is an alert, the minute from which it must fire, its labels and summary, the series that make it fire
 * and some that must not. A number stands for a constant, and samples are a minute apart from time 0.
 */
const CASES = [
  [
    'Unsynchronised',
    10,
    { instance: 'a' },
    'a is not synchronised.',
    { [agent('synchronised')]: 0 },
    { [agent('synchronised')]: '0x8 1x100' },
  ],
  [
    'Holdover',
    5,
    { instance: 'a' },
    'a is in holdover.',
    { [agent('holdover')]: 1 },
    { [agent('holdover')]: '1x3 0x100' },
  ],
  [
    'ErrorBoundHigh',
    15,
    { instance: 'a' },
    'The clock of a may be wrong by 250ms.',
    { [agent('clock_error_bound_seconds')]: 0.25 },
    { [agent('clock_error_bound_seconds')]: 0.09 },
  ],
  [
    'SourceUnreachable',
    30,
    ofSource,
    'a gets no answer from s.',
    { [reach('s')]: 0, [reach('t')]: 1 },
    { [reach('s')]: 0.125 },
  ],
  [
    'NoReachableSource',
    5,
    { instance: 'a' },
    'a reaches none of its sources.',
    { [reach('s')]: 0, [reach('t')]: 0 },
    { [reach('s')]: 0, [reach('t')]: 0.5 },
  ],
  [
    'AgentProblems',
    30,
    { instance: 'a' },
    'a reports a problem.',
    { [agent('problems')]: 1 },
    { [agent('problems')]: 0 },
  ],
  [
    'AgentDown',
    5,
    { instance: 'a', job: 'timefleet-agent' },
    'The agent on a does not answer.',
    { 'up{job="timefleet-agent",instance="a"}': 0 },
    { 'up{job="timefleet-agent",instance="a"}': 1, 'up{job="other"}': 0 },
  ],
  [
    'RevisionRejected',
    5,
    { instance: 'a', reason: 'ShiftTooLarge' },
    'a refused a revision: ShiftTooLarge.',
    { [agent('rejection_info', 'reason="ShiftTooLarge"')]: 1 },
    { [agent('rejection_info', 'reason="ShiftTooLarge"')]: '1 1 stale' },
  ],
  [
    'RolloutHalted',
    5,
    { reason: 'Timeout' },
    'A rollout has halted: Timeout.',
    { [controller('halted_rollouts', 'reason="Timeout"')]: 1 },
    { [controller('halted_rollouts', 'reason="Timeout"')]: '1 1 stale' },
  ],
  [
    'RolloutStalled',
    60,
    { phase: 'progressing' },
    'A rollout has been under way for an hour.',
    { [controller('fleet_phase', 'phase="progressing"')]: 1 },
    {
      [controller('fleet_phase', 'phase="progressing"')]: '1x50 0x100',
      [controller('fleet_phase', 'phase="converged"')]: 1,
    },
  ],
  [
    'NodesNotCurrent',
    15,
    { phase: 'frozen' },
    'Nodes are frozen, and do not follow the policy.',
    { [controller('nodes', 'phase="frozen"')]: 2 },
    { [controller('nodes', 'phase="current"')]: 2 },
  ],
  [
    'NodesUnhealthy',
    15,
    { phase: 'unhealthy' },
    'Nodes follow the policy, and their clocks are not synchronised within its maxError.',
    { [controller('nodes', 'phase="unhealthy"')]: 1 },
    { [controller('nodes', 'phase="current"')]: 9 },
  ],
  [
    'CommitNotApplied',
    60,
    { instance: 'git', state: 'applied' },
    'git cannot bring the fleet in line with its repository.',
    { [applied]: 0, [gitUp]: 1 },
    { [applied]: 1, [gitUp]: 1 },
  ],
  [
    'CommitNotApplied',
    60,
    { instance: 'git' },
    'git cannot bring the fleet in line with its repository.',
    { [applied]: 1, [gitUp]: 0 },
    { [applied]: 1, [gitUp]: '0x30 1x100' },
  ],
  [
    'ControllerDown',
    10,
    { job: 'timefleet-controller' },
    'No controller answers.',
    { [controllerUp('x')]: 0 },
    { [controllerUp('x')]: 0, [controllerUp('y')]: 1 },
  ],
  [
    'ControllerDown',
    11,
    { job: 'timefleet-controller' },
    'No controller answers.',
    { [controllerUp('x')]: '1 stale' },
    { 'up{job="timefleet-agent"}': 1 },
  ],
  [
    'KeyRotationOverdue',
    16,
    { instance: 'a', ring: 'r' },
    'The ring r on a is a whole interval late.',
    { [agent('ring_stale_timestamp_seconds', 'ring="r"')]: 630 },
    { [agent('ring_stale_timestamp_seconds', 'ring="r"')]: '630+60x100' },
  ],
  [
    'RingMembersBehind',
    15,
    { ring: 'r', standing: 'silent' },
    'Members of the ring r are silent.',
    { [controller('ring_members_behind', 'ring="r",standing="silent"')]: 1 },
    {
      [controller('ring_members_behind', 'ring="r",standing="silent"')]: 0,
      [controller('ring_members_behind', 'ring="r",standing="waiting"')]: 1,
    },
  ],
  [
    'CertificateExpiring',
    60,
    { instance: 'a', name: 'ntp.test' },
    'The certificate for ntp.test on a has under 14 days left.',
    { [certificate]: 13 * DAY },
    { [certificate]: 15 * DAY },
  ],
  [
    'CertificateExpired',
    12,
    { instance: 'a', name: 'ntp.test' },
    'The certificate for ntp.test on a has expired.',
    { [certificate]: 630 },
    { [certificate]: DAY },
  ],
  [
    'ServerNtsNaks',
    16,
    { instance: 'a' },
    'a refuses the cookies of over 1% of its requests.',
    { [naks]: '0+20x100', [requests]: '0+1000x100' },
    { [naks]: '0+5x100', [requests]: '0+1000x100' },
  ],
  [
    'ClientNtsNaks',
    16,
    { instance: 'a', source: 's' },
    's keeps refusing the cookies of a.',
    { [sourceNaks]: '0+3x100' },
    { [sourceNaks]: '0x20 1x100' },
  ],
];

const inputOf = (series) =>
  Object.entries(series).map(([name, values]) => ({
    series: name,
    values: typeof values === 'number' ? `${values}x100` : values,
  }));

function testsOf(rule, [name, minute, labels, summary, firing, quiet]) {
  const at = (time, ...alerts) => ({ eval_time: `${time}m`, alertname: rule.alert, exp_alerts: alerts });
  const alert = {
    exp_labels: { ...labels, ...rule.labels },
    exp_annotations: { ...rule.annotations, summary },
  };
  return [
    {
      name: `${name} fires`,
      interval: '1m',
      input_series: inputOf(firing),
      alert_rule_test: [at(minute - 1), at(minute, alert)],
    },
    {
      name: `${name} is quiet`,
      interval: '1m',
      input_series: inputOf(quiet),
      alert_rule_test: [at(minute), at(minute + 15)],
    },
  ];
}

beforeAll(fetchPrometheus, 600_000);

test('promtool accepts the rules', async () => {
  expect(await promtool(['check', 'rules', '--lint-fatal', RULE_FILE])).toMatchObject(SUCCESS);
});

test('each alert fires when it should, no sooner, and not on a near miss', async () => {
  const folder = tempFolder();
  const write = (name, content) => {
    writeFileSync(join(folder, name), JSON.stringify(content));
    return join(folder, name);
  };
  // A file for each rule, as promtool evaluates every rule that it is given at every minute of every case.
  const files = RULES.map((rule) => {
    const tests = CASES.filter(([name]) => name === rule.alert.replace('Timefleet', '')).flatMap((each) =>
      testsOf(rule, each),
    );
    expect(tests, rule.alert).not.toEqual([]);
    const rules = write(`${rule.alert}.yaml`, { groups: [{ name: 'one', rules: [rule] }] });
    return write(`${rule.alert}.test.yaml`, { rule_files: [rules], tests });
  });
  expect(await promtool(['test', 'rules', ...files])).toMatchObject(SUCCESS);
});
