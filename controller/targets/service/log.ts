import { escapeInvisible } from '../../../agent/shared/config/model/diagnostic.js';
import type { Log, LogLevel } from '../../../agent/shared/log.js';

const LEVELS: LogLevel[] = ['debug', 'info', 'warn', 'error'];

/** One line for each message, whatever text from a resource or a node it quotes. */
export function createLog(
  level: LogLevel = 'info',
  write: (line: string) => void = (line) => void process.stderr.write(line),
): Log {
  const at =
    (own: LogLevel) =>
    (message: string): void => {
      if (LEVELS.indexOf(own) < LEVELS.indexOf(level)) return;
      const text = escapeInvisible(message.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ').trim());
      write(`${new Date().toISOString()} ${own} ${text}\n`);
    };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}
