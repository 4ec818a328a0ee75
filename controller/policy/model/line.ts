import type { Directive, Value } from '../../../agent/shared/config/model/directive.js';
import { type FieldTable, writeFields } from './fields.js';
import { type Field, within } from './report.js';

/** A directive, and the field that asked for it. */
export interface Line {
  directive: Directive;
  from: Field;
  /** The field behind each option, by the option's name. */
  optionFrom?: Record<string, Field>;
}

/** A value of which a node can have only one. With no directive it turns a default off. */
export interface Setting extends Omit<Line, 'directive'> {
  key: string;
  directive: Directive | undefined;
}

export function directive(name: string, ...args: Value[]): Directive {
  return { name, args, options: {} };
}

export function setting(line: Line): Setting {
  return { key: line.directive.name, ...line };
}

/** `line` with the options that `fields` sets, which stand at `at`. */
export function withOptions<T extends object>(
  line: Line,
  fields: T,
  table: FieldTable<T>,
  at = line.from,
): Line {
  const options = { ...line.directive.options };
  const optionFrom = { ...line.optionFrom };
  for (const { field, word, value } of writeFields(fields, table)) {
    options[word] = value;
    optionFrom[word] = within(at, field);
  }
  return { ...line, directive: { ...line.directive, options }, optionFrom };
}

/** A directive for each field of `table` that `fields` sets. */
export function fieldSettings(fields: object, table: FieldTable, at: Field): Setting[] {
  return writeFields(fields, table).flatMap(({ field, word, value }) => {
    const args = [value as Value].flat();
    return args.length > 0
      ? setting({ directive: directive(word, ...args), from: within(at, ...field.split('.')) })
      : [];
  });
}
