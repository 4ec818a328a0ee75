import type { ConfigFiles } from '../inclusion.js';
import { type Diagnostic, formatDiagnostic, hasErrors } from '../model/diagnostic.js';
import { checkSourceCount } from '../model/source-limit.js';
import type { NtpLine } from './line.js';
import { parseWords } from './parse-line.js';
import { readLines } from './read-lines.js';
import { type NtpConfig, resolveNtpConfig } from './resolve.js';
import { Settings } from './settings.js';
import { COMMANDS, findOption } from './table/index.js';
import type { Flavour } from './table/row.js';
import { warnOfCombinations } from './warnings.js';

export type { NtpConfig, NtpLine };

export interface NtpConfigOptions {
  /** In place of the guess. */
  flavour?: Flavour;
  /** What the command line says, as commands that follow the file's. Each is a list of words. */
  commands?: string[][];
}

export interface LoadedNtpConfig {
  /** Fit to run only when no diagnostic is an error. */
  config: NtpConfig;
  diagnostics: Diagnostic[];
  /** Every command, those of included files in their places. */
  lines: NtpLine[];
}

/** Reads the ntp.conf of NTPsec or classic ntpd. `file` is for messages and relative includes. */
export function loadNtpConfig(
  input: Uint8Array | string,
  file: string,
  files?: ConfigFiles,
  { flavour, commands = [] }: NtpConfigOptions = {},
): LoadedNtpConfig {
  const lines = [
    ...readLines(input, file, files),
    ...commands.map((words, index) => parseWords(words, { file: 'arguments', line: index + 1 })),
  ];
  const settings = new Settings(lines, flavour ?? guessFlavour(file, lines));
  const config = resolveNtpConfig(settings, file);
  warnOfCombinations(config, settings);
  const diagnostics = lines.flatMap(({ remarks, origin }) =>
    remarks.map((remark) => ({ ...remark, origin })),
  );
  return { config, diagnostics: [...diagnostics, ...checkSourceCount(config)], lines };
}

/** For text that is known to be right. Throws an error that lists its faults if it has an error or junk. */
export function ntpConfigFrom(text: string, options?: NtpConfigOptions): NtpConfig {
  const { config, diagnostics, lines } = loadNtpConfig(text, 'ntp.conf', undefined, options);
  if (hasErrors(diagnostics) || lines.some(({ fate }) => fate === 'junk'))
    throw new Error(diagnostics.map(formatDiagnostic).join('\n'));
  return config;
}

const WITH_PATH = new Set(['driftfile', 'includefile', 'keys', 'logfile', 'statsdir']);

/** NTPsec's if a path says so, or a word that only NTPsec knows. Classic words prove nothing: old files keep them. */
export function guessFlavour(file: string, lines: readonly NtpLine[]): Flavour {
  const paths = [file, ...lines.filter(({ name }) => WITH_PATH.has(name)).map(({ args }) => String(args[0]))];
  const hasOwnWord = lines.some(
    ({ name, options }) =>
      COMMANDS.get(name)?.only === 'ntpsec' ||
      Object.keys(options).some((option) => findOption(name, option)?.only === 'ntpsec'),
  );
  return hasOwnWord || paths.some((path) => path.split('/').includes('ntpsec')) ? 'ntpsec' : 'classic';
}
