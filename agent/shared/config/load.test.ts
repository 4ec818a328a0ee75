import { describe, expect, test } from 'vitest';
import { configFrom, defaultConfig, loadConfig } from './load.js';
import { formatDiagnostic } from './model/diagnostic.js';

const report = (text) => loadConfig(text, 'f').diagnostics.map(formatDiagnostic);

describe('settings', () => {
  test('defaults are those of the manual, with rates in seconds per second', () => {
    expect(defaultConfig()).toEqual({
      sources: [],
      refclocks: [],
      discovery: [],
      discoveryLimits: expect.objectContaining({ minClock: 3, strata: { floor: 1, ceiling: 15 } }),
      keyFormat: 'chrony',
      stratumRange: { min: 0, max: 15 },
      minDistance: 0,
      steers: true,
      sampleLimits: { min: 6, max: 0 },
      acquisition: { address: {} },
      dscp: 0,
      hardwareTimestamping: [],
      hardwareTimeout: 0.001,
      manual: false,
      rtc: { device: '/dev/rtc', onUtc: false, hwclockFile: '/etc/adjtime' },
      clientLogLimit: 524_288,
      broadcasts: [],
      commands: { bindAddress: {}, access: [] },
      lockMemory: false,
      schedulingPriority: 0,
      authSelectMode: 'mix',
      leap: { mode: 'system' },
      refresh: 1_209_600,
      logFiles: { kinds: [], bannerEvery: 32 },
      nts: {
        aeads: [30, 15],
        refresh: 2_419_200,
        trustedCerts: [],
        systemCerts: true,
        noCertTimeCheck: 0,
        port: 4460,
        serverCerts: [],
        serverKeys: [],
        processes: 1,
        maxConnections: 100,
        rotate: 604_800,
      },
      combineLimit: 3,
      maxDistance: 3,
      maxJitter: 1,
      minSources: 1,
      reselectDistance: 1e-4,
      stratumWeight: 1e-3,
      correctionTimeRatio: 3,
      maxClockError: 1e-6,
      maxDrift: 0.5,
      maxUpdateSkew: 1e-3,
      maxSlewRate: expect.closeTo(1 / 12, 8),
      logChange: 1,
      rtcSync: false,
      access: [],
      bindAddress: {},
      port: 123,
    });
    expect(configFrom('\npool a', 'f').sources).toEqual([
      {
        kind: 'pool',
        host: 'a',
        port: 123,
        maxSources: 4,
        minPoll: 6,
        maxPoll: 10,
        pollTarget: 8,
        iburst: false,
        burst: false,
        maxDelay: 3,
        maxDelayDevRatio: 10,
        minSamples: 6,
        filter: 1,
        maxUnreach: 100_000,
        copy: false,
        offline: false,
        autoOffline: false,
        interleaved: false,
        extensionFields: [],
        minStratum: 0,
        offset: 0,
        prefer: false,
        noSelect: false,
        trust: false,
        require: false,
        origin: { file: 'f', line: 2 },
      },
    ]);
  });

  test.each([
    ['makestep 0.1 -1', { makeStep: { threshold: 0.1, limit: -1 } }],
    ['MakeStep +1. 3.0', { makeStep: { threshold: 1, limit: 3 } }],
    ['maxchange 1000 1 2', { maxChange: { offset: 1000, start: 1, ignore: 2 } }],
    ['driftfile /Var/a#b', { driftFile: { path: '/Var/a#b', interval: 3600 } }],
    ['clockprecision 8e-9', { clockPrecision: 8e-9 }],
    ['ratelimit burst 16 kod 1', { rateLimit: { interval: 3, burst: 16, leak: 2, kod: 1 } }],
    ['local', { local: { stratum: 10, distance: 1 } }],
    ['port 1\nport 2', { port: 2 }],
    ['pidfile /', { pidFile: false }],
    ['bindaddress 2001:DB8:0::1\nbindaddress 10.0.0.1', { bindAddress: { 4: '10.0.0.1', 6: '2001:db8::1' } }],
    ['server\u00A0a IBURST ipv6', { sources: [{ host: 'a', iburst: true, family: 6, maxSources: 1 }] }],
    ['server a minpoll 12', { sources: [{ minPoll: 12, maxPoll: 12 }] }],
    ['server a minpoll -9 maxpoll 30', { sources: [{ minPoll: -7, maxPoll: 24 }] }],
    [
      'server a\nserver b maxsamples 0 minsamples 9\nmaxsamples 1',
      {
        sources: [
          { minSamples: 1, maxSamples: 1 },
          { minSamples: 9, maxSamples: undefined },
        ],
      },
    ],
  ])('%j', (text, expected) => {
    expect(configFrom(text)).toMatchObject(expected);
  });

  test.each([
    ['', false, { kind: 'any' }],
    ['all', true, { kind: 'any' }],
    ['all 10/8', true, { family: 4, address: '10.0.0.0', prefixLength: 8 }],
    ['3.4.5', false, { address: '3.4.5.0', prefixLength: 24 }],
    ['0/0', false, { family: 4, address: '0.0.0.0', prefixLength: 0 }],
    ['172.31.9.9/12', false, { address: '172.16.0.0', prefixLength: 12 }],
    ['010.0.0.1', false, { address: '10.0.0.1', prefixLength: 32 }],
    ['::0', false, { family: 6, address: '::', prefixLength: 128 }],
    ['2001:DB8:ffff::/33', false, { address: '2001:db8:8000::', prefixLength: 33 }],
    ['ntp.example.net', false, { kind: 'host', name: 'ntp.example.net' }],
  ])('deny %s', (rest, all, target) => {
    expect(configFrom(`deny ${rest}`).access).toMatchObject([{ action: 'deny', all, target }]);
  });
});

