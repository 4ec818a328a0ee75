import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { DEFAULT_CONFIG_FILES } from '../admin/control/paths.js';
import { files } from '../platform/linux/files.js';
import type { ConfigFiles } from '../shared/config/inclusion.js';
import { loadConfig, loadSourceFiles } from '../shared/config/load.js';
import { formatDiagnostic, hasErrors } from '../shared/config/model/diagnostic.js';
import type { Config, SourceConfig } from '../shared/config/model/model.js';
import { renderDirectives } from '../shared/config/render.js';
import type { Log } from '../shared/log.js';
import { couldNot } from './failure.js';
import type { ReadConfig } from './flags/dialect.js';
import type { Flags } from './flags/flags.js';

const MAX_CONFIG_BYTES = 1024 * 1024;

const FILES: ConfigFiles = {
  read: (path) => (existsSync(path) ? readBounded(path) : undefined),
  list: (path) => files.list(path),
};

/** Undefined when the directives come from the arguments, or when a managed node names no file. */
export function chooseConfigFile(
  flags: Flags,
  defaults: string[] = DEFAULT_CONFIG_FILES,
): string | undefined {
  if (flags.directives.length > 0) return undefined;
  if (flags.configFile !== undefined || flags.stateDirectory !== undefined) return flags.configFile;
  return defaults.find((path) => existsSync(path)) ?? defaults[0];
}

/** A pipe that was read once would now be empty, and an empty config would drop every source. */
export function isRereadable(flags: Flags): boolean {
  return !/^\/dev\/(stdin$|fd\/)/.test(chooseConfigFile(flags) ?? '');
}

/** Loads the config that the command line names, and logs its warnings. Throws all its errors as one. */
export function readConfig(flags: Flags, log: Log): ReadConfig {
  return reportOn(loadNamedConfig(flags), flags, log);
}

export function readSourceFiles(running: Config, log: Log): SourceConfig[] {
  const { sources, diagnostics } = loadSourceFiles(running, FILES);
  for (const diagnostic of diagnostics) log.warn(formatDiagnostic(diagnostic));
  return sources;
}

/** The first half of `readConfig`, for a caller that lets the config choose the log. */
export function loadNamedConfig(flags: Flags): ReadConfig {
  const file = chooseConfigFile(flags);
  if (file !== undefined && flags.dialect) return flags.dialect.load(readBounded(file), file, FILES);
  const { config, diagnostics, directives } =
    file === undefined
      ? loadConfig(flags.directives.join('\n'), 'arguments', FILES)
      : loadConfig(readBounded(file), file, FILES);
  const notices: string[] = [];
  if (file === undefined && flags.configFile !== undefined && flags.configFile !== '/dev/null')
    notices.push(`${flags.configFile} is not read, as directives are given on the command line`);
  if (file !== undefined && flags.stateDirectory === undefined && !hasTime(config) && !hasErrors(diagnostics))
    notices.push(
      `${file}: warning: there is no "server", "pool" or "local", so the clock can never be synchronised`,
    );
  return { config, diagnostics, notices, render: () => renderDirectives(directives) };
}

function hasTime({ sources, refclocks, local, manual }: Config): boolean {
  return sources.length + refclocks.length > 0 || local !== undefined || manual;
}

/** The second half of `readConfig`. */
export function reportOn(loaded: ReadConfig, flags: Flags, log: Log): ReadConfig {
  const errors: string[] = [];
  for (const diagnostic of loaded.diagnostics) {
    const { severity, origin, message } = diagnostic;
    if (severity === 'error') errors.push(`${origin.file}:${origin.line}: ${message}`);
    else log.warn(formatDiagnostic(diagnostic));
  }
  for (const notice of loaded.notices) log.warn(notice);
  if (errors.length > 0) throw new AggregateError(errors);
  if (loaded.config.mailOnChange && flags.filterLevel !== 0)
    throw new Error('mailonchange cannot be used with -F, which lets no mail program run');
  return loaded;
}

/** The file may be a pipe or a device, whose size is not known beforehand. */
function readBounded(path: string): Uint8Array {
  const buffer = Buffer.alloc(MAX_CONFIG_BYTES + 1);
  let file: number | undefined;
  try {
    // Standard input cannot be opened by name when it is a socket.
    file = path === '/dev/stdin' ? 0 : openSync(path, 'r');
    for (let size = 0; size < buffer.length;) {
      const count = readSync(file, buffer, size, buffer.length - size, null);
      if (count === 0) return buffer.subarray(0, size);
      size += count;
    }
    throw new Error(`It is over ${MAX_CONFIG_BYTES} bytes long`);
  } catch (error) {
    throw couldNot(`open ${path}`, error);
  } finally {
    if (file) closeSync(file);
  }
}
