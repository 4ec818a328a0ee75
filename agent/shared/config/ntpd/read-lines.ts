import { dirname, isAbsolute, join } from 'node:path';
import { describeError } from '../../log.js';
import type { ConfigFiles } from '../inclusion.js';
import { decodeText } from '../model/decode.js';
import { quote } from '../model/diagnostic.js';
import { fail, leaveOut, type NtpLine } from './line.js';
import { parseText, parseWords } from './parse-line.js';

const MAX_DEPTH = 5;
const MAX_FILES = 1000;
const MAX_LINES = 20_000;
const MAX_LINE_LENGTH = 4096;

/** The commands of a file, each `includefile` followed by those that it brings in. */
export function readLines(input: Uint8Array | string, file: string, files?: ConfigFiles): NtpLine[] {
  const reader = new FileReader(files);
  reader.add(input, file, 0);
  return reader.lines;
}

/** What is passed over for its size may hold a `restrict`, so each limit is an error. */
class FileReader {
  readonly lines: NtpLine[] = [];
  private filesRead = 0;
  private isOverLimit = false;

  constructor(private readonly files: ConfigFiles | undefined) {}

  add(input: Uint8Array | string, file: string, depth: number): void {
    for (const [index, text] of decodeText(input).split('\n').entries()) {
      if (this.isOverLimit) return;
      const origin = { file, line: index + 1 };
      const isTooLong = text.length > MAX_LINE_LENGTH && !text.slice(0, MAX_LINE_LENGTH).includes('#');
      const line = isTooLong
        ? parseWords(['...'], origin)
        : parseText(text.slice(0, MAX_LINE_LENGTH), origin);
      if (!line) continue;
      this.lines.push(line);
      if (isTooLong) this.stop(line, `the line is over ${MAX_LINE_LENGTH} characters long`);
      else if (this.lines.length > MAX_LINES) this.stop(line, `there are more than ${MAX_LINES} commands`);
      else if (line.name === 'includefile' && line.fate === 'works') this.follow(line, depth);
    }
  }

  private stop(line: NtpLine, why: string): void {
    this.isOverLimit = true;
    line.fate = 'junk';
    line.remarks = [];
    fail(line, why);
  }

  private follow(line: NtpLine, depth: number): void {
    const written = String(line.args[0]);
    const path = isAbsolute(written) ? written : join(dirname(line.origin.file), written);
    try {
      if (!this.files) leaveOut(line, 'junk', `includefile: ${quote(path)} cannot be read from here`);
      else if (depth >= MAX_DEPTH)
        this.stop(line, `includefile: files are nested more than ${MAX_DEPTH} deep`);
      else for (const each of membersOf(path, this.files)) this.include(each, line, depth);
    } catch (error) {
      fail(line, `includefile: ${describeError(error)}`);
    }
  }

  private include(path: string, line: NtpLine, depth: number): void {
    if (this.isOverLimit) return;
    if (++this.filesRead > MAX_FILES) {
      this.stop(line, `includefile: there are more than ${MAX_FILES} files`);
      return;
    }
    const content = this.files?.read(path);
    if (content) this.add(content, path, depth + 1);
    else leaveOut(line, 'junk', `includefile: there is no file ${quote(path)}`);
  }
}

/** The `.conf` files of a directory, or else the path itself. */
function membersOf(path: string, files: ConfigFiles): string[] {
  let names: string[] | undefined;
  try {
    names = files.list(path);
  } catch {
    // It is no directory, or reading it will say what is wrong.
  }
  const members = names?.filter((name) => name.endsWith('.conf')).toSorted();
  return members?.map((name) => join(path, name)) ?? [path];
}
