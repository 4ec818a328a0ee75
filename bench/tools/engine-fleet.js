// Takes a fleet through one rollout with the engine alone, and prints what that cost as JSON.
// It is a process of its own, so that its CPU time and peak memory are the engine's and the model nodes'.
import { createHash } from 'node:crypto';
import { FleetEngine } from '../../dist/controller/engine/engine.js';
import { compile } from '../../dist/controller/policy/compile/compile.js';

const SIZE = Number(process.argv[2]);
const SERVERS = 4;

const resource = (kind, name, role, spec) => ({
  apiVersion: 'timefleet.dev/v1alpha1',
  kind,
  metadata: { name },
  spec: { nodeSelector: { matchLabels: { role } }, ...spec },
});
const policyWith = (maxPoll) =>
  [
    resource('TimeSource', 'upstream', 'server', { sources: [{ server: '192.0.2.1', maxPoll }] }),
    resource('NTSKeyRotation', 'core', 'server', { nodeSelector: undefined }),
    resource('TimeServer', 'core', 'server', {
      allow: ['10.0.0.0/8'],
      nts: { keyRotationRef: { name: 'core' } },
    }),
    resource('TimeSource', 'clients', 'client', { sources: [{ timeServer: 'core', maxPoll }] }),
  ].map((each) => JSON.parse(JSON.stringify(each)));

const nodes = Array.from({ length: SIZE }, (_, index) => ({
  name: `node-${index}`,
  address: `10.${index >> 14}.${(index >> 7) & 127}.${1 + (index & 127)}`,
  labels: { role: index < SERVERS ? 'server' : 'client' },
  stateDirectory: '/var/lib/timefleet',
}));
const sourceAt = (address) => ({ name: address, address, port: 123, reach: 255, state: 'combined' });
const statuses = new Map(
  nodes.map(({ name }, index) => {
    const addresses = index < SERVERS ? ['192.0.2.1'] : nodes.slice(0, SERVERS).map(({ address }) => address);
    const tracking = {
      synchronised: true,
      traceable: true,
      source: addresses[0],
      reason: null,
      errorBound: 0.001,
    };
    return [
      name,
      {
        revision: null,
        pending: null,
        rejected: null,
        tracking,
        sources: addresses.map(sourceAt),
        keyRings: [],
        probes: [],
      },
    ];
  }),
);

const engine = new FleetEngine({ compile, distrustsNodes: true });
/** The reports that are on their way, oldest first. */
const reports = [];
let nextReport = 0;

function report(name, news) {
  statuses.set(name, { ...statuses.get(name), ...news });
  reports.push([name, statuses.get(name)]);
}

/** A model node takes rings and answers probes at once, and reports a revision first on trial and then running. */
function deliver({ affected, deliveries, ringDeliveries, probes }) {
  for (const name of affected) {
    const [delivery, rings, asked] = [deliveries.get(name), ringDeliveries.get(name), probes.get(name)];
    const status = statuses.get(name);
    const held = rings?.map((ring) => ({
      ...ring,
      awaited: false,
      fingerprint: createHash('sha256').update(ring.ntskeys).digest('hex'),
    }));
    if (held && JSON.stringify(held) !== JSON.stringify(status.keyRings)) report(name, { keyRings: held });
    if (asked?.some(({ id }) => !status.probes.some((each) => each.id === id))) {
      report(name, { probes: asked.map(({ id }) => ({ id, state: 'reached', detail: null })) });
    }
    if (!delivery || status.revision === delivery.revision.id) continue;
    report(name, { pending: { revision: delivery.revision.id, attempt: delivery.attempt } });
    report(name, { pending: null, revision: delivery.revision.id });
  }
}

/** Steps with up to `batch` reports at a time until the fleet has converged. Gives the time of each step with a report. */
async function rollOut(policy, batch, first = []) {
  const times = [];
  for (let news = first; ;) {
    const started = performance.now();
    const step = await engine.step({ policy, nodes, observations: new Map(news) });
    if (news.length > 0) times.push(performance.now() - started);
    deliver(step);
    news = reports.slice(nextReport, nextReport + batch);
    reports.fill(undefined, nextReport, (nextReport += news.length));
    if (news.length > 0 || step.changed.length > 0 || step.haveSecretsChanged) continue;
    if (step.verdict.phase !== 'converged')
      throw new Error(`The fleet is stuck: ${JSON.stringify(step.verdict.tallies)}`);
    return times;
  }
}

await rollOut(policyWith(10), 1000, [...statuses]);
const before = { cpu: process.cpuUsage(), revision: statuses.get(nodes.at(-1).name).revision };
const times = (await rollOut(policyWith(9), 1)).toSorted((a, b) => a - b);
const { user, system } = process.cpuUsage(before.cpu);
console.log(
  JSON.stringify({
    changedNodes: [...statuses.values()].filter(
      ({ revision }, index) => index < SERVERS || revision !== before.revision,
    ).length,
    cpuSeconds: (user + system) / 1e6,
    peakBytes: process.resourceUsage().maxRSS * 1024,
    reports: times.length,
    meanMs: times.reduce((sum, time) => sum + time) / times.length,
    p99Ms: times[Math.floor(times.length * 0.99)],
    longestMs: times.at(-1),
  }),
);
