// The text of mode 6: lists of `name=value`.
import { type NtpTimestamp, toNtpTimestamp } from '../../shared/protocol/timestamp.js';
import type { Instant, Seconds } from '../../shared/time.js';
import { ControlRefusal, FRAGMENT_SIZE, MAX_FRAGMENTS } from './wire.js';

const LINE_LENGTH = 72;

/** Undefined stands for a name that ntpd knows, and for which there is no figure. It is left out of answers. */
export type Variables = Record<string, string | number | undefined>;

export function withoutFigures(names: string): Variables {
  return Object.fromEntries(names.split(' ').map((name) => [name, undefined]));
}

export function parseVariables(text: string): Map<string, string> {
  const items = text.split(',').map((item) =>
    item
      .replaceAll('\0', '')
      .split('=')
      .map((part) => part.trim()),
  );
  return new Map(items.filter(([name]) => name).map(([name = '', value = '']) => [name, value]));
}

/** One name that is in no group fails them all. */
export function pickVariables(names: string[], groups: (() => Variables)[]): Variables {
  const read: Variables[] = [];
  const valueOf = (name: string): Variables[string] => {
    for (const [index, group] of groups.entries()) {
      const variables = (read[index] ??= group());
      if (Object.hasOwn(variables, name)) return variables[name];
    }
    throw new ControlRefusal('unknownVariable');
  };
  return Object.fromEntries(names.map((name) => [name, valueOf(name)]));
}

export function itemsOf(variables: Variables, suffix: string = ''): string[] {
  return Object.entries(variables).flatMap(([name, value]) =>
    value === undefined ? [] : [`${name}${suffix}=${value}`],
  );
}

/** As many of the first records as fit whole into `room` bytes. */
export function fitRecords<Entry>(
  entries: Entry[],
  describe: (entry: Entry) => Variables,
  room: number = MAX_FRAGMENTS * FRAGMENT_SIZE,
): string[][] {
  const records: string[][] = [];
  for (const [index, entry] of entries.entries()) {
    const items = itemsOf(describe(entry), `.${index}`);
    room -= items.reduce((sum, item) => sum + Buffer.byteLength(item) + ',\r\n'.length, 0);
    if (room < 0) break;
    records.push(items);
  }
  return records;
}

export function encodeItems(items: string[]): Uint8Array {
  const lines: string[] = [];
  for (const item of items) {
    const last = lines.at(-1);
    if (last === undefined || last.length + item.length > LINE_LENGTH) lines.push(item);
    else lines[lines.length - 1] = `${last}, ${item}`;
  }
  return Buffer.from(`${lines.join(',\r\n')}\r\n`);
}

/** The format has no escapes. */
export function quoted(text: string): string {
  return `"${text.replaceAll(/["\p{Cc}]/gu, '?')}"`;
}

export function hex(value: number): string {
  return `0x${value.toString(16)}`;
}

export function milliseconds(duration: Seconds, decimals: number = 6): string {
  return (duration * 1e3).toFixed(decimals);
}

export function wireTimestamp(value: NtpTimestamp): string {
  const digits = value.toString(16).padStart(16, '0');
  return `0x${digits.slice(0, 8)}.${digits.slice(8)}`;
}

/** Zeros mean never. */
export function timestamp(time: Instant | undefined): string {
  return wireTimestamp(time === undefined ? 0n : toNtpTimestamp(time));
}

/**
 * Letters at the strata that have them. A server chooses its own id, so one that could break out of the list,
 * or that ntpq would take for a number, is shown as an address.
 */
export function referenceText(id: number, stratum: number): string {
  const bytes = [24, 16, 8, 0].map((shift) => (id >>> shift) & 0xff);
  const text = String.fromCharCode(...bytes)
    .replaceAll('\0', ' ')
    .trimEnd();
  const isName = /^[\w+-]+$/.test(text) && !/^[+-]?([\d_]+(e[+-]?\d+)?|0[box][\da-f_]+|inf|nan)$/i.test(text);
  return isName && (stratum <= 1 || stratum >= 16) ? text : bytes.join('.');
}