describe('errors', () => {
  test.each([
    ['sevrer a', 'unknown directive "sevrer"; did you mean "server"?'],
    ['restrict default', 'it belongs to ntp.conf'],
    ['iburst', 'put it on the line of its source'],
    ['port=123', 'put only spaces between'],
    ['constructor', 'unknown directive "constructor"'],
    ['server a ibrust', 'unknown option "ibrust"; did you mean "iburst"?'],
    ['server a minpol 4', 'did you mean "minpoll"?'],

    ['server a minpoll', '"minpoll" needs a value'],
    ['server a minpoll iburst', '"minpoll" needs a value'],
    ['server a minpoll 4.5', 'minpoll "4.5" is not a whole number'],
    ['server a port 70000', 'above the maximum of 65535'],
    ['server a:123', 'give the port with the "port" option'],
    ['server 192.0.2.300', 'is not a host name or an IP address'],
    ['server', 'too few arguments; write "server HOST [OPTION]..."'],
    ['makestep 1', 'write "makestep THRESHOLD LIMIT"'],
    ['makestep 1 3 4', 'unexpected "4"'],
    ['makestep 0,1 3', 'with a decimal point'],
    ['maxdistance 100ms', 'without a unit'],
    ['maxdistance 1e999', 'is not a number'],
    ['maxdistance 0x10', 'is not a number'],
    ['local stratum 16', 'above the maximum of 15'],
    ['allow 10.0.0.0/33', 'is not an address, a subnet or a host name'],
    ['allow 10.0.0.0/', 'is not an address, a subnet or a host name'],
    ['allow 10.0.0.1 10.0.0.2', 'unexpected "10.0.0.2"'],
    ['bindaddress localhost', 'is not an IP address'],
    ['driftfile "/a"', 'without quotes'],
    ['driftfile /a\u001b[2J', '"/a\\u{1b}[2J" has an invisible character'],
    [Buffer.from('driftfile /café', 'latin1'), 'save the file as UTF-8'],
    [`driftfile /${'a'.repeat(3000)}`, 'over 2046 bytes'],
    ['leapsecmode slwe', 'did you mean "slew"?'],
    ['leapsectz ../../etc/shadow', 'is not a time zone name'],
    ['refclock PHC /dev/ptp0:extps', 'unknown PHC option "extps"; did you mean "extpps"?'],
    ['refclock SHM 0:perm=999', 'is not an octal file mode'],
    ['tempcomp /a 30 1 2', 'too few arguments'],
  ])('case %#', (text, message) => {
    expect(report(text)).toEqual([expect.stringContaining(message)]);
    expect(report(text)[0]).toMatch(/^f:1: error: /);
  });

  test('come all at once, in order, with their words', () => {
    const text = 'peer a nts\n\n# c\nserver b minpoll x bogus xlaeve\nmakestep a b';
    const found = loadConfig(text, 'f').diagnostics.map(({ origin, word }) => `${origin.line} ${word}`);
    expect(found).toEqual(['1 nts', '4 x', '4 bogus', '4 xlaeve', '5 a', '5 b']);
    expect(() => configFrom(text)).toThrow(/config:1: .*config:5: /s);
  });
});

describe('warnings', () => {
  test.each([
    ['server a # the main one', 1, 'chronyd refuses a "#" comment'],
    ['ratelimit leak 8', 1, 'above the maximum of 4, which is used instead'],
    ['server a maxpoll 4', 1, 'below minpoll 6'],
    ['server a port 1 port 2', 1, '"port" is given twice; 2 is used'],
    ['server a ipv4 ipv6', 1, 'both given'],
    ['server iburst', 1, 'is the host missing?'],
    ['makestep 1 3\nmakestep 2 3', 1, 'line 2 replaces it'],
    ['bindaddress 10.0.0.1\nbindaddress ::1\nbindaddress 10.0.0.2', 1, 'line 3 replaces it'],
    ['server ::1\nserver 0::1', 2, 'line 1 has the same address'],
    ['server ::1 ipv4', 1, 'not an IPv4 address'],
    ['server a maxdelay 0', 1, 'refuses every measurement'],
    ['server a noselect\nserver b noselect', 2, 'every source has "noselect"'],
    ['minsources 4\nserver a\npool b maxsources 2\nserver c noselect', 1, 'is 4 but at most 3'],
    ['pool 10.0.0.1\nminsources 2', 2, 'is 2 but at most 1'],
    ['server a\nmaxdistance 0', 2, 'can never be synchronised'],
    ['server a\nallow\nport 0', 2, 'the port is 0'],
    ['allow', 1, 'never given the time'],
  ])('%j', (text, line, message) => {
    expect(loadConfig(text, 'f').diagnostics).toMatchObject([
      { severity: 'warning', origin: { line }, message: expect.stringContaining(message) },
    ]);
  });

  test.each([
    '',
    'pool a\nminsources 4',
    'rtcsync\nrtcsync',
    'server a\nserver a',
    'allow\nlocal',
    ' ;a\n!b\n%c\n#d',
  ])('none for %j', (text) => expect(report(text)).toEqual([]));
});
