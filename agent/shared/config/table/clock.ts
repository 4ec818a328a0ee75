import { choice, clamped, integer, real, text } from '../model/value-types.js';
import { type Argument, type DirectiveRow, single } from './row.js';

const FILE = single('file', text('path'));

const SENSOR: Argument[] = [...FILE, { name: 'interval', type: real(0), unit: 's' }];

export const CLOCK_ROWS: DirectiveRow[] = [
  { name: 'clockprecision', args: single('precision', clamped(real(0, 1)), 's') },
  { name: 'corrtimeratio', args: single('ratio', real(0)), default: 3 },
  {
    name: 'driftfile',
    args: FILE,
    options: [{ name: 'interval', type: integer(0), unit: 's', default: 3600 }],
    names: 'path',
  },
  {
    name: 'fallbackdrift',
    args: [
      { name: 'min-interval', type: integer(0, 31), unit: 'log2 s' },
      { name: 'max-interval', type: integer(0, 31), unit: 'log2 s' },
    ],
  },
  {
    name: 'leapsecmode',
    args: single('mode', choice('system', 'step', 'slew', 'ignore')),
    default: 'system',
  },
  { name: 'leapsectz', args: single('timezone', text('timezone')) },
  { name: 'leapseclist', args: FILE, names: 'path' },
  {
    name: 'makestep',
    args: [
      { name: 'threshold', type: real(0), unit: 's' },
      { name: 'limit', type: integer() },
    ],
  },
  {
    name: 'stepout',
    extension: true,
    args: single('interval', real(0), 's'),
    default: 0,
    note: 'With `makestep THRESHOLD -1`: after the first update, an offset beyond the threshold is ignored until it has lasted this long.',
  },
  {
    name: 'maxchange',
    args: [
      { name: 'offset', type: real(0), unit: 's' },
      { name: 'start', type: integer(0) },
      { name: 'ignore', type: integer() },
    ],
  },
  { name: 'maxclockerror', args: single('error', real(0), 'ppm'), default: 1 },
  {
    name: 'maxdrift',
    args: single('drift', clamped(real(0, 500000)), 'ppm'),
    default: 500000,
  },
  { name: 'maxupdateskew', args: single('skew', real(0), 'ppm'), default: 1000 },
  {
    name: 'maxslewrate',
    args: single('rate', clamped(real(0, 100000)), 'ppm'),
    default: 83333.333,
  },
  {
    name: 'tempcomp',
    args: [...SENSOR, ...['T0', 'k0', 'k1', 'k2'].map((name) => ({ name, type: real() }))],
    otherArgs: [...SENSOR, { name: 'points-file', type: text('path') }],
    names: 'path',
  },
];

export const RTC_ROWS: DirectiveRow[] = [
  { name: 'hwclockfile', args: FILE, default: '/etc/adjtime', names: 'path' },
  { name: 'rtcautotrim', args: single('threshold', real(0), 's') },
  {
    name: 'rtcdevice',
    args: single('device', text('path')),
    default: '/dev/rtc',
    names: 'path',
  },
  {
    name: 'rtcfile',
    args: FILE,
    names: 'path',
    note: 'A daemon that never learnt the time leaves the file as it is at exit.',
  },
  { name: 'rtconutc' },
  { name: 'rtcsync' },
];
