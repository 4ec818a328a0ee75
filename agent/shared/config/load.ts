import { checkAuthentication } from './check-authentication.js';
import { checkCombinations } from './check-combinations.js';
import { checkDiscovery } from './check-discovery.js';
import { checkRefclocks } from './check-refclocks.js';
import { type ConfigFiles, includeFiles } from './inclusion.js';
import { Lookup } from './lookup.js';
import { type Diagnostic, formatDiagnostic, hasErrors } from './model/diagnostic.js';
import type { Config, SourceConfig } from './model/model.js';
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
  const { sourceDirectories, ...included } = includeFiles(parseDirectives(input, file), files);
  let loaded = interpret(included, file);
  const refused = loaded.diagnostics.filter(
    ({ severity, origin }) => severity === 'error' && origin.isInSourceDirectory,
  );
  if (refused.length > 0) {
    // A script writes those files, and its mistake must not cost the node its other sources.
    const places = new Set(refused.map(({ origin }) => origin));
    const skipped = refused.map((fault): Diagnostic => ({
      ...fault,
      severity: 'warning',
      message: `${fault.message} (line skipped)`,
    }));
    const directives = included.directives.filter(({ origin }) => !places.has(origin));
    loaded = interpret({ directives, diagnostics: [...included.diagnostics, ...skipped] }, file);
  }
  if (sourceDirectories.length > 0) loaded.config.sourceDirectories = sourceDirectories;
  return loaded;
}

/** The present sources in the `sourcedir` files of a running config. No other file is read. */
export function loadSourceFiles(
  running: Config,
  files: ConfigFiles,
): { sources: SourceConfig[]; diagnostics: Diagnostic[] } {
  const { sampleLimits, keyFile, sourceDirectories = [] } = running;
  const lines = [
    `minsamples ${sampleLimits.min}`,
    `maxsamples ${sampleLimits.max}`,
    keyFile === undefined ? '' : `keyfile ${keyFile}`,
    ...sourceDirectories.map((directories) => `sourcedir ${directories.join(' ')}`),
  ];
  const { config, diagnostics } = loadConfig(lines.join('\n'), 'sourcedir', files);
  return {
    sources: config.sources,
    diagnostics: diagnostics.filter(
      ({ message }) => message.endsWith('skipped)') || message.startsWith('sourcedir'),
    ),
  };
}

function interpret({ directives, diagnostics: syntax }: ParsedFile, file: string): LoadedConfig {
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
