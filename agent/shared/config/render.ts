import { escapeInvisible, quote } from './model/diagnostic.js';
import type { Directive, OptionValue, Value } from './model/directive.js';
import { MAX_LINE_BYTES } from './parse.js';
import { parseLine } from './parse-line.js';
import { findOption, ROWS } from './table/index.js';
import { EXTENSION_PREFIX } from './table/row.js';

/** A directive that would not read back as itself. The message names the value and the cause. */
export class RenderError extends Error {
  override name = 'RenderError';
}

/** One line, without its end. Throws a RenderError rather than write something that means anything else. */
export function renderDirective(directive: Directive): string {
  const { name, args } = directive;
  const options = Object.entries(directive.options).flatMap(([option, value]) =>
    value === undefined || value === false ? [] : optionWords(name, option, value),
  );
  const words = [...args, ...options].map((value) => toWord(name, value));
  const { directive: read, faults } = parseLine(name, words);
  if (faults[0]) throw new RenderError(faults[0].message);
  // Otherwise an argument could pass for an option, or an option for a missing argument.
  if (read?.args.length !== args.length) throw new RenderError(`${name}: wrong number of arguments`);
  const prefix = ROWS.get(read.name)?.extension ? [EXTENSION_PREFIX] : [];
  const line = [...prefix, read.name, ...words].join(' ');
  if (Buffer.byteLength(line) > MAX_LINE_BYTES) {
    throw new RenderError(`${name}: the line would be over ${MAX_LINE_BYTES} bytes long`);
  }
  return line;
}

export function renderDirectives(directives: readonly Directive[]): string {
  return directives.map((directive) => `${renderDirective(directive)}\n`).join('');
}

/** One comment line, without its end, whatever `text` holds. */
export function renderComment(text: string): string {
  // No UTF-16 unit takes more than three bytes.
  return `# ${escapeInvisible(text)}`.slice(0, Math.floor(MAX_LINE_BYTES / 3)).trimEnd();
}

function optionWords(name: string, option: string, value: OptionValue): Value[] {
  const row = findOption(ROWS.get(name), option);
  if (!row) throw new RenderError(`${name}: unknown option ${quote(option)}`);
  if ((value === true) !== (row.type === undefined)) {
    throw new RenderError(`${name}: "${option}" ${row.type ? 'needs a' : 'takes no'} value`);
  }
  return value === true ? [option] : [value].flat().flatMap((each) => [option, each]);
}

function toWord(name: string, value: Value): string {
  const word = String(value);
  if (word === '') throw new RenderError(`${name}: a value is empty`);
  if (/^#|[\s\p{C}]/u.test(word)) throw new RenderError(`${name}: ${quote(word)} would not stay one word`);
  return word;
}
