import { isHost } from '../../../shared/config/model/address.js';
import type { Config, SourceConfig } from '../../../shared/config/model/model.js';
import { CommandRefusal } from '../wire/codes.js';
import type { RequestReader } from '../wire/datagram.js';
import { asWritten } from './as-written.js';

const KINDS = [undefined, 'server', 'peer', 'pool'];
const ONLINE = 0x1;
const NTS = 0x200;
const FLAGS: [bit: number, ...words: string[]][] = [
  [0x2, 'auto_offline'],
  [0x4, 'iburst'],
  [0x8, 'prefer'],
  [0x10, 'noselect'],
  [0x20, 'trust'],
  [0x40, 'require'],
  [0x80, 'xleave'],
  [0x100, 'burst'],
  [NTS, 'nts'],
  [0x400, 'copy'],
  [0x800, 'extfield', 'F323'],
  [0x1000, 'extfield', 'F324'],
  [0x2000, 'ipv4'],
  [0x4000, 'ipv6'],
];

/** `unset` is what chronyc sends for an option that was not typed, where a config has no such value. */
type Field = [option: string, offset: number, type: 'u32' | 'i32' | 'float', unset?: number];

const FIELDS: Field[] = [
  ['port', 280, 'u32'],
  ['minpoll', 284, 'i32'],
  ['maxpoll', 288, 'i32'],
  ['presend', 292, 'i32', 100],
  ['minstratum', 296, 'u32'],
  ['polltarget', 300, 'u32'],
  ['version', 304, 'u32', 0],
  ['key', 320, 'u32', 0],
  ['maxdelay', 328, 'float'],
  ['maxdelayratio', 332, 'float', 0],
  ['maxdelaydevratio', 336, 'float'],
  ['mindelay', 340, 'float', 0],
  ['asymmetry', 344, 'float', 1],
  ['offset', 348, 'float'],
  ['filter', 356, 'i32', 0],
  ['maxdelayquant', 364, 'float', 0],
  // chronyc 4.3 has no such option, and sends 0.
  ['maxunreach', 368, 'i32', 0],
];
const POOL_FIELDS: Field[] = [['maxsources', 308, 'u32']];
const NTS_FIELDS: Field[] = [
  ['ntsport', 324, 'u32'],
  ['certset', 360, 'u32'],
];

/** The line that an `add` request stands for. */
export function readNewSource(request: RequestReader, { sampleLimits }: Config): SourceConfig {
  const kind = KINDS[request.u32(20)];
  if (kind === undefined) throw new CommandRefusal('invalid');
  const host = request.name(24, 256);
  if (!isHost(host)) throw new CommandRefusal('badName');
  const flags = request.u32(352);
  const fields = [...FIELDS, ...(kind === 'pool' ? POOL_FIELDS : []), ...(flags & NTS ? NTS_FIELDS : [])];
  const ownOr = (offset: number, global: number): number =>
    request.i32(offset) < 0 ? global : request.i32(offset);
  const words = [
    'minsamples',
    ownOr(312, sampleLimits.min),
    'maxsamples',
    ownOr(316, sampleLimits.max),
    ...fields.flatMap(([option, offset, type, unset]) => {
      const value = request[type](offset);
      return value === unset ? [] : [option, value];
    }),
    ...FLAGS.flatMap(([bit, ...flag]) => (flags & bit ? flag : [])),
    ...(flags & ONLINE ? [] : ['offline']),
  ];
  return asWritten(kind, host, ...words).sources[0]!;
}
