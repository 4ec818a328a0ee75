import { describeError } from '../log.js';
import { decodeText } from './model/decode.js';
import { type Diagnostic, quote } from './model/diagnostic.js';
import type { ParsedDirective } from './model/directive.js';
import { expandPattern, type ListDirectory } from './model/glob.js';
import { type ParsedFile, parseDirectives } from './parse.js';
import { checkSupport } from './support.js';

const MAX_DEPTH = 10;
const MAX_FILES = 1000;
const SOURCE_DIRECTIVES = new Set(['server', 'pool', 'peer']);

export interface ConfigFiles {
  /** Undefined if there is no such file. */
  read: (path: string) => Uint8Array | undefined;
  list: ListDirectory;
}

/** Puts the directives of the files that `include`, `confdir` and `sourcedir` name in their places. */
export function includeFiles(top: ParsedFile, files: ConfigFiles | undefined): IncludedFiles {
  const inclusion = new Inclusion(files);
  inclusion.add(top, 0);
  // As in chronyd, these come after all other sources.
  for (const line of inclusion.sourceDirectories) inclusion.follow(line, 0);
  return {
    ...inclusion.whole,
    sourceDirectories: inclusion.sourceDirectories.map(({ args }) => args.map(String)),
  };
}

export interface IncludedFiles extends ParsedFile {
  sourceDirectories: string[][];
}

class Inclusion {
  readonly whole: ParsedFile = { directives: [], diagnostics: [] };
  readonly sourceDirectories: ParsedDirective[] = [];
  private filesRead = 0;

  constructor(private readonly files: ConfigFiles | undefined) {}

  add({ directives, diagnostics }: ParsedFile, depth: number): void {
    for (const diagnostic of diagnostics) this.whole.diagnostics.push(diagnostic);
    for (const line of directives) {
      if (line.name === 'sourcedir') this.sourceDirectories.push(line);
      else if (!['include', 'confdir'].includes(line.name)) this.whole.directives.push(line);
      else if (this.filesRead <= MAX_FILES) this.follow(line, depth);
    }
  }

  follow(line: ParsedDirective, depth: number): void {
    const { files } = this;
    try {
      if (!files) throw new Error('only a config file on the node can name other files');
      if (depth >= MAX_DEPTH) throw new Error(`files are nested more than ${MAX_DEPTH} deep`);
      const found = pathsOf(line, files).filter((path) => this.addFile(path, line, depth));
      if (line.name === 'include' && found.length === 0)
        throw new Error(`no file matches ${quote(String(line.args[0]))}`);
    } catch (error) {
      const message = `${line.name}: ${describeError(error)}`;
      // Scripts write source files while the daemon runs, and a bad one must not cost it all the others.
      const severity = line.name === 'sourcedir' && files ? 'warning' : 'error';
      this.whole.diagnostics.push({ severity, origin: line.origin, word: line.name, message });
    }
  }

  private addFile(path: string, { name, origin }: ParsedDirective, depth: number): boolean {
    if (++this.filesRead > MAX_FILES) throw new Error(`there are more than ${MAX_FILES} files`);
    try {
      const content = this.files?.read(path);
      if (!content) return false;
      this.add(
        name === 'sourcedir' ? parseSources(content, path) : parseDirectives(content, path),
        depth + 1,
      );
    } catch (error) {
      if (name !== 'sourcedir') throw error;
      const message = `sourcedir: ${describeError(error)} (file skipped)`;
      this.whole.diagnostics.push({ severity: 'warning', origin, word: name, message });
    }
    return true;
  }
}

/** Of files with the same name, the one in the first directory counts. */
function pathsOf({ name, args }: ParsedDirective, files: ConfigFiles): string[] {
  const list: ListDirectory = (path) => files.list(path);
  if (name === 'include') return expandPattern(String(args[0]), list);
  const suffix = name === 'confdir' ? '.conf' : '.sources';
  const byName = new Map<string, string>();
  for (const directory of args.map(String).toReversed()) {
    const names = (list(directory) ?? []).filter((each) => each.endsWith(suffix) && !each.startsWith('.'));
    for (const each of names) byName.set(each, `${directory}/${each}`);
  }
  return [...byName.keys()].toSorted().map((each) => byName.get(each)!);
}

/** A line with any fault is left out whole: without its misspelt `nts`, it would be a plain source. */
function parseSources(content: Uint8Array, path: string): ParsedFile {
  const text = decodeText(content);
  const lastLine = text.split('\n').length;
  const parsed = parseDirectives(text, path);
  const misfits = parsed.directives.flatMap(({ name, origin }): Diagnostic[] => {
    const unended = origin.line === lastLine ? 'the line has no end, so it may be half written' : undefined;
    const message = SOURCE_DIRECTIVES.has(name) ? unended : `"${name}" cannot stand in a source file`;
    return message === undefined ? [] : [{ severity: 'error', origin, word: name, message }];
  });
  const faults = [...parsed.diagnostics, ...misfits, ...checkSupport(parsed.directives)];
  const badLines = new Set(
    faults.filter(({ severity }) => severity === 'error').map(({ origin }) => origin.line),
  );
  return {
    directives: parsed.directives
      .filter(({ origin }) => !badLines.has(origin.line))
      .map((line) => ({ ...line, origin: { ...line.origin, isInSourceDirectory: true } })),
    diagnostics: faults.map((fault) =>
      fault.severity === 'error'
        ? { ...fault, severity: 'warning', message: `${fault.message} (line skipped)` }
        : fault,
    ),
  };
}
