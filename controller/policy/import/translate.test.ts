import { describe, expect, test } from 'vitest';
import { ntpConfigFrom } from '../../../agent/shared/config/ntpd/load.js';
import { makeCertificate } from '../../../test/tools/certificates.js';
import { parseTimeSpan } from './dialects/read-timesyncd.js';
import { recognise } from './from-files.js';
import { noteLines } from './output.js';
import { makePolicies } from './policies.js';
import { memoryFiles, roundTrip } from './round-trip.fixture.js';
import { translate } from './translate.js';

const note = (pattern) => expect.stringMatching(pattern);

describe('chrony.conf', () => {
  test('includes are followed, and each line that is lost is named', () => {
    const files = {
      '/d/a.conf': 'logchange 0.5\nuser ntp\n',
      '/s/x.sources': 'server b.example.net iburst\n',
    };
    const text =
      'confdir /d\nsourcedir /s\nmakestep 1 3\nmakestep 2 -1\nserver a.example.net maxdelay 1e-12\nrefclock PPS /tmp/x\n';
    const { source, server, notes, yaml } = roundTrip('chrony', text, { files });
    expect(source).toEqual({
      sources: [{ server: 'a.example.net', iburst: false }, { server: 'b.example.net' }],
      step: { when: 'Always', threshold: '2s' },
      rtcSync: false,
      extraConfig: 'logchange 0.5\n',
    });
    expect(server).toBeUndefined();
    expect(notes).toEqual(
      [
        /^\/d\/a.conf:2: dropped: "user"/,
        /^conf:2: changed/,
        /^conf:3: .*conf:4 overrules/,
        /^conf:5: .*maxDelay/,
        /^conf:6: .*refclock/,
      ].map(note),
    );
    for (const line of notes) expect(yaml).toContain(`# ${line}\n`);
  });

  test('a clock keeps the reference ID that its place gave it', () => {
    const { refclocks } = roundTrip('chrony', 'refclock SHM 0\nrefclock PPS /dev/pps0 lock SHM0').config;
    expect(refclocks.map(({ refId, lock }) => `${refId} ${lock}`).toSorted()).toEqual([
      'PPS1 SHM0',
      'SHM0 undefined',
    ]);
  });

  test('smeared sources among others stay, with a warning', () => {
    const { config, notes } = roundTrip('chrony', 'server a.example.net\nserver time.google.com\n');
    expect(config.sources).toHaveLength(2);
    expect(notes).toEqual([note(/^conf:2: changed: .*smears/)]);
  });

  test('text stays text', () => {
    const { source, yaml } = roundTrip('chrony', 'refclock SHM 0 refid NO\nbad\u2028\u001b[2J\n', {
      file: 'a\nkind: Secret',
    });
    expect(source.sources[0].refclock.refId).toBe('NO');
    expect(yaml).toContain('refId: "NO"');
    expect(yaml).toMatch(/^[ -~\n]*$/);
    expect(yaml).not.toMatch(/^kind: Secret/m);
  });
});

describe('access', () => {
  test.each([
    ['chrony', 'allow\ndeny bad.example.net'],
    ['chrony', 'allow\ndeny 10.0.0.0/99'],
    ['chrony', 'allow\ndney 10.0.0.0/8'],
    ['chrony', 'allow\ninclude /missing'],
    ['ntpd', 'restrict bad.example.net ignore'],
    ['ntpd', 'includefile /missing'],
    [
      'ntpd',
      'restrict ::1 ignore\ninterface ignore all\ninterface listen 10.0.0.1\ninterface listen 10.0.0.2',
    ],
    ['ntpd', 'interface listen all\ninterface ignore eth1'],
  ])('%s serves nobody after %j', (dialect, text) => {
    const { server, notes } = roundTrip(dialect, `${text}\n`);
    expect(server).toBeUndefined();
    expect(notes).toContainEqual(note(/NO (IPv4 )?CLIENT IS SERVED/));
  });

  test.each([
    ['chrony', 'allow a.example.net\ndeny 10/8', ['a.example.net']],
    ['chrony', 'allow a.example.net\ndeny all 10/8', undefined],
    ['chrony', 'allow a.example.net\ndeny b.example.net', undefined],
    ['chrony', 'allow a.example.net\nbindaddress 127.0.0.1', undefined],
    [
      'ntpd',
      'restrict default ignore\nrestrict a.example.net mask 255.255.255.255 noquery',
      ['a.example.net'],
    ],
    ['ntpd', 'restrict default ignore\nrestrict source\npool a.example.net', undefined],
    ['ntpd', 'restrict a.example.net noquery', undefined],
  ])('%s with %j allows the names %j', (dialect, text, names) => {
    expect(roundTrip(dialect, text).server?.allowHosts).toEqual(names);
  });

  test('a binding becomes loopback, an address, a device, or a choice', () => {
    expect(roundTrip('chrony', 'allow 10/8\nbindaddress 10.0.0.1').server).toEqual({
      allow: ['10.0.0.0/8'],
      listen: ['10.0.0.1'],
    });
    expect(roundTrip('ntpd', 'interface ignore all\ninterface listen 10.0.0.1').server).toEqual({
      allow: ['0.0.0.0/0', '::1'],
      listen: ['10.0.0.1'],
    });
    expect(roundTrip('chrony', 'allow\nbindaddress 127.0.0.1\nbindaddress ::1').server).toEqual({
      allow: ['127.0.0.0/8', '::1'],
    });
    expect(roundTrip('ntpd', 'interface ignore all\ninterface listen eth1').config.bindDevice).toBe('eth1');
    expect(roundTrip('chrony', 'allow 10/8\nbindaddress 10.0.0.1', { listenAnywhere: true }).server).toEqual({
      allow: ['10.0.0.0/8'],
    });
  });

  test("a running daemon's options count", () => {
    const ntpd = roundTrip('ntpd', 'server a.example.net', { args: ['-4', '-gx'] });
    expect([ntpd.server.allow, ntpd.source.step.threshold]).toEqual([['0.0.0.0/0'], '600s']);
    expect(roundTrip('chrony', 'server a.example.net', { args: ['-x'] }).host.clock).toBe('observe');
  });
});

