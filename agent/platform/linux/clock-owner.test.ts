import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startBackground } from '../../../test/tools/background.js';
import { startChronyd } from '../../../test/tools/chrony.js';
import { tempFolder } from '../../../test/tools/temp-folder.js';
import { claimClock } from './clock-owner.js';
import { script } from './script.fixture.js';
import { findSteeringDaemon } from './steering-daemons.js';

/** A process list with one entry, since a daemon that can really steer must not run here. */
function processList(commandLine: string, files: Record<string, string> = {}) {
  const directory = tempFolder();
  const words = commandLine.split(' ');
  const entry = {
    comm: `${words[0].slice(0, 15)}\n`,
    cmdline: `${words.join('\0')}\0`,
    status: readFileSync('/proc/self/status', 'utf8').replace(/CapPrm:.*/, 'CapPrm:\t0000000002000400'),
    uid_map: '         0          0 4294967295\n',
    ...files,
  };
  mkdirSync(join(directory, '412'));
  for (const [name, text] of Object.entries(entry)) writeFileSync(join(directory, '412', name), text);
  return directory;
}

test.each([
  ['chronyd -F 1', true],
  ['chronyd -f/etc/xp.conf -u nox', true],
  ['chronyd -d server 192.0.2.1 minpoll -2maxpoll -2', true],
  ['chronyd -d server 192.0.2.1 minpoll -4maxpoll -4', true],
  ['chronyd -4x', false],
  ['chronyd -x', false],
  ['chronyd -dxf /etc/chrony.conf', false],
  ['chronyd -Q', false],
  ['ntpd -x -g', true],
  ['systemd-timesyncd', true],
  ['ptp4l -i eth0', false],
  ['ptp4l -S -i eth0', true],
  ['ptp4l -S --clock_servo ntpshm -i eth0', false],
  ['ptp4l -S --free_running=1', false],
  ['phc2sys -a -r', true],
  ['phc2sys -a', false],
  ['phc2sys -s eth0 -w', true],
  ['phc2sys -s CLOCK_REALTIME -c eth0', false],
  ['phc2sys -a -r -E ntpshm', false],
  ['constructor chronyd', false],
])('%s steers: %s', (commandLine, steers) => {
  const expected = steers ? { name: commandLine.split(' ')[0], pid: 412 } : undefined;
  expect(findSteeringDaemon(processList(commandLine))).toEqual(expected);
});

test.each<Record<string, string>>([
  { status: 'CapPrm:\t0000000000000400\n' },
  { status: 'State:\tZ (zombie)\nCapPrm:\t0000000002000000\n' },
  { uid_map: '0 1000 1\n' },
])('a daemon that cannot set the clock is no rival: %j', (files) => {
  expect(findSteeringDaemon(processList('ntpd', files))).toBeUndefined();
});

test('a real chronyd -x is no rival', async () => {
  const { pid } = await startChronyd([]);
  const directory = tempFolder();
  symlinkSync(`/proc/${pid}`, join(directory, String(pid)));
  expect(findSteeringDaemon(directory)).toBeUndefined();
});

test('a rival is named with its pid', () => {
  expect(() => claimClock(join(tempFolder(), 'lock'), processList('chronyd'))).toThrow(
    /chronyd \(pid 412\).* -x /,
  );
});

test('the lock names its holder, and dies with it', async () => {
  const [lock, nobody] = [join(tempFolder(), 'run', 'clock.lock'), tempFolder()];
  const holder = startBackground(
    'holder',
    script(`
    (await load('agent/platform/linux/clock-owner.js')).claimClock(...${JSON.stringify([lock, nobody])});
    print('claimed');
    setInterval(() => {}, 1000);`),
  );
  await holder.waitForLog(/^"claimed"/);
  expect(() => claimClock(lock, nobody)).toThrow(`another timefleetd (pid ${holder.pid})`);
  holder.signal('SIGKILL');
  await holder.exited;

  const claim = claimClock(lock, nobody);
  expect(() => claimClock(lock, nobody)).toThrow(`(pid ${process.pid})`);
  claim.release();
  claim.release();
  claimClock(lock, nobody).release();
});
