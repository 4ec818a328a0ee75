import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { TIMEFLEET } from '../tools/checkout.js';
import { cleanUp } from '../tools/clean-up.js';
import { Playbook, PLAYBOOK_PORT, revisionsOf } from '../tools/local-fleet.js';
import { isRunning } from '../tools/processes.js';
import { type Command, outputOf, run } from '../tools/run.js';
import { startSkewedServer } from '../tools/skewed-server.js';
import { waitFor } from '../tools/wait-for.js';

vi.setConfig({ testTimeout: 120_000 });

const timefleet = (...args: string[]): Command => [process.execPath, TIMEFLEET, ...args];

it('shows its status, keeps a second run out, revives a node, and leaves no orphan', async () => {
  const playbook = new Playbook();
  const fleet = await playbook.up();
  const before = revisionsOf(await fleet.report());
  const table = await outputOf(timefleet('status', '--state-dir', playbook.stateDirectory));
  expect(table).toMatch(
    /^server-2 +\w+ +synchronised +reference +2 +[+-][\d.]+ [num]s +[\d.]+ [num]s +no +\d+ +current$/m,
  );
  expect(table).toMatch(/^Key ring servers: generation \d+; (next rotation at|waiting for)/m);
  const socket = join(playbook.stateDirectory, 'nodes/server-2/control.sock');
  expect(await outputOf(timefleet('status', '--socket', socket))).toContain(`${playbook.subnet}12:12300`);
  expect(await playbook.once()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('another "timefleet up"'),
  });

  const undo = playbook.edit('policy/servers.yaml', 'offset: 0s', 'offset: 5s');
  await fleet.until('the halt', ({ phase }) => phase === 'halted');
  const daemons = [...fleet.daemons()];
  expect(daemons.filter(([, args]) => args.includes('-x'))).toHaveLength(9);
  const [victim] = daemons.find(([, args]) => args.some((arg) => arg.endsWith('/server-1')))!;
  process.kill(victim, 'SIGKILL');
  await fleet.until('the loss', ({ nodes }) => !nodes[1].status?.rejected);
  const back = await fleet.until('the return', ({ nodes }) => nodes[1].status?.tracking.synchronised);
  expect([back.phase, revisionsOf(back)]).toEqual(['halted', before]);
  undo();
  await fleet.until('recovery', ({ phase }) => phase === 'converged');

  const pids = [...fleet.daemons().keys()];
  expect(pids).toHaveLength(9);
  fleet.process.signal('SIGKILL');
  await waitFor('the daemons to exit', () => !pids.some(isRunning));
  const gone = await run(timefleet('status', '--state-dir', playbook.stateDirectory));
  expect(gone).toMatchObject({ code: 1, stderr: expect.stringContaining('no local fleet is running') });

  // The nodes boot without the time, and the edit that was made meanwhile still gets its trial.
  playbook.edit('policy/servers.yaml', 'offset: 0s', 'offset: 5s');
  const halted = await playbook.once('--json');
  expect(halted).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Halted at server-\d \(ShiftTooLarge\)/),
  });
  expect(revisionsOf(JSON.parse(halted.stdout))).toEqual(before);
});

it('says which port is taken', async () => {
  const playbook = new Playbook();
  await startSkewedServer({ address: `${playbook.subnet}1`, port: PLAYBOOK_PORT });
  const { code, stderr } = await playbook.once();
  expect(code).toBe(1);
  expect(stderr).toMatch(/reference refused the revision.*12300.*in use/i);
});

it('refuses an edit while its disk is full, and runs on', async () => {
  const playbook = new Playbook();
  const { stateDirectory } = playbook;
  await outputOf([
    'sh',
    '-ec',
    'mkdir -p "$0"; mount -t tmpfs -o size=2m,mode=700 state "$0"',
    stateDirectory,
  ]);
  cleanUp(() => run(['umount', '--lazy', stateDirectory]));
  const fleet = await playbook.up();
  const before = revisionsOf(await fleet.report());
  await run(['sh', '-c', 'cat /dev/zero >"$0/filler"', stateDirectory]);
  playbook.edit('policy/servers.yaml', 'offset: 0s', 'offset: 1ms');
  await fleet.process.waitForLog(/cannot be written.*ENOSPC[^]*The edit is refused/);
  const report = await fleet.report();
  expect([revisionsOf(report), report.nodes.every(({ status }) => status?.tracking.synchronised)]).toEqual([
    before,
    true,
  ]);

  await outputOf(['rm', `${stateDirectory}/filler`]);
  playbook.edit('policy/servers.yaml', 'offset: 1ms', 'offset: 2ms');
  await fleet.process.waitForLog(/The edit is accepted/);
});
