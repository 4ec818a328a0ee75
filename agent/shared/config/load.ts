import { checkAuthentication } from './check-authentication.js';
import { checkCombinations } from './check-combinations.js';
import { checkDiscovery } from './check-discovery.js';
import { checkRefclocks } from './check-refclocks.js';
import { type ConfigFiles, includeFiles } from './inclusion.js';
import { Lookup } from './lookup.js';
import { formatDiagnostic, hasErrors } from './model/diagnostic.js';
import type { Config } from './model/model.js';
import { checkSourceCount } from './model/source-limit.js';
import { type ParsedFile, parseDirectives } from './parse.js';
import { resolveConfig } from './resolve.js';
import { checkSupport } from './support.js';
import { findWarnings } from './warnings.js';

export interface LoadedConfig extends ParsedFile {
  /** Fit to run only when no diagnostic is an error. */
  config: Config;
}

/** Reads a chrony.conf, and reports all its faults in the order of their lines. `file` is for messages, and `files` for what it includes. */
export function loadConfig(input: Uint8Array | string, file: string, files?: ConfigFiles): LoadedConfig {
  const { directives, diagnostics: syntax } = includeFiles(parseDirectives(input, file), files);
  const config = resolveConfig(directives);
  const faults = [...syntax, ...checkSupport(directives), ...checkSourceCount(config)];
  const lookup = new Lookup(directives);
  // With a line missing, conclusions about the whole file would mislead.
  const diagnostics = hasErrors(faults)
    ? faults
    : [
        ...faults,
        ...checkAuthentication(config, directives),
        ...checkRefclocks(config, lookup),
        ...checkDiscovery(config, lookup),
        ...checkCombinations(config, lookup),
        ...findWarnings(config, directives),
      ];
  const names = [...new Set([file, ...diagnostics.map(({ origin }) => origin.file)])];
  const ordered = diagnostics.toSorted(
    ({ origin: a }, { origin: b }) => names.indexOf(a.file) - names.indexOf(b.file) || a.line - b.line,
  );
  return { config, directives, diagnostics: ordered };
}

/** The settings of an empty file. */
export function defaultConfig(): Config {
  return resolveConfig([]);
}

/** For text that is known to be right. Throws an error that lists its faults if it is not. */
export function configFrom(text: string, file: string = 'config'): Config {
  const { config, diagnostics } = loadConfig(text, file);
  if (hasErrors(diagnostics)) throw new Error(diagnostics.map(formatDiagnostic).join('\n'));
  return config;
}
