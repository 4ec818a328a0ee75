import { type Diagnostic, quote } from './model/diagnostic.js';
import type { Directive, Value } from './model/directive.js';
import { didYouMean } from './model/suggest.js';
import { describeType, readValue, type ValueType } from './model/value-types.js';
import { findOption, ROWS } from './table/index.js';
import {
  type Argument,
  argumentForms,
  type DirectiveRow,
  isKeyword,
  type OptionRow,
  synopses,
} from './table/row.js';

/** A diagnostic that does not know its line yet. */
export type Fault = Omit<Diagnostic, 'origin'>;

export interface ParsedLine {
  /** Present when at least the name and the arguments are right. Bad options are left out of it. */
  directive?: Directive;
  faults: Fault[];
}

const NTPD_EQUIVALENTS = new Map([
  ['restrict', '"allow" and "deny"'],
  ['fudge', '"local" or the options of "refclock"'],
  ['tinker', '"makestep" and "maxchange"'],
  ['tos', '"minsources", "maxdistance" and "local"'],
  ['interface', '"bindaddress"'],
  ['includefile', '"include"'],
  ['leapfile', '"leapseclist"'],
]);

const OTHER_SPELLINGS = new Map([['ntscachedir', 'ntsdumpdir']]);

function error(word: string, message: string): Fault {
  return { severity: 'error', word, message };
}

/** Reads one directive from its name and the words after it. */
export function parseLine(name: string, words: string[]): ParsedLine {
  const row = ROWS.get(OTHER_SPELLINGS.get(name.toLowerCase()) ?? name.toLowerCase());
  if (!row) return { faults: [error(name, `unknown directive ${quote(name)}${directiveHint(name)}`)] };

  if (row.name === 'refclock' && /^\/.*\.sock$/.test(words[0] ?? '')) return parseBareSocket(words);

  const argumentCount = row.options ? (row.args?.length ?? 0) : words.length;
  const { args, faults } = readArguments(row, words.slice(0, argumentCount));
  const options = readOptions(row, words.slice(argumentCount), faults);
  return {
    directive: args && { name: row.name, args, options },
    faults: faults.map((fault) => ({ ...fault, message: `${row.name}: ${fault.message}` })),
  };
}

/** chrony's manual has an example that leaves the driver out, and only one driver takes a socket. */
function parseBareSocket(words: string[]): ParsedLine {
  const { directive, faults } = parseLine('refclock', ['SOCK', ...words]);
  const message = 'refclock: the driver is missing, and taken to be SOCK; chronyd needs it written';
  return { directive, faults: [{ severity: 'warning', word: 'refclock', message }, ...faults] };
}

function directiveHint(name: string): string {
  const lower = name.toLowerCase();
  const equivalent = NTPD_EQUIVALENTS.get(lower);
  if (equivalent) return `; it belongs to ntp.conf, and chrony.conf has ${equivalent}`;
  if (findOption(ROWS.get('pool'), lower)) return '; it is an option, so put it on the line of its source';
  if (/^\w+[=:]/.test(name)) return '; put only spaces between a directive and its value';
  return didYouMean(name, ROWS.keys());
}

interface ArgumentsRead {
  args?: Value[];
  faults: Fault[];
}

function readArguments(row: DirectiveRow, words: string[]): ArgumentsRead {
  // A form whose keyword is not there does not apply: `allow A B` has one word too many, not a wrong "all".
  const forms = argumentForms(row).filter((form) =>
    form.every((arg, index) => !isKeyword(arg) || words[index]?.toLowerCase() === arg.name),
  );
  const attempts = forms
    .filter((form) => (form.at(-1)?.variadic ? words.length >= form.length : words.length === form.length))
    .map((form) => readForm(row, form, words));
  const best = attempts.find(({ args }) => args) ?? attempts.at(-1);
  if (best) return best;

  const usage = `write ${synopses(row)
    .map((synopsis) => `"${synopsis}"`)
    .join(' or ')}`;
  const extra = words[Math.max(...forms.map((form) => form.length))];
  return {
    faults: [
      extra === undefined
        ? error(row.name, `too few arguments; ${usage}`)
        : error(extra, `unexpected ${quote(extra)}; ${usage}`),
    ],
  };
}

function readForm(row: DirectiveRow, form: Argument[], words: string[]): ArgumentsRead {
  const faults: Fault[] = [];
  const args = words.flatMap((word, index) => {
    const arg = form[index] ?? form.at(-1);
    return (arg && readWord(arg.type, word, faults)) ?? [];
  });
  if (args.length < words.length) return { faults };
  const conflicts = (row.check?.(args) ?? []).map((message) => error(words.at(-1) ?? row.name, message));
  return { args: conflicts.length > 0 ? undefined : args, faults: [...faults, ...conflicts] };
}

function readWord(type: ValueType, word: string, faults: Fault[], label: string = ''): Value | undefined {
  const { value, fault } = readValue(type, word);
  if (fault !== undefined) {
    const severity = value === undefined ? 'error' : 'warning';
    faults.push({ severity, word, message: `${label}${quote(word)} ${fault}` });
  }
  return value;
}

function readOptions(row: DirectiveRow, words: string[], faults: Fault[]): Directive['options'] {
  const options: Directive['options'] = {};
  const rest = [...words];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const option = findOption(row, word.toLowerCase());
    if (!option) {
      faults.push(error(word, `unknown option ${quote(word)}${optionHint(row, word)}`));
      // Its value would only be reported as a second unknown option.
      if (/^[-+.\d]/.test(rest[0] ?? '')) rest.shift();
    } else if (option.type) {
      const value = readOptionValue(row, option.name, option.type, rest, faults);
      if (value !== undefined) store(options, option, value, faults);
    } else {
      options[option.name] = true;
    }
  }
  return options;
}

/** Takes the value off the front of `rest`. */
function readOptionValue(
  row: DirectiveRow,
  name: string,
  type: ValueType,
  rest: string[],
  faults: Fault[],
): Value | undefined {
  const [word] = rest;
  if (
    word === undefined ||
    (findOption(row, word.toLowerCase()) && readValue(type, word).value === undefined)
  ) {
    faults.push(error(name, `"${name}" needs a value: ${describeType(type)}`));
    return undefined;
  }
  rest.shift();
  return readWord(type, word, faults, `${name} `);
}

function store(
  options: Directive['options'],
  { name, repeats }: OptionRow,
  value: Value,
  faults: Fault[],
): void {
  const earlier = options[name];
  if (repeats) {
    options[name] = [...(Array.isArray(earlier) ? earlier : []), value];
    return;
  }
  if (earlier !== undefined && earlier !== value) {
    faults.push({ severity: 'warning', word: name, message: `"${name}" is given twice; ${value} is used` });
  }
  options[name] = value;
}

function optionHint(row: DirectiveRow, word: string): string {
  const lower = word.toLowerCase();

  if (ROWS.has(lower)) return '; it is a directive, so put it on a line of its own';
  if (/^\w+=/.test(word)) return '; put only spaces between an option and its value';
  return didYouMean(word, row.options?.map(({ name }) => name) ?? []);
}
