import { expect, test } from 'vitest';
import { asksForNtpConf } from './dialect.js';
import { parseNtpdFlags } from './ntpd-flags.js';

const parse = (line) => parseNtpdFlags(line.split(' '));
const configOf = (line, text = '') => parse(line).dialect.load(Buffer.from(text), 'ntp.conf').config;

test.each([
  ['timefleetd', '-gc ntp.conf', true],
  ['timefleetd', '--configfile=ntp.conf', true],
  ['/usr/sbin/ntpd', '-u ntp:ntp -g', true],
  ['timefleetd', '-uchrony -f/etc/chrony.conf --control-socket c', false],
  ['timefleetd', '-g -f chrony.conf', false],
])('%s %s asks for an ntp.conf: %s', (program, line, expected) => {
  expect(asksForNtpConf(program, line.split(' '))).toBe(expected);
});

test.each(['-p -c f', '-pc f', '-c f -p', '-px -c f', '-xp -c f', '--check -c f'])('%s checks', (line) => {
  expect(parse(line)).toMatchObject({ action: 'print', configFile: 'f' });
});

test.each([
  [
    '-p /run/ntpd.pid -c f -g -N -u ntpsec:ntpsec',
    { action: 'run', detach: true, steer: true, user: 'ntpsec:ntpsec' },
  ],
  ['-c f --nofork --slew -4 -P 3', { detach: false, steer: false, family: 4, priority: 3, logLevel: 0 }],
  ['-c f -n -d', { logLevel: 0 }],
  ['-c f -D 2', { logLevel: -1 }],
  ['-c f -gq', { action: 'once', steer: true }],
  ['-c f -qx', { action: 'once', steer: false, query: true }],
])('%s', (line, expected) => {
  expect(parse(line)).toMatchObject(expected);
});

test('flags overrule the file', () => {
  const line =
    '-c f -gG -p/a.pid -f /drift -k /keys -t 5 -s /stats -b -A -Z a=b -I eth0 --port 1123 a.example';
  const config = configOf(line, 'driftfile /other\nstatistics loopstats\ninterface listen all');
  expect(config).toMatchObject({
    pidFile: '/a.pid',
    driftFile: { path: '/drift' },
    keyFile: '/keys',
    port: 1123,
    sources: [{ host: 'a.example', iburst: true }],
    stepPolicy: { excusesFirst: true, stepsFirst: true },
    trustedKeys: [[5, 5]],
    ntpd: {
      statistics: [{ path: '/stats/loopstats' }],
      cast: { hearsBroadcasts: true, needsKey: false },
      variables: [{ name: 'a', value: 'b', isListed: true }],
    },
  });
  expect(config.ntpd.interfaces.map(({ action }) => action).join(' ')).toBe(
    'listen ignore listen listen listen',
  );
});

test.each([
  ['-c -x', 'option -c requires an argument'],
  ['-c f -t x', 'is not a key'],
  ['-c f -i /jail', 'option -i is refused'],
  ['-c f --nofrok', 'did you mean "--nofork"'],
  ['-c f --state-dir d', 'invalid option "--state-dir"'],
])('%s is an error', (line, message) => {
  expect(() => parse(line)).toThrow(message);
});
