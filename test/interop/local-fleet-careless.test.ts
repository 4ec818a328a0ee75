import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { TIMEFLEET } from '../tools/checkout.js';
import { Playbook } from '../tools/local-fleet.js';
import { outputOf } from '../tools/run.js';
import { startSkewedServer } from '../tools/skewed-server.js';

vi.setConfig({ testTimeout: 120_000 });

const resource = (kind, name, spec) => ({
  apiVersion: 'timefleet.dev/v1alpha1',
  kind,
  metadata: { name },
  spec,
});
const role = (name) => ({ matchLabels: { role: name } });
const FAST = { minPoll: -2, maxPoll: 0 };

const upstream = ({ address, port }, more = {}) =>
  resource('TimeSource', 'upstream', {
    nodeSelector: role('server'),
    sources: [{ server: address, port, ...FAST }],
    rollout: { timeout: '20s', maxUnavailable: 3 },
    ...more,
  });

/** An empty policy for hosts whose role is their name up to the dash. */
function site(...names) {
  const playbook = new Playbook();
  const hosts = names.map((name, index) => ({
    name,
    address: `${playbook.subnet}${index + 1}`,
    labels: { role: name.split('-')[0] },
  }));
  playbook.write('inventory.yaml', JSON.stringify({ hosts }));
  for (const file of ['clients', 'key-exchange', 'reference'])
    rmSync(join(playbook.folder, `policy/${file}.yaml`));
  const write = (...resources) =>
    playbook.write('policy/servers.yaml', resources.map((each) => JSON.stringify(each)).join('\n---\n'));
  return { playbook, write };
}

const rests = (fleet, wanted) => fleet.until(wanted, ({ phase, busy }) => phase === wanted && !busy);
const offsets = ({ nodes }) => nodes.map(({ status }) => Number((-status.tracking.offset).toFixed(2)) + 0);

async function restartDaemons(fleet) {
  const before = [...fleet.daemons().keys()];
  for (const pid of before) process.kill(pid, 'SIGKILL');
  await fleet.until('the restarts', ({ nodes }) => {
    const now = [...fleet.daemons().keys()].filter((pid) => !before.includes(pid));
    return now.length === before.length && nodes.every(({ status }) => status?.tracking.updates === 0);
  });
}

it('refuses a server 5 s off after the only upstream has died and the agent has restarted', async () => {
  const { playbook, write } = site('server-1');
  const good = await startSkewedServer();
  write(upstream(good));
  const fleet = await playbook.up();
  good.silent = true;
  await restartDaemons(fleet);
  write(upstream(await startSkewedServer({ offset: 5 })));
  const report = await rests(fleet, 'halted');
  expect(report.halts).toMatchObject([{ reason: 'ShiftTooLarge' }]);
  expect(offsets(report)).toEqual([0]);
});

it('sums edits of 70 ms, lets them be undone, and shows each shift', async () => {
  const { playbook, write } = site('server-1');
  const servers = await Promise.all([0, 0.07, 0.14].map((offset) => startSkewedServer({ offset })));
  write(upstream(servers[0]));
  const fleet = await playbook.up();
  const shifts = (count) =>
    fleet.until(
      `${count} shifts`,
      ({ phase, nodes }) =>
        phase === 'converged' &&
        nodes[0].status.shifts.filter(({ seconds }) => Math.abs(seconds) > 0.05).length === count,
    );
  write(upstream(servers[1]));
  await shifts(1);
  write(upstream(servers[2]));
  expect((await rests(fleet, 'halted')).halts[0].message).toContain("with the last day's edits");
  write(upstream(servers[0]));
  await shifts(2);
  const stdout = await outputOf([
    process.execPath,
    TIMEFLEET,
    'status',
    '--state-dir',
    playbook.stateDirectory,
  ]);
  expect(stdout).toMatch(/server-1 at \S+: Revision \w+ moved the time \S+ ms forward/);
  expect(stdout).toMatch(/moved the time \S+ ms back/);
});
