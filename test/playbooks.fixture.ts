import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { configFrom } from '../agent/shared/config/load.js';
import { createLab } from '../agent/simulation/lab.fixture.js';
import { SimulatedHost } from '../agent/simulation/simulated-host.js';
import { FleetEngine } from '../controller/engine/engine.js';
import { compile } from '../controller/policy/compile/compile.js';
import { loadInventory, nodeOfHost } from '../controller/policy/inventory/load-inventory.js';
import { loadPolicy, planPolicy } from '../controller/policy/load/load-policy.js';
import { CHECKOUT } from './tools/checkout.js';
import { cleanUp } from './tools/clean-up.js';

export const POOL = [1, 2, 3, 4].map((last) => `203.0.113.${last}`);

export async function readPlaybook(name, inventory = 'inventory.yaml') {
  const folder = join(CHECKOUT, 'playbooks', name);
  const { hosts, problems } = await loadInventory(join(folder, inventory));
  const policy = await loadPolicy([join(folder, 'policy')]);
  const nodes = hosts.map(nodeOfHost);
  const planned = planPolicy(policy, nodes);
  expect([...problems, ...planned.problems]).toEqual([]);
  return { nodes, resources: policy.resources, plan: planned.plan };
}

/**
 * A playbook's hosts as blank daemons with wrong clocks, under the real rollout machines. Playbooks name
 * public servers, so this world is wholly simulated, names included: it opens no socket.
 * `equip` gives a host its devices before its daemon starts.
 */
export async function simulatePlaybook(
  name,
  { start = '2027-03-01T00:00:00Z', seed = 1, equip = (_host, _node) => {} } = {},
) {
  const { nodes, resources } = await readPlaybook(name);
  const lab = createLab({ start, seed });
  const { world, network } = lab;
  let skipped = 0;
  const clocks = [
    vi.spyOn(performance, 'now').mockImplementation(() => world.elapsed * 1000),
    vi
      .spyOn(Date, 'now')
      .mockImplementation(() => Date.parse(start) + Math.round((world.elapsed + skipped) * 1000)),
  ];
  cleanUp(() => clocks.forEach((clock) => clock.mockRestore()));
  const pool = POOL.map((address) => lab.server(address, { delay: 0.01, jitterOut: 5e-4, jitterBack: 5e-4 }));
  network.names.set('pool.ntp.org', POOL);

  const hosts = {};
  for (const [index, node] of nodes.entries()) {
    const clock = { offset: 5 - 3 * index, frequency: 1e-5 * (index - 2), wander: 1e-9 };
    const host = new SimulatedHost(world, network, node.address, clock);
    equip(host, node);
    const daemon = await host.startDaemon(configFrom(''), { stateDirectory: node.stateDirectory });
    hosts[node.name] = { host, daemon, clock: host.clock, tracking: () => daemon.status().tracking };
  }

  const engine = new FleetEngine({ compile });
  async function turn() {
    const observations = new Map(nodes.map((node) => [node.name, hosts[node.name].daemon.status()]));
    const result = await engine.step({ policy: resources, nodes, observations });
    for (const [node, rings] of result.ringDeliveries) hosts[node].daemon.deliverRings(rings);
    for (const [node, delivery] of result.deliveries) hosts[node].daemon.deliver(delivery);
    return result;
  }

  /** Turns the machines until all nodes pass their gates, and returns the seconds that it took. */
  async function rollOut() {
    const began = world.elapsed;
    for (;;) {
      const { verdict, rings } = await turn();
      const shown = JSON.stringify([...verdict.nodes]);
      expect(verdict.halts).toEqual([]);
      if (verdict.phase === 'converged' && rings.every(({ waiting }) => waiting.length === 0))
        return world.elapsed - began;
      expect(world.elapsed - began, shown).toBeLessThan(900);
      await lab.run(5);
    }
  }

  /** Moves the controller's calendar alone, which is quicker than simulating the wait. */
  const skip = (seconds) => void (skipped += seconds);

  return { lab, pool, hosts, all: Object.values(hosts), rollOut, skip };
}
