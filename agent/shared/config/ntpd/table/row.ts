import type { Value } from '../../model/directive.js';
import type { NtpdConfig } from '../../model/model-ntpd.js';
import { type ParsedValue, readValue, type ValueType } from '../../model/value-types.js';

export type Flavour = NtpdConfig['flavour'];

/** A kind of word that chrony.conf does not have. */
export interface CustomType {
  kind: 'custom';
  description: string;
  read: (word: string) => Value | undefined;
}

export type WordType = ValueType | CustomType;

/** What a command and an option have in common. It works unless it is `idle` or `refused`. */
export interface TableEntry {
  name: string;
  /** Why it has no meaning here. */
  idle?: string;
  /** Why it is refused, and what to use instead. A line with a refused option is left out whole. */
  refused?: string;
  /** The one ntpd that knows it. */
  only?: Flavour;
  default?: Value;
  unit?: string;
  /** For the compatibility page. */
  note?: string;
}

export interface NtpdOptionRow extends TableEntry {
  /** Without one, it takes no value. */
  type?: WordType;
}

export interface CommandRow extends TableEntry {
  alias?: string;
  /** Whether `-4` or `-6` may come first. */
  takesFamily?: boolean;
  args?: [name: string, type: WordType][];
  /** Any number of further arguments, in place of options. */
  rest?: [name: string, type: WordType];
  options?: NtpdOptionRow[];
  /** Its words stand each for itself, so a bad one does not cost the others. */
  isList?: boolean;
}

export interface Section {
  title: string;
  rows: CommandRow[];
}

export const AUTOKEY = 'Autokey is broken by design; use NTS or a symmetric key';
export const MODE_7 = 'mode 7 (ntpdc) is an amplifier for attacks; use ntpq or "timefleet status"';
export const OWN_DISCIPLINE = "it tunes ntpd's clock discipline, and ours measures what it needs";

export function custom(description: string, read: CustomType['read']): CustomType {
  return { kind: 'custom', description, read };
}

export function readWord(type: WordType, word: string): ParsedValue {
  if (word === '') return { fault: 'is empty' };
  if (type.kind !== 'custom') return readValue(type, word);
  const { fault } = readValue({ kind: 'word' }, word);
  if (fault !== undefined) return { fault };
  const value = type.read(word);
  return value === undefined ? { fault: `is not ${type.description}` } : { value };
}