test("ntpd's clocks and limits find their nearest fields", () => {
  const text =
    'refclock nmea prefer time2 0.2\nrefclock pps flag2 1\nrestrict default limited kod\nlimit average 0.25 burst 4\ncrypto pw hunter2\ntos ceiling 9\n';
  const { source, server, notes, yaml } = roundTrip('ntpd', text);
  expect(source.sources).toMatchObject([
    { refclock: { driver: 'NMEA', device: '/dev/gps0', refId: 'GPS', sentenceDelay: '200ms' } },
    { refclock: { driver: 'PPS', device: '/dev/pps0', clear: true, lock: 'GPS' } },
  ]);
  expect(server.rateLimit).toEqual({ interval: 2, burst: 4, leak: 4, kod: 4 });
  expect(notes).toEqual(
    expect.arrayContaining([/^conf:1: .*DeviceAllow/, /^conf:5: dropped/, /^conf:6: .*"ceiling"/].map(note)),
  );
  expect(yaml).not.toContain('hunter2');
});

test.each([
  'refclock nmea baud 9600 mode 9 flag1 1 flag2 1 time1 0.001 time2 0.3',
  'refclock nmea unit 2 stratum 1 refid UBX',
  'refclock gpsd path /dev/ttyAMA0 mode 2 time2 0.1',
  'server 127.127.46.128',
])('the receiver of %j is read as before', (line) => {
  const essence = ({ driver, offset, delay, poll, refId, stratum }) => ({
    driver,
    offset,
    delay,
    poll,
    refId,
    stratum,
  });
  const text = `server a.example.net\n${line}\n`;
  expect(roundTrip('ntpd', text).config.refclocks.map(essence)).toEqual(
    ntpConfigFrom(text).refclocks.map(essence),
  );
});

test('a receiver on a bare serial port gets the name of a link, and a note', () => {
  const { source, notes } = roundTrip('ntpd', 'refclock nmea unit 1 path /dev/ttyS0');
  expect(source.sources[0].refclock.device).toBe('/dev/gps1');
  expect(notes).toContainEqual(note(/"\/dev\/ttyS0"; make \/dev\/gps1 that device/));
});

describe('servers that ntpd finds', () => {
  const files = { '/k': [1, 2, 3].map((id) => `${id} SHA1 ${`a${id}`.repeat(20)}\n`).join('') };
  const imported = (text, secrets = true) =>
    roundTrip('ntpd', `keys /k\ntrustedkey 1 2\n${text}\n`, { files, secrets });

  test.each([
    ['broadcastclient', [1, 2].map((key) => ({ discover: { mode: 'Broadcast' }, key }))],
    [
      'disable auth\nbroadcastclient novolley\nbroadcastdelay 0.008',
      [{ discover: { mode: 'Broadcast', unsigned: true, delay: '8ms' } }],
    ],
    [
      'disable auth\nmulticastclient ff05::101\nrestrict default nopeer\nrestrict fd00::/8\nrestrict fd00::1 ignore',
      [
        {
          discover: {
            mode: 'Multicast',
            group: 'ff05::101',
            unsigned: true,
            allow: ['fd00::/8'],
            deny: ['fd00::1'],
          },
        },
      ],
    ],
    [
      'manycastclient 239.1.1.1 key 2 ttl 9 minpoll 4',
      [{ discover: { mode: 'Manycast', group: '239.1.1.1', ttl: 9 }, iburst: false, minPoll: 4, key: 2 }],
    ],
  ])('%j carries over', (text, sources) => {
    expect(imported(text).source.sources).toEqual(sources);
  });

  test.each([
    ['broadcastclient', false, /--secrets/],
    ['manycastclient 239.1.1.1 key 3', true, /key 3/],
    ['manycastclient 239.1.1.1', true, /without a key/],
    ['broadcastclient\nrestrict default ignore', true, /lets no server in/],
    ['broadcastclient\nrestrict bad.example.net ignore', true, /only addresses/],
  ])('%j gives no source that is believed more readily', (text, secrets, reason) => {
    const { source, notes } = imported(text, secrets);
    expect(source.sources).toBeUndefined();
    expect(notes).toContainEqual(note(reason));
  });

  test('a server that sent broadcasts is told that it no longer does', () => {
    expect(imported('broadcast 10.0.0.255 key 1').notes).toContainEqual(note(/^conf:3: dropped: .*LOSE IT/));
  });
});

