import { closeSync, openSync, writeSync } from 'node:fs';
import { escapeInvisible } from '../shared/config/model/diagnostic.js';
import type { Config } from '../shared/config/model/model.js';
import { describeError, type Log, type LogLevel } from '../shared/log.js';
import { couldNot } from './failure.js';
import type { Flags } from './flags/flags.js';

const SEVERITY = { debug: -1, info: 0, warn: 1, error: 2 } satisfies Record<LogLevel, number>;

export interface Sink {
  write(level: LogLevel, message: string): void;
  /** Follows a log file that has been rotated. */
  reopen?(): void;
  close?(): void;
}

export interface ProcessLog extends Log {
  /** Logged at any threshold. */
  fatal(message: string): void;
  reopen(): void;
  /** Writes to this file from now on, or with undefined no longer. The terminal still gets every line. */
  divert(path: string | undefined): void;
}

/** Messages hold text from files and the network, so none may start a line or reach a terminal raw. */
export function createLog(sink: Sink, threshold: number): ProcessLog {
  let file: Sink | undefined;
  const write: Sink['write'] = (level, message) => {
    file?.write(level, message);
    if (!file || sink === terminalSink) sink.write(level, message);
  };
  const at =
    (level: LogLevel) =>
    (message: string): void => {
      if (SEVERITY[level] >= threshold) write(level, escapeInvisible(message));
    };
  return {
    debug: at('debug'),
    info: at('info'),
    warn: at('warn'),
    error: at('error'),
    fatal: (message) => write('error', `Fatal error : ${escapeInvisible(message)}`),
    reopen: () => (file ?? sink).reopen?.(),
    divert(path): void {
      const old = file;
      file = path === undefined ? undefined : fileSink(path);
      old?.close?.();
    },
  };
}

/** Not `toISOString`, for which V8 loads 1 MB of time zone code and data. */
function stamped(message: string): string {
  const now = new Date();
  const date = [now.getUTCFullYear(), now.getUTCMonth() + 1, now.getUTCDate()];
  const time = [now.getUTCHours(), now.getUTCMinutes(), now.getUTCSeconds()];
  const padded = (field: number): string => String(field).padStart(2, '0');
  return `${date.map(padded).join('-')}T${time.map(padded).join(':')}Z ${message}\n`;
}

export const terminalSink: Sink = { write: (_level, message) => void process.stderr.write(stamped(message)) };

export function fileSink(path: string): Sink {
  const open = (): number => {
    try {
      return openSync(path, 'a', 0o640);
    } catch (error) {
      throw couldNot(`open ${path}`, error);
    }
  };
  let file = open();
  return {
    write(_level, message): void {
      try {
        writeSync(file, stamped(message));
      } catch {
        // A full disk must not stop the timekeeping, and there is nowhere left to say so.
      }
    },
    reopen(): void {
      const old = file;
      file = open();
      closeSync(old);
    },
    close: () => closeSync(file),
  };
}

/** Follows ntp.conf's `logfile`, unless `-l` has chosen. Time is kept without it, so a failure is only a warning. */
export function useLogFile(log: ProcessLog, config: Config, { logFile }: Flags): void {
  try {
    if (logFile === undefined) log.divert(config.logFile);
  } catch (error) {
    log.warn(`${describeError(error)} (the log stays where it is)`);
  }
}
