import { parseAddress } from '../../model/address.js';
import { choice, clamped, correction, integer, real, text } from '../../model/value-types.js';
import { isMulticast, parseClockAddress, parseEndpoint, parseSubnet } from './addresses.js';
import { AUTOKEY, custom, type NtpdOptionRow, type Section } from './row.js';

export const AEAD_IDS = { AES_SIV_CMAC_256: 15, AES_SIV_CMAC_384: 16, AES_SIV_CMAC_512: 17 };
export const AEAD = choice(...Object.keys(AEAD_IDS));
export const KEY_ID = integer(1, 65_535);

const ENDPOINT = custom('a host name or an IP address', (word) => parseEndpoint(word) && word);
const DESTINATION = custom('an IP address', (word) => parseAddress(parseEndpoint(word)?.host ?? '') && word);
const GROUP = custom('a multicast address', (word) => {
  const address = word.includes('/') ? undefined : parseSubnet(word)?.address;
  return address !== undefined && isMulticast(address) ? address : undefined;
});
const CLOCK_ADDRESS = custom('127.127.TYPE.UNIT', (word) => parseClockAddress(word) && word);
const MODE = custom('a whole number, decimal or as 0x1f', (word) =>
  /^(\d{1,9}|0x[\da-f]{1,8})$/i.test(word) ? Number(word) : undefined,
);

const GPS_ERA = 1024 * 7 * 86_400;
const CLOCK_OFFSET = custom('a number, with a g or G for each GPS era to add', (word) => {
  const [, number, eras = ''] = /^([+-]?(?:\d{1,12}(?:\.\d*)?|\.\d+)(?:e-?\d)?)([gG]*)$/.exec(word) ?? [];
  if (number === undefined) return undefined;
  return Number(number) + GPS_ERA * (eras.length + 7 * eras.replaceAll('g', '').length);
});

const POLLS: NtpdOptionRow[] = [
  { name: 'minpoll', type: clamped(integer(0, 17)), default: 6, unit: 'log2 s' },
  { name: 'maxpoll', type: clamped(integer(0, 17)), default: 10, unit: 'log2 s' },
];

const SELECTION: NtpdOptionRow[] = [
  { name: 'prefer', note: 'It is followed while it agrees with the majority.' },
  { name: 'noselect' },
  { name: 'true' },
];

const PACKETS: NtpdOptionRow[] = [
  { name: 'key', type: KEY_ID },
  { name: 'version', type: integer(1, 4), default: 4 },
  { name: 'autokey', refused: AUTOKEY, only: 'classic' },
  { name: 'ident', type: text('word'), refused: AUTOKEY, only: 'classic' },
];

const BURSTS: NtpdOptionRow[] = [
  { name: 'iburst' },
  { name: 'burst', note: 'Up to four requests, and only when a poll gave no good sample.' },
];

const TTL: NtpdOptionRow = { name: 'ttl', type: integer(0, 255), default: 127, only: 'classic' };

/** What a driver is opened with. */
const DEVICE: NtpdOptionRow[] = [
  { name: 'mode', type: MODE, default: 0, note: 'For reference clocks.' },
  { name: 'subtype', type: integer(0), only: 'ntpsec', idle: 'no driver that we have takes a subtype' },
  { name: 'path', type: text('path'), only: 'ntpsec', note: 'For reference clocks.' },
  { name: 'ppspath', type: text('path'), only: 'ntpsec', note: 'For reference clocks.' },
  {
    name: 'baud',
    type: choice(
      300,
      600,
      1200,
      2400,
      4800,
      9600,
      19_200,
      38_400,
      57_600,
      115_200,
      230_400,
      460_800,
      921_600,
    ),
    only: 'ntpsec',
  },
];

const FUDGES: NtpdOptionRow[] = [
  { name: 'time1', type: CLOCK_OFFSET, default: 0, unit: 's' },
  { name: 'time2', type: CLOCK_OFFSET, default: 0, unit: 's' },
  { name: 'stratum', type: integer(0, 15), note: '0, or 5 for the local clock.' },
  { name: 'refid', type: text('refid') },
  ...[1, 2, 3, 4].map((number) => ({ name: `flag${number}`, type: integer(0, 1), default: 0 })),
];

