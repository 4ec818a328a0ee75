import type { Family } from '../../endpoint.js';
import type { Value } from '../model/directive.js';
import type { Origin } from '../model/model.js';

/** One command of an ntp.conf, and what became of it. */
export interface NtpLine {
  /** The command, by its main name. Of junk, the first word. */
  name: string;
  /** As written, without the comment. The line of a refused command is cut to its name, as it may hold a password. */
  text: string;
  family: Family | undefined;
  args: Value[];
  /** Those that work, in the order in which each was last written. */
  options: Record<string, Value | true>;
  /** Only a line that `works` has any effect, except that a `restrict` which is `junk` shuts its address out. */
  fate: 'works' | 'idle' | 'refused' | 'junk';
  /** Why the line, or a part of it, has no effect or not the one written. Each is also a diagnostic. */
  remarks: Remark[];
  origin: Origin;
}

export interface Remark {
  severity: 'error' | 'warning';
  word: string;
  message: string;
}

export function warn(line: NtpLine, message: string, word: string = line.name): void {
  line.remarks.push({ severity: 'warning', word, message });
}

/** Keeps the file from being run. */
export function fail(line: NtpLine, message: string): void {
  line.remarks.push({ severity: 'error', word: line.name, message });
}

export function leaveOut(line: NtpLine, fate: NtpLine['fate'], why: string, word?: string): void {
  line.fate = fate;
  warn(line, `${why} (line skipped)`, word);
}
