import { choice, clamped, integer, real, text } from '../model/value-types.js';
import { type Argument, type DirectiveRow, type OptionRow, single } from './row.js';

const ACCESS: Argument[] = [
  { name: 'all', type: choice('all'), optional: true },
  { name: 'subnet', type: text('subnet'), optional: true },
];
const PORT = single('port', integer(0, 65535));
const INTERFACE = single('interface', text('interface'));

export function rateLimitOptions(interval: number): OptionRow[] {
  return [
    { name: 'interval', type: clamped(integer(-19, 12)), unit: 'log2 s', default: interval },
    { name: 'burst', type: clamped(integer(1, 255)), default: 8 },
    { name: 'leak', type: clamped(integer(1, 4)), default: 2 },
  ];
}

export const SERVER_ROWS: DirectiveRow[] = [
  { name: 'allow', args: ACCESS, repeats: true },
  { name: 'deny', args: ACCESS, repeats: true },
  { name: 'bindaddress', args: single('address', text('address')), repeats: 'per-family' },
  { name: 'binddevice', args: INTERFACE },
  {
    name: 'broadcast',
    args: [
      { name: 'interval', type: integer(1), unit: 's' },
      { name: 'address', type: text('address') },
      { name: 'port', type: integer(1, 65535), optional: true },
    ],
    repeats: true,
  },
  {
    name: 'clientloglimit',
    args: single('limit', clamped(integer(0, 2 ** 31)), 'bytes'),
    default: 524288,
    note: 'Command clients have a log of their own of this size, for at most 4,096 addresses.',
  },
  { name: 'noclientlog' },
  {
    name: 'local',
    options: [
      { name: 'stratum', type: integer(1, 15), default: 10 },
      { name: 'distance', type: real(0), unit: 's', default: 1 },
      { name: 'activate', type: real(0), unit: 's', default: 0 },
      { name: 'orphan' },
      { name: 'waitsynced', type: real(0), unit: 's', default: 0 },
      { name: 'waitunsynced', type: real(0), unit: 's' },
    ],
  },
  { name: 'ntpsigndsocket', args: single('directory', text('path')), names: 'path' },
  { name: 'port', args: PORT, default: 123 },
  {
    name: 'ratelimit',
    options: [...rateLimitOptions(3), { name: 'kod', type: clamped(integer(0, 4)), default: 0 }],
    note: 'It works under `noclientlog` too, for 4,096 addresses. The limit is not lifted for a client that polls faster when it gets no reply.',
  },
  {
    name: 'smoothtime',
    args: [
      { name: 'max-freq', type: real(0), unit: 'ppm' },
      { name: 'max-wander', type: real(0), unit: 'ppm/s' },
      { name: 'leaponly', type: choice('leaponly'), optional: true },
    ],
  },
];

const MONITORING_COMMAND = choice(
  ...'activity authdata clients manual ntpdata rtcdata selectdata serverstats'.split(' '),
  ...'smoothing sourcename sources sourcestats tracking'.split(' '),
);

export const COMMAND_ROWS: DirectiveRow[] = [
  {
    name: 'bindcmdaddress',
    args: single('address', text('addressOrPath')),
    repeats: 'per-family',
    names: 'path',
    note: 'A path counts as a family of its own.',
  },
  { name: 'bindcmddevice', args: INTERFACE },
  { name: 'cmdallow', args: ACCESS, repeats: true },
  { name: 'cmddeny', args: ACCESS, repeats: true },
  {
    name: 'cmdport',
    args: PORT,
    default: 323,
  },
  { name: 'cmdratelimit', options: rateLimitOptions(-4) },
  {
    name: 'opencommands',
    args: [{ name: 'command', type: MONITORING_COMMAND, optional: true, variadic: true }],
  },
];
