import { A, B, C, createLab, MINUTE, servers } from '../../../agent/simulation/lab.fixture.js';
import { takeSnapshot } from '../status/take-snapshot.js';

const TARGET = { kind: 'kubernetes', name: 'https://cluster.example:6443' };

/** Six simulated nodes: two servers, and four clients, one of which is cut off and one down. */
export async function smallFleet() {
  const lab = createLab();
  for (const address of [A, B]) lab.server(address);
  lab.network.names.set('pool.example', [A, B]);
  const upstream = `pool pool.example iburst maxsources 2\n${servers([C])}allow`;
  const core = [await lab.node(upstream), await lab.node(upstream)];
  const inner = servers(core.map(({ host }) => host.address));
  const clients = [
    await lab.node(inner),
    await lab.node(inner),
    await lab.node(servers([C])),
    await lab.node(''),
  ];
  await lab.run(10 * MINUTE);
  const nodes = [...core, ...clients].map(({ host, daemon }, index) => ({
    name: index < 2 ? `ntp-${index + 1}` : `worker-${index - 1}`,
    address: host.address,
    phase: 'current',
    state: 'synchronised',
    detail: null,
    planned: index < 2 ? '3fa85f64c1' : '9b2e07d4aa',
    status: { ...daemon.status(), revision: index < 2 ? '3fa85f64c1' : '9b2e07d4aa' },
  }));
  Object.assign(nodes[4], { phase: 'unhealthy', state: 'unsynchronised', detail: 'is not synchronised' });
  Object.assign(nodes[5], { phase: 'down', state: 'down', detail: 'has missed 3 heartbeats', status: null });
  return snapshotOf(nodes);
}

export function snapshotOf(nodes, more = {}) {
  return takeSnapshot(TARGET, { phase: 'degraded', busy: false, halts: [], nodes, ...more });
}

/** The small fleet, with its servers made `sites` pairs and its clients multiplied. */
export function enlarged({ nodes: [first, second, client, , cutOff, down] }, total, sites) {
  const addressOf = (index) => `10.0.${index >> 8}.${index & 255}`;
  const nodes = Array.from({ length: total }, (_, index) => {
    const address = addressOf(index);
    if (index < 2 * sites) return { ...[first, second][index % 2], name: `ntp-${index}`, address };
    const name = `ip-${address.replaceAll('.', '-')}.eu-west-1.compute.internal`;
    if (index % 400 < 2) return { ...[cutOff, down][index % 400], name, address };
    const sources = client.status.sources.map((source, place) => {
      const server = addressOf(2 * (index % sites) + place);
      return { ...source, name: server, address: server };
    });
    return { ...client, name, address, status: { ...client.status, sources } };
  });
  return snapshotOf(nodes);
}
