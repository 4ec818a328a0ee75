import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { minus } from '../agent/shared/time.js';
import { DAY, HOUR, MINUTE } from '../agent/simulation/lab.fixture.js';
import { POOL, readPlaybook, simulatePlaybook } from './playbooks.fixture.js';
import { CHECKOUT } from './tools/checkout.js';

// interop/rendered-configs.test.ts puts every playbook through chronyd, and local-fleet.test.ts runs `local`.
const TIMEOUT = 5 * MINUTE;
const worst = (nodes, truth = 0) => Math.max(...nodes.map(({ clock }) => Math.abs(clock.error - truth)));
const addresses = ({ daemon }) =>
  daemon
    .status()
    .sources.map(({ address }) => address)
    .toSorted((a, b) => a.localeCompare(b));
const SERVERS = ['10.0.0.11', '10.0.0.12', '10.0.0.13'];

function cutOff({ host, daemon }) {
  daemon.stop();
  host.route = { ...host.route, loss: 1 };
}

test('no playbook is left without a test', () => {
  const folder = join(CHECKOUT, 'playbooks');
  const names = readdirSync(folder).filter((name) => existsSync(join(folder, name, 'policy')));
  expect(names.toSorted()).toEqual([
    'air-gapped',
    'cloud',
    'cloud-phc',
    'datacentre',
    'gps',
    'leap-smear',
    'local',
    'pool-clients',
    'split-nts',
    'two-tier',
  ]);
});

test('pool-clients: every host gets the time, although one pool member lies', async () => {
  const { lab, pool, all, rollOut } = await simulatePlaybook('pool-clients');
  pool[0].offset = 30;
  expect(await rollOut()).toBeLessThan(TIMEOUT);
  await lab.run(10 * MINUTE);
  expect(worst(all)).toBeLessThan(2e-3);
});

test('two-tier: clients ask only the servers, and outlast the loss of one', async () => {
  const { lab, hosts, rollOut } = await simulatePlaybook('two-tier');
  expect(await rollOut()).toBeLessThan(TIMEOUT);
  expect([addresses(hosts.ntp1), addresses(hosts.app1)]).toEqual([POOL, SERVERS]);
  cutOff(hosts.ntp1);
  await lab.run(20 * MINUTE);
  expect(hosts.app1.tracking()).toMatchObject({ synchronised: true, stratum: 3 });
  expect(worst([hosts.app1, hosts.app2])).toBeLessThan(2e-3);
});

test('two-tier: its Ansible inventory gives the same revisions', async () => {
  const revisions = async (inventory) =>
    [...(await readPlaybook('two-tier', inventory)).plan.nodes].map(([name, { revision }]) => [
      name,
      revision.id,
    ]);
  expect(await revisions('inventory.ini')).toEqual(await revisions('inventory.yaml'));
});

test('split-nts: workers get authenticated time from the servers, across a key rotation', async () => {
  const { lab, hosts, rollOut, skip } = await simulatePlaybook('split-nts');
  const expectAuthenticated = () => {
    const { sources, tracking } = hosts['worker-1'].daemon.status();
    expect(addresses(hosts['worker-1'])).toEqual(SERVERS);
    expect(sources).toMatchObject(
      SERVERS.map(() => ({ authentication: { mode: 'nts', naks: 0, handshakes: 1 } })),
    );
    expect(tracking.synchronised).toBe(true);
    expect(worst([hosts['worker-1'], hosts['worker-2']])).toBeLessThan(5e-3);
  };
  expect(await rollOut()).toBeLessThan(TIMEOUT);
  await lab.run(5 * MINUTE);
  expectAuthenticated();
  const before = hosts['server-1'].daemon.status().keyRings;
  skip(DAY);
  await rollOut();
  await lab.run(20 * MINUTE);
  expect(hosts['server-1'].daemon.status().keyRings).not.toEqual(before);
  expectAuthenticated();
});

test.each([1, 2])(
  'air-gapped: converges from blank, elects one leader and fails over (seed %i)',
  async (seed) => {
    const { lab, hosts, all, rollOut } = await simulatePlaybook('air-gapped', { seed });
    const leaders = (nodes) =>
      nodes.filter((node) => node.tracking().source === 'local').map(({ host }) => host.address);
    expect(await rollOut()).toBeLessThan(2 * TIMEOUT);
    expect(leaders(all)).toEqual([SERVERS[0]]);
    expect(worst(all, hosts.ntp1.clock.error)).toBeLessThan(0.1);
    await lab.run(10 * MINUTE);
    expect(worst(all, hosts.ntp1.clock.error)).toBeLessThan(1e-3);

    cutOff(hosts.ntp1);
    await lab.run(10 * MINUTE);
    const rest = all.slice(1);
    expect(leaders(rest)).toEqual([SERVERS[1]]);
    expect(rest.map((node) => node.tracking().synchronised)).toEqual([true, true, true, true]);
    expect(worst(rest, hosts.ntp2.clock.error)).toBeLessThan(1e-3);
  },
);

test('leap-smear: a leap second reaches clients slowly, with no step', async () => {
  const { lab, pool, hosts, all, rollOut } = await simulatePlaybook('leap-smear', {
    start: '2027-12-31T23:40:00Z',
  });
  const leapAt = 20 * MINUTE;
  for (const server of pool) {
    server.tamper = (reply) => [{ ...reply, leap: lab.world.elapsed < leapAt ? 1 : 0 }];
    // True time runs on evenly, so after the leap UTC is a second behind it.
    lab.world.after(leapAt, () => (server.offset = -1));
  }
  expect(await rollOut()).toBeLessThan(TIMEOUT);
  await lab.run(leapAt - 10 - lab.world.elapsed);
  // Fewer daemons are quicker to simulate.
  for (const node of [hosts.ntp3, hosts.app2]) cutOff(node);
  const clients = [hosts.app1];
  expect([hosts.ntp1, ...clients].map((node) => node.tracking().leap)).toEqual(['insert', 'normal']);
  const boots = all.map(({ clock }) => clock.monotonicOffset());
  let fastest = 0;
  lab.world.everySecond(() => (fastest = Math.max(fastest, Math.abs(hosts.app1.clock.rateError))));
  // Its first two hours. The daemon's own scenarios follow a smear to its end.
  for (const [since, expected] of [
    [MINUTE, 0],
    [HOUR, -0.0066],
    [2 * HOUR, -0.0265],
  ]) {
    await lab.run(leapAt + since - lab.world.elapsed);
    expect(worst(clients, expected)).toBeLessThan(3e-3);
  }
  expect(worst([hosts.ntp1, hosts.ntp2], -1)).toBeLessThan(3e-3);
  expect(fastest).toBeLessThan(1e-3);
  for (const [index, { clock }] of all.entries())
    expect(minus(clock.monotonicOffset(), boots[index])).toBeCloseTo(0, 6);
});

test("cloud: each VM follows its own provider's service", async () => {
  const { lab, all, rollOut } = await simulatePlaybook('cloud');
  for (const address of ['169.254.169.123', '169.254.169.254']) lab.server(address);
  lab.network.names.set('metadata.google.internal', ['169.254.169.254']);
  expect(await rollOut()).toBeLessThan(TIMEOUT);
  await lab.run(10 * MINUTE);
  expect(all.map(addresses)).toEqual([['169.254.169.123'], ['169.254.169.123'], ['169.254.169.254'], POOL]);
  expect(worst(all)).toBeLessThan(2e-3);
});
