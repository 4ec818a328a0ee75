import { basename } from 'node:path';
import type { ConfigFiles } from '../../shared/config/inclusion.js';
import type { Diagnostic } from '../../shared/config/model/diagnostic.js';
import type { Config } from '../../shared/config/model/model.js';

export interface ReadConfig {
  config: Config;
  diagnostics: Diagnostic[];
  /** Warnings that belong to no line. */
  notices: string[];
  /** What `-p` prints. */
  render: () => string;
}

/** A config language other than chrony's. Its code is loaded only when the command line asks for it. */
export interface Dialect {
  usage: string;
  load(input: Uint8Array, file: string, files: ConfigFiles): ReadConfig;
}

/** Nothing less will do: `-f` names chronyd's config, and the drift file that ntpd overwrites. */
export function asksForNtpConf(program: string, args: string[]): boolean {
  return (
    basename(program) === 'ntpd' || args.some((arg) => /^(-[46aAbdgGnNpqx]*c|--configfile(=|$))/.test(arg))
  );
}
