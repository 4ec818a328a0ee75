import type { ConfigFiles } from '../../../../agent/shared/config/inclusion.js';
import { decodeText } from '../../../../agent/shared/config/model/decode.js';
import type { Directive, ParsedDirective, Value } from '../../../../agent/shared/config/model/directive.js';
import type { Origin } from '../../../../agent/shared/config/model/model.js';

export const DIALECTS = ['chrony', 'ntpd', 'timesyncd'] as const;
export type DialectName = (typeof DIALECTS)[number];

/** Something that the policy lacks, or does in another way. Line 0 stands for the file as a whole. */
export interface ImportNote {
  origin: Origin;
  kind: 'dropped' | 'changed';
  message: string;
}

/** A config of any dialect, said in chrony.conf's directives. Each keeps the place that it came from. */
export class ParsedHostConfig {
  readonly directives: ParsedDirective[] = [];
  readonly notes: ImportNote[] = [];
  /** Lines that may have kept clients out and have no equal, with the reason. With any, nobody is served. */
  readonly doubts: { origin: Origin; message: string }[] = [];
  /** Lines that limit the addresses on which the host listens. `address` is set where there is just one. */
  readonly bindings: { origin: Origin; family: 4 | 6; isLoopback: boolean; address?: string }[] = [];
  /** The daemon measured the clock, and left it alone. */
  observes = false;
  /** ntpd uses only these of its key file. */
  trustedKeys: [first: number, last: number][] | undefined;

  constructor(
    readonly dialect: DialectName,
    readonly file: string,
  ) {}

  get wholeFile(): Origin {
    return { file: this.file, line: 0 };
  }

  add(origin: Origin, name: string, args: Value[] = [], options: Directive['options'] = {}): void {
    const given = Object.entries(options).filter(([, value]) => value !== undefined && value !== false);
    this.directives.push({ name, args, options: Object.fromEntries(given), origin });
  }

  all(...names: string[]): ParsedDirective[] {
    return this.directives.filter(({ name }) => names.includes(name));
  }

  last(name: string): ParsedDirective | undefined {
    return this.directives.findLast((line) => line.name === name);
  }

  dropped(origin: Origin, message: string): void {
    this.notes.push({ origin, kind: 'dropped', message });
  }

  changed(origin: Origin, message: string): void {
    this.notes.push({ origin, kind: 'changed', message });
  }
}

/** A line that is no comment. */
export interface WrittenLine {
  origin: Origin;
  /** The first word, in lower case. */
  keyword: string;
  words: string[];
}

export function writtenLines(content: Uint8Array | string, file: string): WrittenLine[] {
  return decodeText(content)
    .split('\n')
    .flatMap((text, index) => {
      const [first = '', ...words] = text.replace(/#.*/, '').trim().split(/\s+/);
      return first === '' ? [] : [{ origin: { file, line: index + 1 }, keyword: first.toLowerCase(), words }];
    });
}

/** `files`, and the lines of `content` and of all that is read through them. */
export function recordingLines(
  content: Uint8Array | string,
  file: string,
  files: ConfigFiles,
): { files: ConfigFiles; lines: WrittenLine[] } {
  const lines = writtenLines(content, file);
  const seen = new Set([file]);
  const read = (path: string): Uint8Array | undefined => {
    const bytes = files.read(path);
    if (bytes && !seen.has(path)) for (const line of writtenLines(bytes, path)) lines.push(line);
    seen.add(path);
    return bytes;
  };
  return { files: { read, list: files.list }, lines };
}

export function isSamePlace(first: Origin, second: Origin): boolean {
  return first.file === second.file && first.line === second.line;
}