const SOURCE: NtpdOptionRow[] = [
  ...BURSTS,
  ...POLLS,
  ...SELECTION,
  ...PACKETS,
  { name: 'bias', type: correction(), default: 0, unit: 's', only: 'ntpsec' },
  { name: 'preempt' },
  { name: 'xleave', only: 'classic' },
  { name: 'nts', only: 'ntpsec', note: 'A port after the host is that of NTS-KE.' },
  { name: 'noval', only: 'ntpsec' },
  { name: 'ca', type: text('path'), only: 'ntpsec' },
  { name: 'aead', type: AEAD, only: 'ntpsec' },
  { name: 'ttl', type: integer(0, 255), only: 'classic', idle: 'it is for broadcast and manycast' },
  { name: 'dynamic', only: 'classic', idle: 'names are always looked up again' },
  { name: 'xmtnonce', only: 'classic', note: 'Always on.' },
  ...DEVICE,
];

const source = { takesFamily: true, options: SOURCE };

export const ASSOCIATIONS: Section = {
  title: 'Sources',
  rows: [
    { name: 'server', args: [['address', ENDPOINT]], ...source },
    { name: 'pool', args: [['name', ENDPOINT]], ...source, note: 'The pools share `tos maxclock`.' },
    { name: 'peer', args: [['address', ENDPOINT]], ...source, note: "In NTPsec's dialect, a `server`." },
    {
      name: 'unpeer',
      alias: 'unconfig',
      takesFamily: true,
      args: [['address', text('word')]],
      rest: ['driver [unit N]', text('word')],
      note: 'Removes earlier lines, by address or as `clock DRIVER`. An association ID names nothing in a file.',
    },
    {
      name: 'refclock',
      only: 'ntpsec',
      args: [['driver', text('word')]],
      options: [
        { name: 'unit', type: integer(0, 255), default: 0 },
        ...POLLS,
        ...SELECTION,
        ...BURSTS.map(({ name }) => ({ name, note: 'A new clock is always read at once.' })),
        ...DEVICE,
        ...FUDGES,
      ],
    },
    {
      name: 'fudge',
      args: [['address', CLOCK_ADDRESS]],
      options: [
        ...FUDGES,
        { name: 'minjitter', type: real(0), only: 'classic', idle: "a clock's jitter is measured" },
      ],
    },
    { name: 'phone', refused: 'there is no modem driver; use a server or a GNSS receiver' },
    { name: 'calldelay', idle: 'it is for dial-up links' },
    { name: 'mdnstries', idle: 'the daemon does not announce itself by mDNS' },
  ],
};

export const CASTS: Section = {
  title: 'Broadcast, multicast and manycast',
  rows: [
    {
      name: 'broadcast',
      takesFamily: true,
      args: [['address', DESTINATION]],
      options: [
        ...PACKETS,
        TTL,
        POLLS[0]!,
        { ...POLLS[1]!, idle: 'broadcasts go out at "minpoll"' },
        { name: 'xleave', idle: 'broadcasts are sent in basic mode, which every client reads' },
        ...['iburst', 'burst', 'prefer'].map((name) => ({ name, idle: 'it is for sources' })),
      ],
    },
    { name: 'broadcastclient', options: [{ name: 'novolley' }], only: 'classic' },
    { name: 'broadcastdelay', args: [['delay', real(0, 1)]], default: 0.004, unit: 's', only: 'classic' },
    { name: 'multicastclient', rest: ['group', GROUP], default: '224.0.1.1', only: 'classic' },
    { name: 'manycastserver', args: [['group', GROUP]], rest: ['group', GROUP], only: 'classic' },
    {
      name: 'manycastclient',
      takesFamily: true,
      args: [['group', DESTINATION]],
      options: [...BURSTS, ...POLLS, ...SELECTION, ...PACKETS, TTL, { name: 'preempt', note: 'Always on.' }],
      only: 'classic',
    },
    {
      name: 'ttl',
      args: [['hops', integer(1, 255)]],
      rest: ['hops', integer(1, 255)],
      default: '31 63 95 127 159 191 223 255',
      only: 'classic',
    },
  ],
};
