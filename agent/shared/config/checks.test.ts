import { expect, test } from 'vitest';
import { loadConfig } from './load.js';

const diagnose = (text) => loadConfig(text.replaceAll('; ', '\n'), 'f').diagnostics;
const one = (severity, line, message) => [
  { severity, origin: { line }, message: expect.stringContaining(message) },
];

test.each([
  ['refclock SHM 0 refid GPS; refclock SHM 1 refid GPS', 2, 'line 1 has the reference ID "GPS"'],
  ['refclock SHM 0 refid SHM1; refclock SHM 1', 2, 'line 1 has the reference ID "SHM1"'],
  ['refclock PHC eth0 tai', 1, '"tai" needs "leapseclist" or "leapsectz"'],
  ['server a; refclock PPS /dev/pps0 rate 5 width 0.2', 2, 'not less than the 0.2 s'],
  ['rtcsync; refclock RTC /dev/rtc0', 2, 'kept by "rtcsync"'],
  ['refclock RTC /dev/rtc0; rtcfile /a', 1, 'kept by "rtcfile"'],
  ['rtcfile /a; rtcsync', 1, 'exclude each other'],
  ['ptpport 123', 1, 'must differ from "port"'],
  ['tempcomp /a 0 /b', 1, 'an interval above 0'],
])('%s is an error', (text, line, message) => {
  expect(diagnose(text)).toMatchObject(one('error', line, message));
});

test.each([
  ['refclock /run/gps.sock', 1, 'taken to be SOCK'],
  ['refclock SHM 0; refclock SHM 0', 2, 'line 1 reads the same samples'],
  ['refclock PPS /dev/pps0 local; refclock PPS /dev/pps1 local', 2, 'line 1 has "local" too'],
  ['refclock PPS /dev/pps0 lock GPS', 1, 'no reference clock has that "refid"'],
  ['refclock PPS /dev/pps0 lock PPS0', 1, 'this clock itself'],
  ['refclock PPS /dev/pps0', 1, 'nothing says which second'],
  ['refclock SHM 0 noselect; refclock PHC eth0:extpps', 2, 'nothing says which second'],
  ['server a; refclock SHM 0 pps offset -37', 2, 'only what is left over'],
  ['server a; leapsectz right/UTC; refclock SHM 0 pps tai', 3, 'no effect on pulses'],
  ['refclock SHM 0 rate 5', 1, 'is "pps" missing?'],
  ['refclock PHC eth0:pin=1', 1, '"pin" has no effect without "extpps"'],
  ['refclock SHM 0 maxlockage 4', 1, 'without "lock"'],
  ['refclock SHM 0 poll 1 dpoll 2', 1, 'above poll 1'],
  ['server a noselect; refclock SHM 0 noselect', 2, 'every source has "noselect"'],
  ['server a; refclock SHM 0; refclock PPS /dev/pps0 local; minsources 3', 4, 'is 3 but at most 2'],
  ['peer a key 1', 1, 'there is no "keyfile"'],
  ['peer a; authselectmode require', 2, 'no source is authenticated'],
  ['keyfile /k; server a; peer b key 1; peer c key 1', 3, '"authselectmode mix" the plain servers cannot'],
  [
    'keyfile /k; pool a; server b nts noselect; peer c key 1; authselectmode prefer',
    4,
    'never be synchronised',
  ],
  ['keyfile /k; server a; peer b key 1; authselectmode require', 3, 'wait for each other'],
  ['server ::1; peer ::1', 2, 'line 1 has the same address'],
  ['peer a maxpoll 4', 1, 'below minpoll 6'],
  ['peer a; port 0', 1, '"port" is 0'],
  ['broadcast 64 192.0.2.255; port 0', 1, 'the port is 0'],
  ['ratelimit; noclientlog', 1, 'only 4096 addresses'],
  ['clientloglimit 4096; noclientlog', 1, 'no effect with "noclientlog"'],
  ['server a xleave; allow; noclientlog', 3, 'interleaved mode'],
  ['server a extfield F324', 1, 'without "ptpport"'],
  ['server a extfield F324; ptpport 319', 1, 'unless the source has "port 319"'],
  ['server a extfield F324 port 319; ptpport 319', 1, 'without "hwtimestamp"'],
  ['ptpdomain 1', 1, 'without "ptpport"'],
  ['hwtstimeout 0.1', 1, 'without "hwtimestamp"'],
  ['hwtimestamp eth0; hwtimestamp eth0', 2, 'line 1 sets up "eth0" already'],
  ['hwtimestamp eth0 maxpoll -1', 1, 'below minpoll 0'],
  ['rtcautotrim 30', 1, 'without "rtcfile"'],
  ['fallbackdrift 19 16', 1, 'the longer one'],
  ['initstepslew 30', 1, 'names no server'],
  ['cmdallow 10/8', 1, 'until "bindcmdaddress"'],
  ['cmdport 0; opencommands tracking', 2, '"cmdport" is 0'],
  [
    'bindcmdaddress /a; bindcmdaddress ::1; bindcmdaddress 0.0.0.0; bindcmdaddress /b',
    1,
    'line 4 replaces it',
  ],
])('%s gets a warning', (text, line, message) => {
  expect(diagnose(text)).toMatchObject(one('warning', line, message));
});

test('two pulse clocks that are locked to each other are both reported', () => {
  expect(diagnose('refclock PPS /a lock PPS1; refclock PPS /b lock PPS0')).toMatchObject(
    [1, 2].flatMap((line) => one('warning', line, 'in turn')),
  );
});

test.each([
  'refclock SHM 0 refid NMEA noselect; refclock PPS /dev/pps0 lock NMEA; allow',
  'refclock PPS /dev/pps0; local',
  'refclock SOCK /a.sock rate 5',
  'refclock PHC eth0 tai; leapseclist /a',
  'server a noselect; refclock SHM 0',
  'server a; refclock SHM 0; authselectmode require',
  'keyfile /k; server a; peer b key 1; authselectmode ignore',
  'keyfile /k; server a; server b nts; peer c key 1',
  'keyfile /k; server a; peer b key 1 noselect',
  'keyfile /k; server a; peer b key 1; refclock SHM 0',
  'keyfile /k; server a; peer b key 1; local orphan',
  'keyfile /k; peer a; peer b key 1',
  'server a extfield F324 port 319; ptpport 319; hwtimestamp *',
  'bindcmdaddress /a; bindcmdaddress ::; bindcmdaddress 0.0.0.0; cmdallow 10/8',
])('%s is fine', (text) => expect(diagnose(text)).toEqual([]));
