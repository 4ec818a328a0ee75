import { describe, expect, test } from 'vitest';
import { PPM } from '../../time.js';
import { hasErrors } from '../model/diagnostic.js';
import { loadNtpConfig, ntpConfigFrom } from './load.js';

const from = (...lines) => ntpConfigFrom(lines.join('\n'));
const load = (...lines) => loadNtpConfig(lines.join('\n'), 'ntp.conf');
const messages = (...lines) => load(...lines).diagnostics.map(({ message }) => message);

test("an empty file has ntpd's defaults", () => {
  expect(from()).toMatchObject({
    access: [],
    port: 123,
    rtcSync: true,
    authSelectMode: 'ignore',
    maxSlewRate: 500 * PPM,
    commands: { socketPath: false, port: 0 },
    steers: true,
    stepPolicy: { forward: 0.128, back: 0.128, panic: 1000 },
    ntpd: { cast: { needsKey: true } },
  });
});

test.each([
  ['classic', 'server a\nrestrict default notrap', 'ntp.conf'],
  ['ntpsec', 'server a', '/etc/ntpsec/ntp.conf'],
  ['ntpsec', 'driftfile /var/lib/ntpsec/ntp.drift\nrestrict default notrap', 'ntp.conf'],
  ['ntpsec', 'server a nts', 'ntp.conf'],
  ['ntpsec', 'refclock shm', 'ntp.conf'],
])('the flavour is %s for %j in %s', (flavour, text, file) => {
  expect(loadNtpConfig(text, file).config.ntpd.flavour).toBe(flavour);
});

describe('sources', () => {
  test('options, families, brackets and ports', () => {
    const { sources } = from(
      'server -6 a.example:1123 iburst prefer true preempt bias -0.002 version 3 maxpoll 4#near',
      'server [2001:db8::1]:124 noselect minpoll 12',
      'server [fe80::1]%eth0 key 7',
    );
    expect(sources).toMatchObject([
      { host: 'a.example', port: 1123, family: 6, offset: -0.002, version: 3, minPoll: 4, maxPoll: 4 },
      { host: '2001:db8::1', port: 124, noSelect: true, minPoll: 12, maxPoll: 12 },
      { host: 'fe80::1%eth0', port: 123, authentication: { mode: 'key', keyId: 7 } },
    ]);
    expect(sources[0]).toMatchObject({ prefer: true, trust: false, isTruechimer: true, isPreemptable: true });
  });

  test('a peer is a server to NTPsec', () => {
    const kindIn = (flavour) => ntpConfigFrom('peer a', { flavour }).sources[0].kind;
    expect([kindIn('classic'), kindIn('ntpsec')]).toEqual(['peer', 'server']);
  });

  test('pools share what maxclock leaves', () => {
    const { sources } = from('tos maxclock 8', 'server s', 'pool a', 'pool b');
    expect(sources.map(({ maxSources }) => maxSources)).toEqual([1, 4, 3]);
  });

  test('unpeer removes earlier lines only', () => {
    const config = from(
      'server A',
      'server b',
      'refclock shm unit 2',
      'unpeer a',
      'unpeer clock shm unit 2',
      'server a',
    );
    expect([config.sources.map(({ host }) => host), config.refclocks]).toEqual([['b', 'a'], []]);
  });

  test.each(['autokey', 'ntss', 'key', 'key 0', 'nts key 1', 'noval', 'nts version 3'])(
    'a server with "%s" is left out, and never run as a plain one',
    (options) => {
      const { config, diagnostics } = load(`server a ${options}`);
      expect(config.sources).toEqual([]);
      expect(diagnostics).toMatchObject([{ severity: 'warning', origin: { line: 1 } }]);
    },
  );

  test('NTS', () => {
    const { sources, nts } = from(
      'nts enable cert /c key /k ca /site',
      'server a:4461 nts ca /own aead AES_SIV_CMAC_512',
      'server b nts',
    );
    expect(sources).toMatchObject([
      { port: 123, authentication: { port: 4461, certSet: 1, aeads: [17, 15, 16] } },
      { authentication: { port: 4460, certSet: 0, serverName: 'b' } },
    ]);
    expect(nts).toMatchObject({ serverCerts: ['/c'], serverKeys: ['/k'], systemCerts: false });
    expect(nts.trustedCerts).toEqual([
      { set: 0, path: '/site' },
      { set: 1, path: '/own' },
    ]);
    expect(nts.cookieLocation).toBe('/var/lib/ntpsec/nts-keys');
    expect(from('nts enable', 'nts disable').nts.serverCerts).toEqual([]);
  });

  test('casts', () => {
    const { broadcasts, discovery } = from(
      'broadcast 224.0.1.1 key 2 minpoll 4',
      'broadcastclient novolley',
      'multicastclient',
      'manycastclient 239.1.1.1 key 2 ttl 40',
      'disable auth',
    );
    expect(broadcasts).toEqual([{ interval: 16, address: '224.0.1.1', port: 123, keyId: 2, ttl: 127 }]);
    expect(discovery).toMatchObject([
      { mode: 'broadcast', needsKey: false, measuresDelay: false },
      { mode: 'multicast', needsKey: false, measuresDelay: false, source: { host: '224.0.1.1' } },
      { mode: 'manycast', maxTtl: 40, source: { host: '239.1.1.1', authentication: { keyId: 2 } } },
    ]);
  });
});

