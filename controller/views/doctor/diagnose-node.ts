import type { NodeStatus, SourceStatus } from '../../../agent/shared/node/status.js';
import { applyRules, type DoctorRule, type Finding, isError } from './finding.js';
import { NODE_RULES } from './node-rules.js';
import { isDuplicate } from './shared-servers.js';
import { SOURCE_RULES } from './source-rules.js';

/** So that a node without the time never passes for healthy, whatever the cause. */
export const LAST_RULES: DoctorRule<NodeStatus>[] = [
  {
    id: 'unsynchronised',
    severity: 'error',
    find: ({ tracking }) => !tracking.synchronised && (tracking.reason ?? 'it gives no reason'),
    remedy:
      'Just after a start or a jump of the clock, wait: the first update takes seconds with iburst, and a few polls without. "timefleet selectdata" shows where each source stands.',
  },
];

/** `now` is in Unix milliseconds. */
export function diagnoseNode(status: NodeStatus, now: number): Finding[] {
  const findings = [
    ...status.sources.flatMap((source) => diagnoseSource(source, status)),
    ...applyRules(NODE_RULES, { ...status, now }),
  ];
  return findings.some(isError) ? findings : [...applyRules(LAST_RULES, status), ...findings];
}

/** Such a line is not silent. Servers that share one config each have a line for themselves. */
function isLeftOut(source: SourceStatus): boolean {
  return isDuplicate(source) || source.detail?.endsWith('it is this node itself') === true;
}

function diagnoseSource(source: SourceStatus, status: NodeStatus): Finding[] {
  // A source on trial is the rollout's to judge.
  const rule =
    source.state !== 'trial' &&
    !isLeftOut(source) &&
    SOURCE_RULES.find(({ shows }) => shows(source, status.tracking));
  if (!rule) return [];
  const { name, address, port, detail, state } = source;
  const label = address === null || address === name || port === 0 ? name : `${name} (${address})`;
  const severity = status.tracking.synchronised ? 'warning' : 'error';
  return [
    { rule: rule.id, severity, node: null, message: `${label}: ${detail ?? state}`, remedy: rule.remedy },
  ];
}
