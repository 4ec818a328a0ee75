import type { Value } from '../model/directive.js';
import type { ValueType } from '../model/value-types.js';

export type Unit = 's' | 'log2 s' | 'ppm' | 'ppm/s' | 'Hz' | 'bytes';

/** A word that is known by its position. */
export interface Argument {
  name: string;
  type: ValueType;
  unit?: Unit;
  optional?: true;
  /** Takes all the remaining words. */
  variadic?: true;
}

/** A keyword after the arguments, with or without a value. */
export interface OptionRow {
  name: string;
  type?: ValueType;
  unit?: Unit;
  default?: Value;
  repeats?: true;
  /** What becomes of an option that this directive shares the syntax of, and cannot honour. */
  unfit?: 'warning' | 'error';
}

export const EXTENSION_PREFIX = '#timefleet';

/** Something on the node that only its administrator may choose. */
export type HostResource = 'path' | 'user' | 'program';

export interface DirectiveRow {
  name: string;
  /** Ours alone. It stands behind `EXTENSION_PREFIX`, so that the file stays one that chronyd can check. */
  extension?: true;
  /** For one that is no setting: it brings in other files, is tolerated with a warning, or asks for what always holds. */
  effect?: 'reads-files' | 'none' | 'needless';
  args?: Argument[];
  /** A second form of the arguments. */
  otherArgs?: Argument[];
  options?: OptionRow[];
  /** What holds when a directive with one argument is absent. */
  default?: Value;
  /** Lines add up, or do so once for each address family. Otherwise the last one holds. */
  repeats?: true | 'per-family';
  names?: HostResource;
  /** Checks what depends on several arguments. Returns the faults of the last one. */
  check?: (args: readonly Value[]) => string[];
  /** How it differs from chrony, for the compatibility page. */
  note?: string;
}

/** The arguments of a directive that has only one. */
export function single(name: string, type: ValueType, unit?: Unit): Argument[] {
  return [{ name, type, unit }];
}

/** Every sequence of arguments that a row allows, with each optional one present or absent. */
export function argumentForms(row: DirectiveRow): Argument[][] {
  const expand = (args: Argument[]): Argument[][] =>
    args.reduce<Argument[][]>(
      (forms, arg) => [...(arg.optional ? forms : []), ...forms.map((form) => [...form, arg])],
      [[]],
    );
  return [...expand(row.args ?? []), ...(row.otherArgs ? expand(row.otherArgs) : [])];
}

/** Each form as a manual writes it, such as `allow [all] [SUBNET]`. */
export function synopses(row: DirectiveRow): string[] {
  return [row.args ?? [], ...(row.otherArgs ? [row.otherArgs] : [])].map((args) =>
    [row.name, ...args.map(placeholder), ...(row.options ? ['[OPTION]...'] : [])].join(' '),
  );
}

/** An argument that can only be one fixed word. */
export function isKeyword({ type }: Argument): boolean {
  return type.kind === 'choice' && type.choices.length === 1;
}

function placeholder(arg: Argument): string {
  const name = isKeyword(arg) ? arg.name : arg.name.toUpperCase();
  return `${arg.optional ? `[${name}]` : name}${arg.variadic ? '...' : ''}`;
}
