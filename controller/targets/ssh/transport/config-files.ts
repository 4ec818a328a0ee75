import { join, resolve } from 'node:path';
import { expandHome, filesMatching, readIfPresent } from './local-files.js';
import { SshError } from './ssh-error.js';

const DEEPEST_INCLUDE = 16;
const MOST_FILES = 10_000;

export interface SshDirective extends ConfigLine {
  /** `file:line`. */
  place: string;
  /** For an Include, the directives of each file. */
  included: SshDirective[][];
}

/** The directives of each top-level file, in the order in which they win. */
export function readConfigFiles(named: string | undefined, home: string): SshDirective[][] {
  let filesRead = 0;
  const read = (file: string, base: string, depth: number): SshDirective[] => {
    if (++filesRead > MOST_FILES)
      throw new SshError('config', `${file}: Include names more than ${MOST_FILES} files`);
    const text = readIfPresent(file);
    if (text === undefined && file === named) throw new SshError('config', `${file} does not exist`);
    const directives = (text ?? '')
      .split('\n')
      .flatMap((line, index) => parseLine(line, `${file}:${index + 1}`));
    for (const include of directives.filter(({ keyword }) => keyword === 'include')) {
      if (depth >= DEEPEST_INCLUDE)
        throw new SshError('config', `${include.place}: Include goes in a circle`);
      include.included = include.values
        .flatMap((pattern) => filesMatching(resolve(base, expandHome(pattern, home))))
        .map((path) => read(path, base, depth + 1));
    }
    return directives;
  };
  const own = join(home, '.ssh');
  if (named !== undefined) return named === 'none' ? [] : [read(named, own, 0)];
  return [read(join(own, 'config'), own, 0), read('/etc/ssh/ssh_config', '/etc/ssh', 0)];
}

function parseLine(line: string, place: string): SshDirective[] {
  const parsed = parseConfigLine(line, place);
  return parsed ? [{ place, keyword: parsed.keyword, values: parsed.values, included: [] }] : [];
}

/** A backslash keeps its place unless it precedes a quote, another backslash or, outside quotes, a space. */
const PIECE =
  /\\(["'\\ ])|"((?:\\["'\\]|\\(?!["'\\])|[^"\\])*)"|'((?:\\["'\\]|\\(?!["'\\])|[^'\\])*)'|([^"' \t])/y;

export interface ConfigLine {
  /** In lower case. */
  keyword: string;
  values: string[];
}

/** One line of ssh_config, or undefined for a blank one or a comment. */
export function parseConfigLine(line: string, place: string): ConfigLine | undefined {
  const text = line.trim();
  if (text === '' || text.startsWith('#')) return undefined;
  const [head, name] = /^([a-z][a-z\d]*)(?:[ \t]*=|[ \t]|$)/i.exec(text) ?? [];
  if (head === undefined || name === undefined)
    throw new SshError('config', `${place}: the line starts with no keyword`);
  const keyword = name.toLowerCase();
  const values = wordsOf(text.slice(head.length), place);
  if (!values[0]) throw new SshError('config', `${place}: ${name} has no value`);
  return { keyword, values: keyword === 'match' ? values.flatMap(splitCriterion) : values };
}

/** A `#` starts a comment only where it starts a word. */
function wordsOf(text: string, place: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  for (let at = 0; at < text.length && (word !== undefined || text[at] !== '#');) {
    if (text[at] === ' ' || text[at] === '\t') {
      if (word !== undefined) words.push(word);
      [word, at] = [undefined, at + 1];
      continue;
    }
    PIECE.lastIndex = at;
    const [piece, escaped, double, single, plain] = PIECE.exec(text) ?? [];
    if (piece === undefined) throw new SshError('config', `${place}: a quote is not closed`);
    word = (word ?? '') + (escaped ?? plain ?? (double ?? single ?? '').replaceAll(/\\(["'\\])/g, '$1'));
    at += piece.length;
  }
  return word === undefined ? words : [...words, word];
}

/** `Match host=a` is `Match host a`. */
function splitCriterion(word: string): string[] {
  const parts = /^(!?[a-z]*)=(.*)$/is.exec(word);
  return parts ? parts.slice(1).filter(Boolean) : [word];
}
