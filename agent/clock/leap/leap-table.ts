import { decodeText } from '../../shared/config/model/decode.js';

/** From the NTP epoch to the Unix one, in seconds. */
const UNIX_EPOCH = 2_208_988_800;
/** TAI - UTC when leap seconds began, in 1972. A time zone file counts from there. */
const FIRST_TAI_OFFSET = 10;
const TZIF_HEADER = 44;

/** All times are whole Unix seconds. */
export interface LeapTable {
  /** Each UTC midnight at which TAI - UTC changed, with its value from then on, in order. */
  changes: { at: number; taiOffset: number }[];
  /** After this, the table may lack a leap second. */
  expires: number | undefined;
}

export function taiOffsetAt({ changes }: LeapTable, time: number): number | undefined {
  return changes.findLast(({ at }) => at <= time)?.taiOffset;
}

/** Reads the `leap-seconds.list` of NIST and the IERS. Throws a clause that names the line. With `sha1`, its hash is checked. */
export function parseLeapList(content: Uint8Array, sha1?: (data: Uint8Array) => Uint8Array): LeapTable {
  const lines = decodeText(content).split('\n');
  const table: LeapTable = { changes: [], expires: undefined };
  for (const [index, text] of lines.entries()) {
    const expiry = /^#@\s*(\d+)/.exec(text)?.[1];
    if (expiry !== undefined) table.expires = Number(expiry) - UNIX_EPOCH;
    const line = text.replace(/#.*/s, '').trim();
    if (line === '') continue;
    const [, time, offset] = /^(\d{1,12})\s+(\d{1,4})$/.exec(line) ?? [];
    if (time === undefined) throw new Error(`line ${index + 1} is not a time and an offset`);
    table.changes.push({ at: Number(time) - UNIX_EPOCH, taiOffset: Number(offset) });
  }
  if (sha1) checkHash(lines, sha1);
  return checked(table);
}

/** A published list has the time of its last update near its start, and ends with the hash of all its numbers. */
function checkHash(lines: string[], sha1: (data: Uint8Array) => Uint8Array): void {
  const stated = lines.findLast((line) => /^#h\s/.test(line));
  if (stated === undefined) {
    if (lines.some((line) => line.startsWith('#$'))) throw new Error('it is cut short: its hash is missing');
    return;
  }
  const numbers = lines
    .map((line) =>
      line
        .replace(/^#[$@]/, '')
        .replace(/#.*/s, '')
        .replaceAll(/\D/g, ''),
    )
    .join('');
  const words = stated.slice(2).trim().toLowerCase().split(/\s+/);
  if (
    words.map((word) => word.padStart(8, '0')).join('') !==
    Buffer.from(sha1(Buffer.from(numbers))).toString('hex')
  )
    throw new Error('it is damaged: its hash does not match');
}

/** Reads the leap records of a compiled time zone (RFC 9636), such as `right/UTC`. */
export function parseLeapZone(content: Uint8Array): LeapTable {
  const file = Buffer.from(content);
  if (file.length < TZIF_HEADER || file.toString('latin1', 0, 4) !== 'TZif')
    throw new Error('it is not a time zone');
  const first = locateLeaps(file, 0, 4);
  // From version 2 on, the data come again with 64-bit times, and the first copy may be empty.
  const { start, count, timeSize } = file[4] === 0 ? first : locateLeaps(file, first.end, 8);
  const table: LeapTable = { changes: [], expires: undefined };
  for (let index = 0, before = 0; index < count; index++) {
    const at = start + index * (timeSize + 4);
    // The file's times count the leap seconds so far.
    const time = (timeSize === 4 ? file.readInt32BE(at) : Number(file.readBigInt64BE(at))) - before;
    const total = file.readInt32BE(at + timeSize);
    if (total === before) table.expires = time;
    else table.changes.push({ at: total > before ? time : time + 1, taiOffset: FIRST_TAI_OFFSET + total });
    before = total;
  }
  return checked(table);
}

function locateLeaps(
  file: Buffer,
  header: number,
  timeSize: number,
): { start: number; count: number; end: number; timeSize: number } {
  if (header + TZIF_HEADER > file.length) throw new Error('it is cut short');
  const counter = (index: number): number => file.readUInt32BE(header + 20 + 4 * index);
  const count = counter(2);
  const start = header + TZIF_HEADER + counter(3) * (timeSize + 1) + counter(4) * 6 + counter(5);
  const end = start + count * (timeSize + 4) + counter(0) + counter(1);
  if (end > file.length) throw new Error('it is cut short');
  return { start, count, end, timeSize };
}

function checked(table: LeapTable): LeapTable {
  if (table.changes.length === 0) throw new Error('it has no leap seconds');
  const isSound = table.changes.every(({ at, taiOffset }, index) => {
    const previous = table.changes[index - 1];
    return (
      at % 86_400 === 0 && (!previous || (at > previous.at && Math.abs(taiOffset - previous.taiOffset) === 1))
    );
  });
  if (!isSound) throw new Error('its leap seconds are not single ones at midnight, in order');
  return table;
}
