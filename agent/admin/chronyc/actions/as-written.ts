import type { Config, Origin } from '../../../shared/config/model/model.js';
import { parseLine } from '../../../shared/config/parse-line.js';
import { resolveConfig } from '../../../shared/config/resolve.js';
import { CommandRefusal } from '../wire/codes.js';

export const COMMAND_ORIGIN: Origin = { file: 'chronyc', line: 1 };

/** The config of a file with just this line, so that a request has the ranges and defaults of its directive. */
export function asWritten(name: string, ...words: (string | number)[]): Config {
  const { directive, faults } = parseLine(name, words.map(String));
  if (!directive || faults.some(({ severity }) => severity === 'error')) throw new CommandRefusal('invalid');
  return resolveConfig([{ ...directive, origin: COMMAND_ORIGIN }]);
}
