import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { chronyPrograms } from '../tools/chrony.js';
import { attachToFailure } from '../tools/clean-up.js';
import { readClock, setError, setRate } from './tools/clock.js';
import {
  guestFolder,
  PATIENTLY,
  serveHostTime,
  startSteering,
  steeringCommand,
} from './tools/guest-daemon.js';
import { bootGuest } from './tools/guest.js';
import { GUEST_ADDRESS } from './tools/machine.js';

const LIMIT = 0.005;
const CAP_SYS_TIME = 1n << 25n;

let chrony;
let guest;
let source;

// A board with a flat battery and no IPv6.
beforeAll(async () => {
  chrony = await chronyPrograms();
  guest = await bootGuest({
    shares: [chrony.root],
    kernelArgs: ['ipv6.disable=1'],
    qemuArgs: ['-rtc', 'base=1970-01-01'],
  });
});
afterAll(() => guest?.machine.stop());
beforeEach(async () => {
  attachToFailure("the guest's console", guest.machine.log);
  source = await serveHostTime(guest);
  await setRate(guest, 0);
});

// First, while the clock is as it booted.
test('a clock that boots in 1970 is set right by one step', async () => {
  expect(await guest.outputOf(['/busybox', 'date', '+%Y'])).toBe('1970\n');
  const daemon = await startSteering(guest, [source, 'makestep 1 3']);
  await daemon.waitUntilWithin(LIMIT);
  expect((await daemon.status()).tracking.steps).toBe(1);
});

test('with IPv6 disabled in the kernel, it says so once and goes on with IPv4', async () => {
  expect((await guest.run(['/busybox', 'test', '-e', '/proc/net/if_inet6'])).code).toBe(1);
  const daemon = await startSteering(guest, [
    'server ::1 port 1123 minpoll -2',
    source,
    'makestep 0.1 3',
    'allow',
  ]);
  const { server } = await daemon.waitForStatus('ten updates', ({ tracking }) => tracking.updates >= 10);
  expect(server.listening).toEqual(['0.0.0.0:123']);
  expect(daemon.log().match(/^.*(IPv6|::|EAFNOSUPPORT).*$/gm)).toHaveLength(1);

  const query = ['-Q', '-u', 'root', `server ${GUEST_ADDRESS} minpoll -2 maxpoll -2`];
  const { stderr } = await guest.run([chrony.chronyd, ...query], { env: chrony.env });
  expect(stderr).toContain('System clock wrong by');
});

test('-q steps the clock once and exits', async () => {
  await setError(guest, -45);
  const before = await readClock(guest);
  const { code, stderr } = await guest.run(steeringCommand('-q', '-t', '120', source));
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining('(step)') });
  expect(Number(/System clock wrong by (\S+) seconds/.exec(stderr)[1])).toBeCloseTo(-before.error, 1);
  // No later sample mends this step, and on a busy host the few before it can all be delayed.
  const after = await readClock(guest);
  expect(Math.abs(after.error) - after.uncertainty).toBeLessThan(4 * LIMIT);
});

test('-u nobody gives up root in every thread and still steers', async () => {
  const daemon = await startSteering(guest, [source, 'makestep 1 -1'], ['-u', 'nobody']);
  await daemon.waitForStatus('timefleetd to synchronise', ({ tracking }) => tracking.synchronised);
  const threads = await guest.outputOf([
    '/busybox',
    'sh',
    '-c',
    `/busybox cat /proc/${daemon.pid}/task/*/status`,
  ]);
  expect(new Set(threads.match(/^Uid:.*$/gm))).toEqual(new Set(['Uid:\t65534\t65534\t65534\t65534']));
  expect(BigInt(`0x${/^CapEff:\s+(\w+)$/m.exec(threads)[1]}`) & CAP_SYS_TIME).toBe(CAP_SYS_TIME);

  await setError(guest, 10);
  await daemon.waitUntilWithin(LIMIT);
});

async function startAnother() {
  const folder = await guestFolder(guest);
  const own = ['--control-socket', `${folder}/control.sock`, `pidfile ${folder}/pid`];
  const second = await guest.start('the second timefleetd', steeringCommand('-d', ...own, source));
  let exit;
  void second.exited.then((result) => (exit = result));
  await second.waitFor('the second timefleetd to give up', () => exit, PATIENTLY);
  return { code: exit.code, log: second.log() };
}

test('a second steering timefleetd is refused, and told who has the clock', async () => {
  const first = await startSteering(guest, [source, 'makestep 0.1 3']);
  const { code, log } = await startAnother();
  expect(code).toBe(1);
  expect(log).toMatch(new RegExp(`timefleetd.*\\b${first.pid}\\b`));
  await first.waitUntilWithin(LIMIT);
});

async function startSteeringChronyd() {
  const config = `${await guestFolder(guest)}/chrony.conf`;
  await guest.outputOf(['/busybox', 'tee', config], { input: `${source}\nuser root\n` });
  const chronyd = await guest.start('chronyd', [chrony.chronyd, '-d', '-f', config], { env: chrony.env });
  await chronyd.waitForLog(/Selected source/, PATIENTLY);
  return chronyd;
}

test("a cluster's agent reports a steering chronyd, and takes the clock when that stops", async () => {
  const chronyd = await startSteeringChronyd();
  const flags = ['--state-dir', await guestFolder(guest), '--kubernetes-node', 'guest'];
  const agent = await startSteering(guest, [source, 'makestep 0.1 -1'], flags, {
    env: { KUBERNETES_SERVICE_HOST: '127.0.0.1' },
  });
  expect(await agent.status()).toMatchObject({
    steering: false,
    otherDaemon: `chronyd (pid ${chronyd.pid})`,
  });
  await chronyd.stop();
  await agent.waitForStatus('timefleetd to steer', ({ steering }) => steering);
  await setError(guest, 3);
  await agent.waitUntilWithin(LIMIT);
});

test('beside a steering chronyd, timefleetd refuses to steer but runs with -x', async () => {
  const chronyd = await startSteeringChronyd();
  const { code, log } = await startAnother();
  expect(code).toBe(1);
  expect(log).toMatch(new RegExp(`chronyd.*\\b${chronyd.pid}\\b`));

  const observer = await startSteering(guest, [source], ['-x']);
  const status = await observer.waitForStatus(
    'the observer to synchronise',
    ({ tracking }) => tracking.synchronised,
  );
  expect(status.steering).toBe(false);
});