describe('reference clocks', () => {
  test('both spellings give the same clock', () => {
    const [named] = from('refclock nmea unit 1 mode 0x19 flag1 1 flag2 1 time2 0.2 time1 0.5g').refclocks;
    const fudged = from(
      'server 127.127.20.1 mode 25',
      'fudge 127.127.20.1 flag1 1 flag2 1 time2 .2 time1 .5g',
    );
    expect(fudged.refclocks).toEqual([named]);
    expect(named.offset).toBe(619_315_200.5);
    expect(named.driver).toEqual({
      name: 'NMEA',
      path: '/dev/gps1',
      baud: 9600,
      sentences: ['RMC', 'ZDA'],
      sentenceDelay: 0.2,
      pulse: { path: '/dev/gpspps1', edge: 'clear' },
    });
  });

  test('a pulse is locked to the preferred clock, and IDs stay unique', () => {
    const { refclocks } = from(
      'refclock pps',
      'refclock shm',
      'refclock shm unit 2 prefer',
      'refclock gpsd unit 129',
    );
    expect(refclocks).toMatchObject([
      { refId: 'PPS', lock: 'SHM1', prefer: true },
      { refId: 'SHM', driver: { permissions: 0o600 } },
      { refId: 'SHM1', driver: { permissions: 0o666 } },
      { driver: { path: '/dev/gps1', uses: 'pulses' } },
    ]);
  });

  test('the local clock serves one stratum further down, and orphan mode replaces it', () => {
    const lines = ['server 127.127.1.0', 'fudge 127.127.1.0 stratum 8'];
    expect(from(...lines)).toMatchObject({ refclocks: [], local: { stratum: 9, orphan: false } });
    expect(from(...lines, 'tos orphan 6').local).toMatchObject({
      stratum: 6,
      orphan: true,
      waitUnsynced: 300,
    });
  });
});

test('tinker, keys, limits and interfaces', () => {
  const config = from(
    'tinker stepfwd 1 step 0.5 stepback 0 panic 0 freq -12.5',
    'trustedkey 1 (10 ... 20) 65535',
    'discard average 4 minimum 1',
    'mru maxdepth 50 maxmem 2',
    'nic ignore wildcard',
    'interface drop 10.1.2.3/8',
  );
  expect(config).toMatchObject({
    stepPolicy: { forward: 0.5, back: undefined, panic: undefined },
    initialRate: -12.5 * PPM,
    trustedKeys: [
      [1, 1],
      [10, 20],
      [65_535, 65_535],
    ],
  });
  expect(config.ntpd).toMatchObject({
    limit: { average: 1 / 16, minimumGap: 1 },
    mru: { maxEntries: 16 },
    interfaces: [
      { match: { kind: 'wildcard' } },
      { action: 'drop', match: { address: '10.0.0.0', prefixLength: 8 } },
    ],
  });
});

