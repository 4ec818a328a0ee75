import { choice, clamped, integer, text, UINT32_MAX } from '../model/value-types.js';
import { type DirectiveRow, single } from './row.js';
import { rateLimitOptions } from './serving.js';

const FILE = single('file', text('path'));
const INTERVAL = single('interval', integer(0), 's');

export const AUTHENTICATION_ROWS: DirectiveRow[] = [
  { name: 'keyfile', args: FILE, names: 'path' },
  {
    name: 'ntsaeads',
    args: [{ name: 'id', type: choice(15, 30), variadic: true }],
    default: '30 15',
  },
  { name: 'ntsdumpdir', args: single('directory', text('path')), names: 'path' },
  { name: 'ntsrefresh', args: INTERVAL, default: 2419200 },
  {
    name: 'ntstrustedcerts',
    args: [
      { name: 'set', type: integer(0, UINT32_MAX), optional: true },
      { name: 'path', type: text('path') },
    ],
    repeats: true,
    names: 'path',
  },
  {
    name: 'ntsname',
    extension: true,
    args: [
      { name: 'host', type: text('host') },
      { name: 'name', type: text('host') },
    ],
    repeats: true,
    note: 'The source written as HOST must have a certificate for NAME, so time needs no DNS.',
  },
  { name: 'nosystemcert' },
  { name: 'nocerttimecheck', args: single('limit', integer(0)), default: 0 },
  { name: 'ntsport', args: single('port', integer(0, 65535)), default: 4460 },
  { name: 'ntsservercert', args: FILE, repeats: true, names: 'path' },
  { name: 'ntsserverkey', args: FILE, repeats: true, names: 'path' },
  {
    name: 'ntsprocesses',
    args: single('processes', clamped(integer(0, 1000))),
    default: 1,
    note: 'Threads, at most one for each core. 0 behaves as 1, so that a handshake never delays the clock.',
  },
  { name: 'maxntsconnections', args: single('connections', integer(1)), default: 100 },
  { name: 'ntsntpserver', args: single('host', text('host')) },
  { name: 'ntsrotate', args: INTERVAL, default: 604800 },
  { name: 'ntsratelimit', options: rateLimitOptions(6) },
];
