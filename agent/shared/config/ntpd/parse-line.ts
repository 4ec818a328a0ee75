import type { Family } from '../../endpoint.js';
import { quote } from '../model/diagnostic.js';
import type { Value } from '../model/directive.js';
import type { Origin } from '../model/model.js';
import { didYouMean } from '../model/suggest.js';
import { leaveOut, type NtpLine, warn } from './line.js';
import { COMMANDS } from './table/index.js';
import { type CommandRow, type NtpdOptionRow, readWord, type WordType } from './table/row.js';

const FAMILIES = new Map<string | undefined, Family>([
  ['-4', 4],
  ['--ipv4', 4],
  ['-6', 6],
  ['--ipv6', 6],
]);

/** Double quotes keep spaces and `#` in a word. Undefined for a line that says nothing. */
export function parseText(raw: string, origin: Origin): NtpLine | undefined {
  const text = /^(?:"[^"]*"|[^#])*/.exec(raw)![0].trim();
  if (text === '') return undefined;
  const words = text.match(/(?:"[^"]*"|\S)+/g)!.map((word) => word.replace(/"([^"]*)"/g, '$1'));
  return parseWords(words, origin, text);
}

export function parseWords(words: string[], origin: Origin, text: string = words.join(' ')): NtpLine {
  const [first = '', ...rest] = words;
  const row = COMMANDS.get(first.toLowerCase());
  const name = row?.name ?? first;
  const line: NtpLine = {
    name,
    text,
    family: undefined,
    args: [],
    options: {},
    fate: 'works',
    remarks: [],
    origin,
  };
  if (!row) {
    leaveOut(line, 'junk', `unknown command ${quote(first)}${didYouMean(first, COMMANDS.keys())}`);
  } else if (row.refused) {
    line.text = name;
    leaveOut(line, 'refused', `"${name}" is refused: ${row.refused}`);
  } else if (row.idle) {
    leaveOut(line, 'idle', `"${name}" has no meaning here: ${row.idle}`);
  } else {
    new LineReader(line, row, rejoin(name, rest)).read();
  }
  return line;
}

/** Two commands have values that may be written with spaces in them. */
function rejoin(command: string, words: string[]): string[] {
  if (command === 'trustedkey') {
    const spaced = words.join(' ').replace(/\( ?(\d+) ?\.\.\. ?(\d+) ?\)/g, ' ($1...$2) ');
    return spaced.split(' ').filter((word) => word !== '');
  }
  if (command !== 'setvar') return words;
  const flags = words.length > 1 && words.at(-1) === 'default' ? ['default'] : [];
  const assignment = words.slice(0, words.length - flags.length).join(' ');
  return [assignment.replace(/ ?= ?/, '='), ...flags];
}

class LineReader {
  constructor(
    private readonly line: NtpLine,
    private readonly row: CommandRow,
    private readonly words: string[],
  ) {}

  read(): void {
    const { line, row, words } = this;
    if (row.takesFamily && FAMILIES.has(words[0])) line.family = FAMILIES.get(words.shift());
    for (const [name, type] of row.args ?? []) if (line.fate === 'works') this.readArgument(name, type);
    while (words.length > 0 && line.fate === 'works') {
      if (row.rest) this.readArgument(...row.rest);
      else this.readOption(words.shift()!);
    }
  }

  private readArgument(name: string, type: WordType): void {
    const value = this.readValue(name, type);
    if (value !== undefined) this.line.args.push(value);
  }

  private readOption(word: string): void {
    const options = this.row.options ?? [];
    const option = options.find(({ name }) => name === word.toLowerCase());
    if (option) {
      const value = option.type ? this.readValue(option.name, option.type) : true;
      if (value !== undefined) this.keep(option, value);
      return;
    }
    const hint = didYouMean(
      word,
      options.map(({ name }) => name),
    );
    this.drop('junk', `unknown option ${quote(word)}${hint}`, word);
  }

  private keep({ name, refused, idle }: NtpdOptionRow, value: Value | true): void {
    const { line } = this;
    if (refused) {
      if (line.name !== 'disable') this.drop('refused', `"${name}" is refused: ${refused}`, name);
    } else if (idle) {
      warn(line, `${line.name}: "${name}" has no meaning here: ${idle}`, name);
    } else {
      delete line.options[name];
      line.options[name] = value;
    }
  }

  private readValue(name: string, type: WordType): Value | undefined {
    const word = this.words.shift();
    if (word === undefined) {
      this.drop('junk', `the value for "${name}" is missing`, name);
      return undefined;
    }
    const { value, fault } = readWord(type, word);
    const message = `${name} ${quote(word)} ${fault}`;
    if (value === undefined) this.drop('junk', message, word);
    else if (fault !== undefined) warn(this.line, `${this.line.name}: ${message}`, word);
    return value;
  }

  /** The whole line goes: without its misspelt `nts` or its `autokey`, a source would be a plain one. */
  private drop(fate: 'junk' | 'refused', why: string, word: string): void {
    const { line } = this;
    if (this.row.isList) warn(line, `${line.name}: ${why} (word skipped)`, word);
    else leaveOut(line, fate, `${line.name}: ${why}`, word);
  }
}
