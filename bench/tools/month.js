// Prints the heap in use after each of 30 simulated days of a client with four servers. Needs --expose-gc.
import { configFrom } from '../../dist/agent/shared/config/load.js';
import { addServer } from '../../dist/agent/simulation/scenario.js';
import { SimulatedHost } from '../../dist/agent/simulation/simulated-host.js';
import { SimulatedNetwork } from '../../dist/agent/simulation/simulated-network.js';
import { World } from '../../dist/agent/simulation/world.js';
import { instantFromDate } from '../../dist/agent/shared/time.js';

const world = new World(instantFromDate(new Date('2027-03-01')), 1);
const network = new SimulatedNetwork(world);
const addresses = [1, 2, 3, 4].map((last) => `192.0.2.${last}`);
for (const address of addresses)
  addServer(world, network, { address, delay: 0.01, jitterOut: 1e-3, jitterBack: 1e-3, loss: 0.02 });
network.names.set('pool.example', addresses);
const host = new SimulatedHost(world, network, '198.18.0.1', { offset: 0.01, frequency: 1e-5, wander: 1e-9 });
const daemon = await host.startDaemon(configFrom('pool pool.example iburst\ndriftfile /drift'));
const heaps = [];
for (let day = 0; day < 30; day++) {
  await world.run(86_400);
  // The simulation keeps the log in memory, and a real daemon does not.
  host.log.length = 0;
  globalThis.gc();
  heaps.push(process.memoryUsage().heapUsed);
}
process.stdout.write(JSON.stringify({ heaps, synchronised: daemon.status().tracking.synchronised }));
