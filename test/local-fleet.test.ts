import { chmodSync, cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import type { FleetReport } from '../controller/engine/fleet-report.js';
import { CHECKOUT, TIMEFLEET } from './tools/checkout.js';
import { Playbook, PLAYBOOK_PORT, revisionsOf } from './tools/local-fleet.js';
import { isRunning } from './tools/processes.js';
import { type Command, run, withoutClockRights } from './tools/run.js';
import { tempFolder } from './tools/temp-folder.js';

vi.setConfig({ testTimeout: 120_000 });

const timefleet = (...args: string[]): Command => [process.execPath, TIMEFLEET, ...args];

/** Root's checkout and Node may lie where nobody else can read, so another user gets copies. */
function unprivilegedTimefleet(): Command {
  if (process.getuid?.() !== 0) return timefleet();
  const copy = tempFolder();
  const { packages } = JSON.parse(readFileSync(join(CHECKOUT, 'package-lock.json'), 'utf8'));
  const needed = new Set([
    'ajv',
    'commander',
    'ipaddr.js',
    '@exodus/bytes',
    'yaml',
    '@sinclair/typebox',
    '@peculiar/x509',
    'reflect-metadata',
  ]);
  for (const name of needed) {
    const { dependencies, peerDependencies, peerDependenciesMeta = {} } = packages[`node_modules/${name}`];
    for (const dependency of Object.keys({ ...dependencies, ...peerDependencies }))
      if (!peerDependenciesMeta[dependency]?.optional) needed.add(dependency);
  }
  const parts = [
    'package.json',
    'dist',
    'build',
    'prebuilds',
    ...[...needed].map((name) => `node_modules/${name}`),
  ];
  for (const part of parts.filter((name) => existsSync(join(CHECKOUT, name)))) {
    cpSync(join(CHECKOUT, part), join(copy, part), { recursive: true, dereference: true });
  }
  cpSync(process.execPath, join(copy, 'node'));
  chmodSync(copy, 0o755);
  const nobody = ['--reuid', '65534', '--regid', '65534', '--clear-groups', '--pdeathsig', 'KILL'];
  return ['setpriv', ...nobody, join(copy, 'node'), join(copy, 'dist/controller/cli/main.js')];
}

it('converges on the playbook without root or a state directory', async () => {
  const playbook = new Playbook();
  chmodSync(playbook.folder, 0o777);
  const command: Command = [...unprivilegedTimefleet(), 'up', ...playbook.files, '--once', '--json'];
  const options = { env: { TMPDIR: playbook.folder }, cwd: playbook.folder, timeoutMs: 90_000 };
  const { code, stdout, stderr } = await run(withoutClockRights(command), options);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const { phase, nodes }: FleetReport = JSON.parse(stdout);
  expect(phase).toBe('converged');
  expect(nodes.map(({ status }) => status?.tracking.stratum)).toEqual([1, 2, 2, 2, 2, 2, 2, 3, 3]);
  expect(nodes.map(({ status }) => status?.keyRings.length)).toEqual([0, 1, 1, 1, 1, 1, 1, 0, 0]);
  expect(nodes[8].status?.sources.map(({ authentication }) => authentication?.mode)).toEqual([
    'nts',
    'nts',
    'nts',
  ]);
  expect(nodes.filter(({ status }) => status?.steering)).toEqual([]);
  expect(new Set(nodes.map(({ state, localReference }) => `${state} ${localReference}`))).toEqual(
    new Set(['synchronised reference']),
  );
});

it('rolls out edits, new files and new hosts, and refuses a broken edit', async () => {
  const playbook = new Playbook();
  const fleet = await playbook.up();
  const before = revisionsOf(await fleet.report());
  const changedNodes = async (what: string, count: number) => {
    const changed = (now: typeof before) => Object.keys(now).filter((name) => now[name] !== before[name]);
    const report = await fleet.until(what, (each) => {
      return each.phase === 'converged' && changed(revisionsOf(each)).length === count;
    });
    return changed(revisionsOf(report));
  };

  const mend = playbook.edit('policy/clients.yaml', 'maxPoll: 0', 'maxPol: 0');
  const line =
    playbook
      .read('policy/clients.yaml')
      .split('\n')
      .findIndex((text) => text.includes('maxPol:')) + 1;
  await fleet.process.waitForLog(
    new RegExp(`clients\\.yaml:${line}:\\d+: error.*maxPoll[^]*The edit is refused`),
  );
  playbook.write('policy/clients.yaml', 'spec: [\n');
  await fleet.process.waitForLog(
    /The edit is refused[^]*clients\.yaml:\d+:\d+: error[^]*The edit is refused/,
  );
  const report = await fleet.report();
  expect([report.phase, revisionsOf(report)]).toEqual(['converged', before]);
  mend();

  playbook.edit('policy/servers.yaml', 'maxPoll: 0', 'maxPoll: 1');
  expect(await changedNodes('the edit', 3)).toEqual(['server-1', 'server-2', 'server-3']);

  const extra = `apiVersion: timefleet.dev/v1alpha1
kind: TimeServer
metadata: { name: extra }
spec:
  nodeSelector: { matchExpressions: [{ key: time-role, operator: DoesNotExist }] }
  allow: [127.0.0.0/8]
  port: ${PLAYBOOK_PORT}`;
  writeFileSync(join(playbook.folder, 'policy/extra.yaml'), extra);
  expect(await changedNodes('the new file', 5)).toContain('client-2');
  rmSync(join(playbook.folder, 'policy/extra.yaml'));
  expect(await changedNodes('its removal', 3)).not.toContain('client-2');

  playbook.edit(
    'inventory.yaml',
    `client-2, address: ${playbook.subnet}22`,
    `late, address: ${playbook.subnet}24`,
  );
  expect(await changedNodes('the new host', 4)).toContain('late');
  const pids = [...fleet.daemons().keys()];
  expect(pids).toHaveLength(9);
  expect(await fleet.process.stop()).toEqual({ code: 0, signal: null });
  expect(pids.filter(isRunning)).toEqual([]);
});

it('refuses an inventory that is not on loopback before starting anything', async () => {
  const playbook = new Playbook();
  playbook.edit('inventory.yaml', `${playbook.subnet}22`, '192.0.2.1');
  const { code, stderr } = await playbook.once();
  expect(code).toBe(1);
  expect(stderr).toContain('host client-2: 192.0.2.1 is not a loopback address');
  expect(existsSync(playbook.stateDirectory)).toBe(false);
});

it('refuses a state directory that a config cannot name', async () => {
  const playbook = new Playbook();
  const { code, stderr } = await playbook.once('--state-dir', join(playbook.folder, 'a b'));
  expect(code).toBe(1);
  expect(stderr).toMatch(/^timefleet: cannot use .* a path with a space; .*\n$/);
});
