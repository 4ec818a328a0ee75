import type { StatisticsKind } from '../../model/model-ntpd.js';
import { choice, clamped, integer, real, text } from '../../model/value-types.js';
import { AUTOKEY, custom, MODE_7, type NtpdOptionRow, OWN_DISCIPLINE, type Section } from './row.js';

export const STATISTICS: StatisticsKind[] = [
  'clockstats',
  'loopstats',
  'ntskestats',
  'ntsstats',
  'peerstats',
  'protostats',
  'rawstats',
  'sysstats',
  'usestats',
];

export const LOG_KEYWORD = /^([=+-]?)(?:all|(all|clock|peer|sys|sync)(all|info|events|statistics|status))$/;

const SWITCHES: NtpdOptionRow[] = [
  { name: 'auth', default: 'enabled' },
  { name: 'bclient', default: 'disabled', only: 'classic' },
  { name: 'monitor', default: 'enabled', note: 'The list of clients is kept anyway for `limited`.' },
  { name: 'ntp', default: 'enabled', note: 'Disabled, it is like `-x`.' },
  { name: 'stats', default: 'enabled' },
  { name: 'kernel', idle: "the kernel's own discipline is never used" },
  { name: 'pps', only: 'classic', idle: "the kernel's own discipline is never used" },
  { name: 'calibrate', idle: 'read the offset of a "noselect" clock, and set "time1"' },
  { name: 'mode7', only: 'classic', refused: MODE_7 },
  ...['peer_clear_digest_early', 'unpeer_crypto_early', 'unpeer_crypto_nak_early', 'unpeer_digest_early'].map(
    (name): NtpdOptionRow => ({
      name,
      only: 'classic',
      idle: 'a packet that fails authentication changes nothing',
    }),
  ),
];

const THRESHOLD = { type: real(0), unit: 's' };

export const CLOCK: Section = {
  title: 'The clock',
  rows: [
    {
      name: 'tinker',
      options: [
        { name: 'step', ...THRESHOLD, default: 0.128, note: '0: never.' },
        { name: 'stepback', ...THRESHOLD },
        { name: 'stepfwd', ...THRESHOLD },
        { name: 'stepout', ...THRESHOLD, default: 900, note: 'In the classic dialect, 300.' },
        { name: 'panic', ...THRESHOLD, default: 1000, note: '0: never.' },
        { name: 'freq', type: clamped(real(-500, 500)), unit: 'ppm' },
        { name: 'allan', type: real(0), idle: OWN_DISCIPLINE },
        { name: 'dispersion', type: real(0), idle: OWN_DISCIPLINE },
        { name: 'huffpuff', type: real(0), idle: 'samples from congested paths are always discounted' },
        { name: 'tick', type: real(0), idle: "the kernel's tick is read and not set by hand" },
      ],
    },
    {
      name: 'tos',
      options: [
        { name: 'floor', type: integer(0, 15), default: 1 },
        { name: 'ceiling', type: clamped(integer(1, 16)), default: 15 },
        { name: 'minsane', type: integer(0), default: 1 },
        { name: 'minclock', type: integer(1), default: 3 },
        { name: 'maxclock', type: integer(1), default: 10 },
        { name: 'mindist', type: real(0), default: 0.001, unit: 's' },
        { name: 'maxdist', type: real(0.001), default: 1.5, unit: 's' },
        { name: 'orphan', type: integer(1, 16), default: 16, note: '16: off.' },
        { name: 'orphanwait', type: real(0), default: 300, unit: 's' },
        { name: 'beacon', type: integer(1, 131_072), default: 3600, unit: 's', only: 'classic' },
        {
          name: 'cohort',
          type: integer(0, 1),
          only: 'classic',
          idle: 'a server is not told from its cohort',
        },
        {
          name: 'bcpollbstep',
          type: integer(0),
          only: 'classic',
          idle: 'replayed broadcasts are always dropped',
        },
        { name: 'basedate', type: text('word'), only: 'classic', idle: 'the NTP era needs no setting' },
        { name: 'maxdisp', type: real(0), only: 'ntpsec', idle: OWN_DISCIPLINE },
      ],
    },
    { name: 'enable', options: SWITCHES, isList: true },
    { name: 'disable', options: SWITCHES, isList: true },
    {
      name: 'driftfile',
      args: [['file', text('path')]],
      rest: ['minutes', real(0)],
      note: 'The numbers that old versions took after the file are passed over.',
    },
    { name: 'nonvolatile', args: [['threshold', real(0)]], default: 1e-7, unit: 's/s' },
    {
      name: 'leapfile',
      args: [['file', text('path')]],
      options: [{ name: 'ignorehash', only: 'classic' }],
    },
    { name: 'leapsmearinterval', args: [['interval', integer(0, 86_400)]], unit: 's' },
    { name: 'tick', idle: "the kernel's tick is read and not set by hand" },
    { name: 'pollskewlist', only: 'classic', idle: 'polls are always spread at random' },
  ],
};

const FILE_NAME = custom('a file name without ".."', (word) =>
  word.split('/').includes('..') ? undefined : word,
);

export const FILES: Section = {
  title: 'Files and logs',
  rows: [
    { name: 'includefile', args: [['file or directory', text('path')]] },
    { name: 'pidfile', args: [['file', text('path')]] },
    { name: 'logfile', args: [['file', text('path')]] },
    {
      name: 'logconfig',
      rest: [
        'keyword',
        custom('a class and a type, such as +syncstatus', (word) => LOG_KEYWORD.exec(word)?.[0]),
      ],
      isList: true,
      default: '=allall',
    },
    {
      name: 'statistics',
      options: [
        ...STATISTICS.map((name) => ({ name })),
        { name: 'cryptostats', only: 'classic', refused: AUTOKEY },
        { name: 'timingstats', only: 'classic', idle: "it times ntpd's own code" },
      ],
      isList: true,
    },
    {
      name: 'statsdir',
      args: [['directory', text('path')]],
      default: '/var/log/ntpstats',
      note: "In NTPsec's dialect, `/var/log/ntpsec`.",
    },
    {
      name: 'filegen',
      args: [['name', choice(...STATISTICS)]],
      options: [
        { name: 'file', type: FILE_NAME },
        { name: 'type', type: choice('none', 'pid', 'day', 'week', 'month', 'year', 'age'), default: 'day' },
        { name: 'link', note: 'The default.' },
        { name: 'nolink' },
        { name: 'enable', note: 'The default.' },
        { name: 'disable' },
      ],
    },
    {
      name: 'setvar',
      args: [['name=value', custom('name=value', (word) => /^[\w.-]{1,64}(=[^"]{0,256})?$/.exec(word)?.[0])]],
      options: [{ name: 'default' }],
    },
    { name: 'reset', idle: 'counters start at zero' },
    { name: 'rlimit', idle: 'set limits in the service unit, and lock memory with --lock-memory' },
  ],
};
