import { isHost, parseAccessTarget, parseAddress } from './address.js';
import type { Value } from './directive.js';
import { didYouMean } from './suggest.js';

export interface NumberType {
  kind: 'integer' | 'number';
  min: number;
  max: number;
  /** A value outside the range is moved to its nearer end with a warning, since chronyd runs such files. */
  clamps: boolean;
}

export interface ChoiceType {
  kind: 'choice';
  choices: readonly Value[];
}

export type TextKind = keyof typeof TEXT_KINDS;

/** What one word may be. */
export type ValueType = NumberType | ChoiceType | { kind: TextKind };

/** A fault is the end of a sentence that starts with the word. With a value, it is only a warning. */
export type ParsedValue = { value: Value; fault?: string } | { value?: undefined; fault: string };

const TEXT_KINDS = {
  host: { description: 'a host name or an IP address', test: isHost },
  address: { description: 'an IP address', test: (word) => parseAddress(word) !== undefined },
  addressOrPath: {
    description: 'an IP address or an absolute path',
    test: (word) => word.startsWith('/') || parseAddress(word) !== undefined,
  },
  subnet: {
    description: 'an address, a subnet or a host name',
    test: (word) => parseAccessTarget(word) !== undefined,
  },
  path: { description: 'a path', test: () => true },
  word: { description: 'a word', test: () => true },
  user: { description: 'a user name', test: (word) => /^[^-:/][^:/]*$/.test(word) },
  email: { description: 'a mail address', test: (word) => /^\w[\w.+=%-]*(@[\w.-]+)?$/.test(word) },
  interface: { description: 'an interface name', test: (word) => /^[^/]{1,15}$/.test(word) },
  timezone: { description: 'a time zone name', test: (word) => /^[\w+-]+(\/[\w+-]+)*$/.test(word) },
  refid: { description: 'up to four ASCII characters', test: (word) => /^[!-~]{1,4}$/.test(word) },
  mode: { description: 'an octal file mode', test: (word) => /^0*[0-7]{1,3}$/.test(word) },
} satisfies Record<string, { description: string; test: (word: string) => boolean }>;

const INT32_MAX = 2 ** 31 - 1;
export const UINT32_MAX = 2 ** 32 - 1;

export function integer(min: number = -INT32_MAX, max: number = INT32_MAX): NumberType {
  return { kind: 'integer', min, max, clamps: false };
}

export function real(min: number = -Infinity, max: number = Infinity): NumberType {
  return { kind: 'number', min, max, clamps: false };
}

/** What is added to a time. An NTP era holds any that makes sense, and a far larger one would overflow. */
export function correction(): NumberType {
  return real(-(2 ** 32), 2 ** 32);
}

export function clamped(type: NumberType): NumberType {
  return { ...type, clamps: true };
}

export function choice(...choices: Value[]): ChoiceType {
  return { kind: 'choice', choices };
}

export function text(kind: TextKind): ValueType {
  return { kind };
}

export function isNumberType(type: ValueType): type is NumberType {
  return type.kind === 'integer' || type.kind === 'number';
}

export function describeType(type: ValueType): string {
  if (isNumberType(type)) return describeNumber(type);
  if (type.kind !== 'choice') return TEXT_KINDS[type.kind].description;
  return `${type.choices.length > 1 ? 'one of ' : ''}${type.choices.join(', ')}`;
}

function describeNumber({ kind, min, max }: NumberType): string {
  const noun = kind === 'integer' ? 'a whole number' : 'a number';
  if (min <= -INT32_MAX) return noun;
  return max === Infinity || max === INT32_MAX ? `${noun}, ${min} or more` : `${noun} from ${min} to ${max}`;
}

export function readValue(type: ValueType, word: string): ParsedValue {
  if (word.includes('\uFFFD')) return { fault: 'is not valid UTF-8; save the file as UTF-8' };
  if (/\p{C}/u.test(word)) return { fault: 'has an invisible character' };
  if (isNumberType(type)) return readNumber(type, word);
  if (type.kind === 'choice') return readChoice(type, word);
  if (type.kind === 'path' && /^["'\u201C\u2018]/.test(word)) {
    return { fault: 'starts with a quote; write paths without quotes or spaces' };
  }
  if (TEXT_KINDS[type.kind].test(word)) return { value: word };
  const hasPort = type.kind === 'host' && /^([^:]+|\[.+\]):\d+$/.test(word);
  return { fault: `is not ${describeType(type)}${hasPort ? '; give the port with the "port" option' : ''}` };
}

function readChoice(type: ChoiceType, word: string): ParsedValue {
  const value = type.choices.find((candidate) => String(candidate).toLowerCase() === word.toLowerCase());
  if (value !== undefined) return { value };
  return { fault: `is not ${describeType(type)}${didYouMean(word, type.choices.map(String))}` };
}

const NUMBER_PATTERNS = { integer: /^[+-]?\d+(\.0*)?$/, number: /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i };

function readNumber(type: NumberType, word: string): ParsedValue {
  // Adding zero turns -0 into 0.
  const value = Number(word) + 0;
  if (!NUMBER_PATTERNS[type.kind].test(word) || !Number.isFinite(value)) {
    return { fault: `is not ${describeType(type)}${numberHint(word)}` };
  }
  const nearest = Math.min(type.max, Math.max(type.min, value));
  if (nearest === value) return { value };
  const fault = value < nearest ? `is below the minimum of ${nearest}` : `is above the maximum of ${nearest}`;
  return type.clamps ? { value: nearest, fault: `${fault}, which is used instead` } : { fault };
}

function numberHint(word: string): string {
  if (/^-?\d+,\d+$/.test(word)) return '; write numbers with a decimal point and no commas';
  return /^-?[\d.]+([nuµm]?s|sec|min|[mhd]|ppm)$/i.test(word) ? '; write it without a unit' : '';
}
