import { expect, test } from 'vitest';
import { compile } from './compile.js';
import { errorsOf, linesOf, node, timeSource } from './policy.fixture.js';

const NODES = [node('a', '10.0.0.1', 'any'), node('b', '10.0.0.2', 'any', { stateDirectory: '/srv/b' })];
const planOf = (spec) => compile([timeSource('x', { sources: [{ server: 'ntp.example' }], ...spec })], NODES);
const clock = (refclock, more = {}) => ({ sources: [{ refclock, ...more }] });
const PHC = { driver: 'PHC', device: '/dev/ptp0' };

test.each([
  [
    clock({ ...PHC, externalPps: true, pin: 1 }, { offset: '2us' }),
    ['refclock PHC /dev/ptp0:extpps:pin=1 offset 0.000002'],
  ],
  [{ ...clock({ ...PHC, tai: true }), leap: { timezone: 'right/UTC' } }, ['refclock PHC /dev/ptp0 tai']],
  [clock({ driver: 'SHM', unit: 2, permissions: '0660' }), ['refclock SHM 2:perm=0660']],
  [{ rtc: { device: '/dev/rtc1', autoTrim: '30s' } }, ['rtcdevice /dev/rtc1', 'rtcautotrim 30', 'rtconutc']],
  [
    { ntpOverPtp: { domain: 5 }, hardwareTimeout: '10ms' },
    ['ptpport 319', 'ptpdomain 5', 'hwtstimeout 0.01'],
  ],
  [
    { sources: [{ peer: 'p', interleaved: true, extensionFields: ['F323'] }] },
    ['peer p xleave extfield F323'],
  ],
  [{ extraConfig: 'cmdport 0\ndscp 46' }, ['cmdport 0', 'dscp 46']],
])('%j is compiled', (spec, lines) => {
  expect(linesOf(planOf(spec), 'a')).toEqual(expect.arrayContaining(lines));
});

test("a tracked RTC has its file in each node's state directory, and the kernel leaves it alone", () => {
  const plan = planOf({ rtc: { utc: false } });
  const rtcLines = (name) => linesOf(plan, name).filter((line) => line.startsWith('rtc'));
  expect(['a', 'b'].map(rtcLines)).toEqual([['rtcfile /var/lib/timefleet/rtc'], ['rtcfile /srv/b/rtc']]);
});

test.each([
  [
    clock({ driver: 'SOCK', socket: '/run/chrony/chronyd.sock' }),
    'InvalidValue',
    'sources[0].refclock.socket',
  ],
  [clock({ driver: 'SHM', unit: 0, permissions: '0666' }), 'InvalidValue', 'sources[0].refclock.permissions'],
  [clock({ ...PHC, local: true }), 'InvalidValue', 'sources[0].refclock.local'],
  [clock({ ...PHC, tai: true }), 'InvalidConfig', 'sources[0].refclock.tai'],
  [{ ...clock({ ...PHC, tai: true }), leap: { timezone: 'UTC' } }, 'InvalidValue', 'leap.timezone'],
  [{ rtc: {}, rtcSync: true }, 'InvalidConfig', 'rtc'],
  ...[
    'manual',
    'initstepslew 1 a',
    'broadcast 1 10.0.0.255',
    'sched_priority 99',
    'lock_all',
    'bindacqaddress ::1',
  ]
    .concat(
      'bindcmdaddress /run/x.sock',
      'rtcfile /a',
      'hwclockfile /a',
      'dumpdir /a',
      'ntpsigndsocket /a',
      'mailonchange a@b 1',
    )
    .map((extraConfig) => [{ extraConfig }, 'ForbiddenDirective', 'extraConfig']),
])('%j is refused', (spec, reason: string, field: string) => {
  const plan = planOf(spec);
  expect(errorsOf(plan)).toEqual([`${reason} TimeSource/x spec.${field}`]);
  expect(plan.nodes.size).toBe(0);
});

test('a policy can open no device but a clock, and make no socket outside the folders for them', () => {
  const specs = [
    ...['/dev/sda', '/dev/ptp0/../watchdog', '../watchdog'].map((device) => clock({ driver: 'PPS', device })),
    // As a path, this name would be looked for in the daemon's working directory.
    clock({ driver: 'PPS', device: 'swapfile' }),
    clock({ driver: 'RTC', device: '/dev/ptp0' }),
    clock({ driver: 'SOCK', socket: '/run/chrony/../docker.sock' }),
    { rtc: { device: '/dev/watchdog' } },
  ];
  expect(specs.map((spec) => errorsOf(planOf(spec)))).toEqual(
    specs.map(() => [expect.stringMatching(/device|socket/)]),
  );
});

test('a reference clock needs no other node, and must give time to pass the gate', () => {
  expect(planOf(clock(PHC)).nodes.get('a')).toMatchObject({ upstream: [], expectsSync: true });
});