test.each([
  ['chrony', 'keyfile /k', '7 SHA1 HEX:00112233445566778899aabbccddeeff00112233\nhunter2\n'],
  ['ntpd', 'keys /k\ntrustedkey 7', '7 sha1 00112233445566778899aabbccddeeff00112233 # site\n8 M hunter2\n'],
])('the keys of %s are put out only when asked for', (dialect, lines, keys) => {
  const [text, files] = [`server a.example.net key 7\n${lines}\n`, { '/k': keys }];
  const plain = roundTrip(dialect, text, { files });
  expect(plain.config.sources).toEqual([]);
  expect(plain.notes).toContainEqual(note(/^conf:1: dropped: .*--secrets/));
  expect(plain.yaml).not.toMatch(/0011|hunter2/);
  const full = roundTrip(dialect, text, { files, secrets: true });
  expect(full.config.sources[0].authentication).toEqual({ mode: 'key', keyId: 7 });
  expect(Object.values(full.revision.secrets)).toEqual([
    '7 SHA1 HEX:00112233445566778899AABBCCDDEEFF00112233\n',
  ]);
  expect(full.notes).toContainEqual(note(/^\/k:2: dropped/));
  expect(full.yaml).not.toContain('hunter2');
});

test('certificates are put out only when asked for, and no source is trusted more without them', async () => {
  const { chain: cert, privateKey: key } = await makeCertificate(['nts.example.net']);
  const files = { '/ca/site.pem': cert + key, '/crt': cert, '/key': key };
  const text =
    'server a.example.net nts certset 1\nntstrustedcerts 1 /ca\nallow\nntsservercert /crt\nntsserverkey /key\n';
  const plain = roundTrip('chrony', text, { files });
  expect([plain.source.sources, plain.server.nts]).toEqual([undefined, undefined]);
  expect(plain.yaml).not.toContain('BEGIN');
  const full = roundTrip('chrony', text, { files, secrets: true });
  expect(full.source.sources[0].nts).toEqual({ caSecretRef: { name: 'node-ca-1' } });
  expect(full.server.nts).toEqual({ certificateSecretRef: { name: 'node-tls' } });
  expect(full.yaml.match(/BEGIN.*KEY/g)).toHaveLength(1);
  const wrong = roundTrip('chrony', text, { files: { ...files, '/key': 'hunter2' }, secrets: true });
  expect(wrong.server.nts).toBeUndefined();
  expect(wrong.yaml).not.toContain('hunter2');
});

describe('timesyncd.conf', () => {
  test('drop-ins add, clear and shadow', () => {
    const files = {
      '/usr/lib/systemd/timesyncd.conf.d/10.conf':
        '[Time]\nNTP=\nNTP=a.example.net \\\n# between\n  b.example.net\n',
      '/usr/lib/systemd/timesyncd.conf.d/20.conf': '[Time]\nNTP=shadowed.example.net\n',
      '/etc/systemd/timesyncd.conf.d/20.conf':
        '[Time]\nPollIntervalMaxSec = 4min 16s\nRootDistanceMaxSec=500ms\n',
    };
    const text =
      'NTP=early.example.net\n[Time]\nNTP=old.example.net\nFallbackNTP=f.example.net\nPollIntervalMinSec=soon\n';
    const { source, server, notes } = roundTrip('timesyncd', text, {
      files,
      file: '/etc/systemd/timesyncd.conf',
    });
    expect(source).toEqual({
      sources: ['a', 'b'].map((name) => ({ server: `${name}.example.net`, minPoll: 5, maxPoll: 8 })),
      maxDistance: '500ms',
      step: { when: 'Always', threshold: '400ms' },
    });
    expect(server).toBeUndefined();
    expect(notes).toEqual(
      expect.arrayContaining([/:1: .*\[Time\]/, /:4: .*FallbackNTP/, /:5: .*"soon"/].map(note)),
    );
  });

  test('the fallback stands in for an empty list', () => {
    expect(roundTrip('timesyncd', '[Time]\nNTP=\nFallbackNTP=f.example.net').config.sources[0].host).toBe(
      'f.example.net',
    );
  });

  test.each([
    ['90', 90],
    ['1h30min', 5400],
    ['2 weeks', 1_209_600],
    ['1.5s 250ms', 1.75],
    ['infinity', Infinity],
    ['', undefined],
    ['5 S', undefined],
    ['1,5', undefined],
    ['1.2.3', undefined],
    ['-1', undefined],
  ])('the time span %j is %s', (text, seconds) => expect(parseTimeSpan(text)).toBe(seconds));
});