test('statistics, logconfig and setvar', () => {
  const lines = [
    'statsdir "/var/my stats"',
    'statistics loopstats sysstats',
    'filegen sysstats disable',
    'filegen peerstats file peers type week nolink',
    'logconfig =syncall -syncinfo +allevents -clockall',
    'setvar owner = "Time # Lords" default',
  ];
  expect(from(...lines).ntpd).toMatchObject({
    statistics: [
      { kind: 'loopstats', path: '/var/my stats/loopstats', type: 'day', link: true },
      { kind: 'peerstats', path: '/var/my stats/peers', type: 'week', link: false },
    ],

    variables: [{ name: 'owner', value: 'Time # Lords', isListed: true }],
  });
  expect(from(...lines).logClasses).toEqual([
    'peerevents',
    'sysevents',
    'syncevents',
    'syncstatistics',
    'syncstatus',
  ]);
  expect(from(...lines, 'disable stats').ntpd.statistics).toEqual([]);
});

test.each([
  ['crypto pw secret', /^"crypto" is refused: Autokey .* use NTS/],
  ['enable mode7', /"mode7" is refused: .* use ntpq/],
  ['server 127.127.18.0', /the modem driver \(type 18\) is refused: use /],
  ['tinker huffpuff 7200', /"huffpuff" has no meaning here: /],
  ['sever a', /did you mean "server"/],
  ['filegen loopstats file ../x', /without ".."/],
  ['keys /k\nserver a key 3', /no "trustedkey" names it/],
  ['server a\ntos minsane 2', /can never be synchronised/],
])('%j gets a warning', (text, expected) => {
  expect(messages(text)).toEqual([expect.stringMatching(expected)]);
  expect(hasErrors(load(text).diagnostics)).toBe(false);
});

test('a password is not kept, and a bad word in a list does not cost the others', () => {
  expect(JSON.stringify(load('crypto pw hunter2'))).not.toContain('hunter2');
  expect(load('disable kernl ntp').config.steers).toBe(false);
});

describe('includefile', () => {
  const including = (text, tree) =>
    loadNtpConfig(text, '/etc/ntp.conf', {
      read: (path) => (path in tree ? Buffer.from(tree[path]) : undefined),
      list: (path) => (path === '/etc/ntp.d' ? ['b.conf', 'a.conf', 'a.conf.old'] : undefined),
    });

  test('splices in files and directories, relative to the file that names them', () => {
    const tree = {
      '/etc/ntp.d/a.conf': 'includefile more',
      '/etc/ntp.d/more': 'server a',
      '/etc/ntp.d/b.conf': 'server b',
    };
    const { config, diagnostics } = including('includefile ntp.d\nincludefile gone\nserver c', tree);
    expect(config.sources.map(({ origin }) => origin.file)).toEqual([
      '/etc/ntp.d/more',
      '/etc/ntp.d/b.conf',
      '/etc/ntp.conf',
    ]);
    expect(diagnostics).toMatchObject([{ severity: 'warning', origin: { line: 2 } }]);
  });

  test.each([
    ['nested more than 5 deep', { '/etc/a': 'includefile a\n'.repeat(50) }],
    ['more than 1000 files', { '/etc/a': 'includefile b\n'.repeat(2000), '/etc/b': '#' }],
    ['more than 20000 commands', { '/etc/a': 'dscp 1\n'.repeat(30_000) }],
    ['over 4096 characters', { '/etc/a': `restrict default ${'kod '.repeat(2000)}ignore` }],
  ])('stops with an error at "%s"', (message, tree) => {
    expect(including('includefile a', tree).diagnostics).toMatchObject([
      { severity: 'error', message: expect.stringContaining(message) },
    ]);
  });
});
