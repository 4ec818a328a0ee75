import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempFolder } from '../../../test/tools/temp-folder.js';
import { chooseControlSocket, choosePidFile } from '../../admin/control/paths.js';
import { configFrom } from '../../shared/config/load.js';
import { checkRoot } from '../privileges.js';
import { chooseConfigFile } from '../read-config.js';
import { parseFlags } from './flags.js';

const flagsOf = (line) => parseFlags(line.split(' ').filter(Boolean));

test.each([
  ['', { action: 'run', steer: true, detach: true, terminal: false, logLevel: 0 }],
  ['-n', { detach: false, terminal: false }],
  ['-xdd4f/a', { steer: false, detach: false, terminal: true, logLevel: -1, family: 4, configFile: '/a' }],
  ['-4 -6', { family: 6 }],
  ['-q -t 10', { action: 'once', steer: true, query: false, detach: false, timeout: 10 }],
  ['-F 1', { filterLevel: 1, priority: undefined, lockMemory: false }],
  ['-F -2 -mP50', { filterLevel: -2, priority: 50, lockMemory: true }],
  ['-F-1 -rRs', { filterLevel: -1, reloadDumps: true, isRestart: true, setClockAtBoot: true }],
  ['rtcsync -Q local', { action: 'once', steer: false, query: true, directives: ['rtcsync', 'local'] }],
  ['-q -p', { action: 'print' }],
  ['-L -1 -u a -u b', { logLevel: -1, user: 'b' }],
  ['--state-dir=/a --control-socket /b', { stateDirectory: '/a', controlSocket: '/b' }],
])('reads %j', (line, expected) => {
  expect(flagsOf(line)).toMatchObject(expected);
});

test.each([
  ['-Z', 'invalid option "-Z"'],
  ['--x', 'invalid option "--x"'],
  ['--statedir /a', 'did you mean "--state-dir"?'],
  ['-f', 'option -f requires an argument'],
  ['-l -x', 'option -l requires an argument'],
  ['--version=2', 'takes no argument'],
  ['-t soon', 'Invalid argument "soon"'],
  ['-t 99999999', 'Invalid argument'],
  ['-L 4', 'Invalid argument "4"'],
  ['-F 3', '-F takes a level from -2 to 2'],
  ['-F -x', 'option -F requires an argument'],
  ['-P 101', '-P takes a priority from 0 to 100'],
  ['-P 1.5', 'Invalid argument "1.5"'],
  ['--exit-with-parent', 'needs -d or -n'],
  ['-Q --state-dir /a', 'cannot be used with -q or -Q'],
])('refuses %j', (line, message) => {
  expect(() => flagsOf(line)).toThrow(message);
});

test('only steering needs root, and -U waives that', () => {
  expect(() => checkRoot(flagsOf('-q'), 1000)).toThrow('Not superuser');
  for (const line of ['-x', '-Q', '-U']) expect(() => checkRoot(flagsOf(line), 1000)).not.toThrow();
  expect(() => checkRoot(flagsOf(''), 0)).not.toThrow();
});

test.each([
  ['', '', '/run/timefleet/timefleetd.pid', '/run/timefleet/timefleetd.sock'],
  ['', 'pidfile /run/b.pid', '/run/b.pid', '/run/b.sock'],
  ['', 'pidfile /', undefined, undefined],
  ['-q', '', '/run/timefleet/timefleetd.pid', undefined],
  ['-Q', 'pidfile /run/b.pid', undefined, undefined],
  ['--state-dir /s', '', '/s/timefleetd.pid', '/s/control.sock'],
  ['--state-dir /s --control-socket /c', 'pidfile /p', '/p', '/c'],
])('files of %j with %j', (line, config, pidFile, socket) => {
  expect(choosePidFile(flagsOf(line), configFrom(config))).toBe(pidFile);
  expect(chooseControlSocket(flagsOf(line), configFrom(config))).toBe(socket);
});

test('the config is the first default that exists, except on a managed node', () => {
  const folder = tempFolder();
  const defaults = [join(folder, 'first'), join(folder, 'second')];
  expect(chooseConfigFile(flagsOf(''), defaults)).toBe(defaults[0]);
  writeFileSync(defaults[1], '');
  expect(chooseConfigFile(flagsOf(''), defaults)).toBe(defaults[1]);
  writeFileSync(defaults[0], '');
  expect(chooseConfigFile(flagsOf(''), defaults)).toBe(defaults[0]);
  expect(chooseConfigFile(flagsOf('--state-dir /s'), defaults)).toBeUndefined();
  expect(chooseConfigFile(flagsOf('--state-dir /s -f /c'), defaults)).toBe('/c');
});

test("the control socket never takes chronyc's place", () => {
  const socketOf = (text) => chooseControlSocket({}, configFrom(text));
  expect(socketOf('pidfile /var/run/chrony/chronyd.pid')).toBe('/var/run/chrony/timefleetd.sock');
  expect(socketOf('pidfile /d/chronyd.pid')).toBe('/d/chronyd.sock');
  expect(socketOf('pidfile /d/chronyd.pid\nbindcmdaddress /d//chronyd.sock')).toBe('/d/timefleetd.sock');
  expect(socketOf('pidfile /d/timefleetd.pid\nrefclock SOCK /d/timefleetd.sock')).toBe(
    '/d/timefleetd.control.sock',
  );
});