test.each([
  ['server a\nmakestep 1 3', 'ntp.conf', 'chrony'],
  ['server 127.127.1.0', 'x', 'ntpd'],
  ['refclock SHM 0', 'x', 'chrony'],
  ['[Time]\n#NTP=', 'x', 'timesyncd'],
  ['server a', '/etc/ntp.conf', 'ntpd'],
  ['server a', 'x.conf', undefined],
])('%j in %s is recognised as %s', (text, file, dialect) => expect(recognise(text, file)).toBe(dialect));

test('hosts with the same settings share a policy, and a loop between hosts is cut once', () => {
  const imported = Object.entries({
    a: 'server b.example.net iburst\nallow',
    b: 'server a.example.net iburst\nallow',
    c: 'server a.example.net iburst prefer\ndriftfile /x',
    d: '# the same\nserver  a.example.net prefer iburst',
  }).map(([name, content]) => ({
    host: { name, address: `${name}.example.net` },
    draft: translate({ dialect: 'chrony', file: 'conf', content, files: memoryFiles() }),
  }));
  const policies = makePolicies(imported, true);
  expect(policies.map(({ members }) => members.map(({ host }) => host.name).join())).toEqual([
    'a',
    'b',
    'c,d',
  ]);
  expect(policies.filter(({ resources }) => resources[0].spec.sources)).toHaveLength(2);
});

test('a server that shuts out an imported client keeps its access list, and gets a note', () => {
  const imported = [
    ['ntp1', '10.0.1.1', 'local\nallow 10.0.1.0/24'],
    ['web1', '10.0.2.1', 'server 10.0.1.1'],
  ].map(([name, address, content]) => ({
    host: { name, address },
    draft: translate({ dialect: 'chrony', file: 'conf', content, files: memoryFiles() }),
  }));
  const [server, client] = makePolicies(imported, true);
  expect(server.resources.at(-1).spec.allow).toEqual(['10.0.1.0/24']);
  expect(client.resources[0].spec.sources).toMatchObject([{ server: '10.0.1.1' }]);
  expect(noteLines(server, false)).toContainEqual(note(/REFUSED UNTIL YOU MEND spec.allow: shuts out web1/));
});

test('a server that shares its config with its clients does not cost them their source', () => {
  const imported = ['ntp1', 'web1'].map((name) => ({
    host: { name, address: `${name}.example.net` },
    draft: translate({
      dialect: 'ntpd',
      file: 'conf',
      content: 'server ntp1.example.net',
      files: memoryFiles(),
    }),
  }));
  const [server, client] = makePolicies(imported, true);
  expect(client.resources[0].spec.sources).toMatchObject([{ server: 'ntp1.example.net' }]);
  expect(noteLines(server, false)).toContainEqual(note(/^conf:1: dropped: .*loop/));
});

test('a leap second list, a command address and log files are kept', () => {
  const lines = [
    'server a.example',
    'leapseclist /usr/share/zoneinfo/leap-seconds.list',
    'bindcmdaddress 0.0.0.0',
    'cmdallow 10.0.0.0/8',
    'log tracking',
    'logdir /var/log/chrony',
  ];
  const { config, notes } = roundTrip('chrony', `${lines.join('\n')}\n`);
  expect(config).toMatchObject({
    leap: { list: '/usr/share/zoneinfo/leap-seconds.list', timezone: undefined },
    commands: { bindAddress: { 4: '0.0.0.0' }, access: [{ action: 'allow' }] },
    logFiles: { kinds: ['tracking'], directory: '/var/lib/timefleet/log' },
  });
  expect(notes.filter((each) => each.includes('dropped'))).toEqual([]);
});

test('thousands of access rules are all kept, and too many are an error', () => {
  const rules = (count) =>
    Array.from({ length: count }, (_, index) => `allow 10.${index >> 8}.${index & 255}.0/25\n`).join('');
  expect(roundTrip('chrony', `server a.example\n${rules(5000)}`).server.allow).toHaveLength(5000);
  expect(() => roundTrip('chrony', rules(9000))).toThrow('more than the 8192 subnets');
});
