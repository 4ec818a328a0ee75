import { expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { createLab } from '../../simulation/lab.fixture.js';
import { SimulatedHost } from '../../simulation/simulated-host.js';
import { appearanceOf, essenceOf, timeNodeStatusOf } from './node-report.js';

const NODE = { metadata: { name: 'a', generation: 1 } };

test("a node's hardware and clocks are reported, and cause no write while they stay as they are", async () => {
  const lab = createLab({ seed: 1 });
  const host = new SimulatedHost(lab.world, lab.network, '10.0.0.1', { offset: 0.01, frequency: 1e-5 });
  host.phcs.add('/dev/ptp0', { noise: 1e-7 });
  host.nics.add('eth0', { phc: '/dev/ptp0' });
  const daemon = await host.startDaemon(configFrom('refclock PHC /dev/ptp0 poll 2 refid PTP'));
  const seen = () => [essenceOf(daemon.status(), NODE), appearanceOf(daemon.status())];
  await lab.run(60);
  expect(timeNodeStatusOf(daemon.status(), NODE, undefined, new Date()).report).toMatchObject({
    tracking: { source: 'PTP' },
    sources: [{ address: 'PTP', port: 0, state: 'selected' }],
    hardware: { interfaces: [{ name: 'eth0', phc: '/dev/ptp0', transmit: true, enabled: false }] },
  });
  const [essence, appearance] = seen();
  await lab.run(300);
  expect(seen()).toEqual([essence, appearance]);

  host.nics.remove('eth0');
  await lab.run(300);
  expect(seen()[0]).toBe(essence);
  expect(seen()[1]).not.toBe(appearance);
});
