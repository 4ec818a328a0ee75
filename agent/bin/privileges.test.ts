import { expect, test } from 'vitest';
import { configFrom } from '../shared/config/load.js';
import { parseFlags } from './flags/flags.js';
import { awaitingRestart, neededCapabilities } from './privileges.js';

const HIGH_PORTS = 'port 0\ncmdport 0\n';

test.each([
  ['-x', HIGH_PORTS, '6.1.0', ''],
  ['-n', '', '6.1.0', 'SYS_TIME NET_BIND_SERVICE'],
  ['-x', 'port 0', '6.1.0', 'NET_BIND_SERVICE'],
  ['-x', `${HIGH_PORTS}ptpport 319`, '6.1.0', 'NET_BIND_SERVICE'],
  ['-x', `${HIGH_PORTS}acquisitionport 123`, '6.1.0', 'NET_BIND_SERVICE'],
  ['-x', `${HIGH_PORTS}hwtimestamp *`, '6.1.0', 'NET_ADMIN'],
  ['-x', `${HIGH_PORTS}bindacqdevice eth0`, '5.4.0-42-generic', 'NET_RAW'],
  ['-x', `${HIGH_PORTS}bindacqdevice eth0`, '5.10.0', ''],
  ['--state-dir=/a', HIGH_PORTS, '6.1.0', 'SYS_TIME NET_BIND_SERVICE NET_ADMIN'],
])('%s with %j on Linux %s keeps %j', (flag, config, kernel, kept) => {
  const needed = neededCapabilities(configFrom(config), parseFlags([flag]), kernel);
  expect([...needed.keys()].join(' ').replaceAll('CAP_', '')).toBe(kept);
});

test.each([
  ['-unobody', 'hwtimestamp *', [/^hwtimestamp needs a restart, as CAP_NET_ADMIN was given up .* nobody$/]],
  ['-n', 'hwtimestamp *', []],
  ['-unobody --state-dir=/a', 'hwtimestamp *', []],
  ['-n', 'lock_all\nsched_priority 1', [/lock_all/, /sched_priority/]],
  ['-m -P0', 'lock_all\nsched_priority 1', []],
])('under %s, a change to %j waits for a restart: %s', (line, next, messages) => {
  expect(awaitingRestart(configFrom(''), configFrom(next), parseFlags(line.split(' ')))).toEqual(
    messages.map((message) => expect.stringMatching(message)),
  );
});
