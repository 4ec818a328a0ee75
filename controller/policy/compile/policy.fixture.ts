import { fieldName } from '../model/report.js';

const builder = (kind) => (name, spec) => ({
  apiVersion: 'timefleet.dev/v1alpha1',
  kind,
  metadata: { name },
  spec,
});

export const timeSource = builder('TimeSource');
export const keyRotation = builder('NTSKeyRotation');
export const timeServer = (name, spec) => builder('TimeServer')(name, { allow: ['10.0.0.0/8'], ...spec });

export const role = (name) => ({ nodeSelector: { matchLabels: { role: name } } });

export function node(name, address, roleName, more = {}) {
  return { name, address, labels: { role: roleName }, stateDirectory: '/var/lib/timefleet', ...more };
}

export const NODES = [
  node('ref', '10.0.0.1', 'reference'),
  node('s1', '10.0.1.1', 'server'),
  node('s2', '10.0.1.2', 'server'),
  node('c1', '10.0.2.1', 'client'),
];

/** A reference, two servers and a client. */
export const TIERS = [
  timeServer('reference', { ...role('reference'), local: { stratum: 8 }, port: 1123 }),
  timeSource('servers', { ...role('server'), sources: [{ timeServer: 'reference' }] }),
  timeServer('core', role('server')),
  timeSource('clients', { ...role('client'), sources: [{ timeServer: 'core', minPoll: 4 }] }),
];

export function linesOf(plan, name) {
  return plan.nodes
    .get(name)
    .revision.config.split('\n')
    .filter((line) => /^[a-z]/.test(line));
}

/** Each error as `Reason Kind/name path`. */
export function errorsOf({ problems }) {
  return problems
    .filter(({ severity }) => severity === 'error')
    .map((each) => `${each.reason} ${fieldName(each)}`);
}

export const secret = (name, stringData) => ({
  apiVersion: 'v1',
  kind: 'Secret',
  metadata: { name },
  stringData,
});
