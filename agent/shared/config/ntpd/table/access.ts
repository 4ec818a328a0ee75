import type { RestrictFlag } from '../../model/model-ntpd.js';
import { choice, integer, real, text } from '../../model/value-types.js';
import { parseMask, parseSubnet } from './addresses.js';
import { AEAD, KEY_ID } from './associations.js';
import { AUTOKEY, custom, MODE_7, type NtpdOptionRow, type Section } from './row.js';

export const RESTRICT_FLAGS: RestrictFlag[] = [
  'flake',
  'ignore',
  'kod',
  'limited',
  'mssntp',
  'nomodify',
  'nomrulist',
  'nopeer',
  'noquery',
  'noserve',
  'notrust',
  'version',
];

const NO_TRAPS = 'Always so: there are no traps.';
const NO_PASSIVE_PEERS = 'Always so: a stranger never becomes a peer.';

export const RESTRICT_OPTIONS: NtpdOptionRow[] = [
  { name: 'mask', type: custom('a mask without gaps', (word) => parseMask(word) && word) },
  ...RESTRICT_FLAGS.map((name) => ({ name })),
  { name: 'ntpport' },
  { name: 'non-ntpport', note: 'The entry holds for every port.' },
  { name: 'notrap', note: NO_TRAPS },
  { name: 'lowpriotrap', only: 'classic', note: NO_TRAPS },
  { name: 'noepeer', only: 'classic', note: NO_PASSIVE_PEERS },
  { name: 'ippeerlimit', type: integer(-1), only: 'classic', idle: 'an address has one association at most' },
  {
    name: 'serverresponse',
    type: choice('fuzz'),
    only: 'classic',
    idle: 'the reference time is sent as it is',
  },
];

const restriction = { takesFamily: true, options: RESTRICT_OPTIONS };

const INTERFACE = custom('all, ipv4, ipv6, wildcard, an interface or a subnet', (word) =>
  parseSubnet(word) || /^[a-z][\w.:@-]{0,14}$/i.test(word) ? word : undefined,
);

const KEY_RANGE = custom('a key from 1 to 65535, or a range of them as (1 ... 9)', (word) => {
  const [, first, last = first] = /^(\d+)$/.exec(word) ?? /^\((\d+)\.\.\.(\d+)\)$/.exec(word) ?? [];
  const isValid = Number(first) >= 1 && Number(first) <= Number(last) && Number(last) <= 65_535;
  return isValid ? `${first} ${last}` : undefined;
});

const TLS_VERSION = choice('TLS1.2', 'TLS1.3');

export const ACCESS: Section = {
  title: 'Access',
  rows: [
    { name: 'restrict', args: [['address[/length] | default | source', text('word')]], ...restriction },
    {
      name: 'unrestrict',
      args: [['address[/length] | default | source', text('word')]],
      ...restriction,
      only: 'ntpsec',
    },
    {
      name: 'limit',
      only: 'ntpsec',
      options: [
        { name: 'average', type: real(1e-6, 1e6), default: 1, unit: 'packets/s' },
        { name: 'burst', type: real(1, 1e6), default: 20, unit: 'packets' },
        { name: 'kod', type: real(0, 1e6), default: 0.5, unit: 'packets/s' },
      ],
    },
    {
      name: 'discard',
      only: 'classic',
      options: [
        { name: 'average', type: integer(0, 17), default: 3, unit: 'log2 s' },
        { name: 'minimum', type: integer(0, 3600), default: 2, unit: 's' },
        { name: 'monitor', type: real(0), idle: '"mru" decides which clients are remembered' },
      ],
    },
    {
      name: 'mru',
      options: [
        { name: 'maxdepth', type: integer(1, 2 ** 24) },
        {
          name: 'maxmem',
          type: integer(1, 2 ** 21),
          default: 1024,
          unit: 'KiB',
          note: 'Eight entries a KiB.',
        },
        { name: 'mindepth', type: integer(0), default: 600 },
        { name: 'maxage', type: integer(0), default: 3600, unit: 's' },
        { name: 'minage', type: integer(0), default: 64, unit: 's' },
        ...['initalloc', 'initmem', 'incalloc', 'incmem'].map((name) => ({
          name,
          type: integer(0),
          idle: 'only the upper limit sizes the list',
        })),
      ],
    },
    {
      name: 'interface',
      alias: 'nic',
      args: [
        ['listen | ignore | drop', choice('listen', 'ignore', 'drop')],
        ['match', INTERFACE],
      ],
    },
    { name: 'ntpsigndsocket', args: [['directory', text('path')]], default: '/var/lib/samba/ntp_signd' },
    { name: 'dscp', args: [['value', integer(0, 63)]], default: 46 },
    { name: 'extra', only: 'ntpsec', refused: 'one port is served; choose it with --port' },
    { name: 'trap', only: 'classic', refused: 'ntpq only reads; use the metrics or "statistics protostats"' },
    { name: 'saveconfigdir', only: 'classic', idle: 'ntpq only reads, so there is nothing to save' },
  ],
};

export const AUTHENTICATION: Section = {
  title: 'Authentication',
  rows: [
    { name: 'keys', args: [['file', text('path')]] },
    { name: 'trustedkey', rest: ['key', KEY_RANGE], isList: true },
    { name: 'controlkey', args: [['key', KEY_ID]] },
    {
      name: 'nts',
      only: 'ntpsec',
      options: [
        { name: 'enable' },
        { name: 'disable' },
        { name: 'cert', type: text('path'), default: '/etc/ntpsec/cert-chain.pem' },
        { name: 'key', type: text('path'), default: '/etc/ntpsec/key.pem' },
        { name: 'ca', type: text('path') },
        { name: 'cookie', type: text('path'), default: '/var/lib/ntpsec/nts-keys' },
        { name: 'port', type: integer(1, 65_535), default: 4460, note: 'Of NTS-KE.' },
        { name: 'aead', type: AEAD, default: 'AES_SIV_CMAC_256' },
        { name: 'mintls', type: TLS_VERSION, note: 'NTS always uses TLS 1.3.' },
        { name: 'maxtls', type: TLS_VERSION, note: 'NTS always uses TLS 1.3.' },
        { name: 'tlsciphersuites', type: text('word') },
        { name: 'tlsecdhcurves', type: text('word') },
      ],
    },
    { name: 'requestkey', only: 'classic', refused: MODE_7 },
    { name: 'authenticate', only: 'classic', refused: 'it is obsolete; use "enable auth" or "disable auth"' },
    ...['crypto', 'autokey', 'automax', 'revoke', 'keysdir', 'ident'].map((name) => ({
      name,
      only: 'classic' as const,
      refused: AUTOKEY,
    })),
  ],
};
