import { dirname, join, resolve } from 'node:path';
import type { Config } from '../../shared/config/model/model.js';

export const DEFAULT_CONFIG_FILES = ['/etc/chrony/chrony.conf', '/etc/chrony.conf'];

const RUN_DIRECTORY = '/run/timefleet';

/** The daemon's flags that bear on where its files are. */
interface PathFlags {
  action?: string;
  query?: boolean;

  controlSocket?: string | undefined;
  stateDirectory?: string | undefined;
}

export const CHRONYC_SOCKET = '/run/chrony/chronyd.sock';

export function choosePidFile(flags: PathFlags, { pidFile }: Config): string | undefined {
  if (flags.query || pidFile === false) return undefined;
  return pidFile ?? join(flags.stateDirectory ?? RUN_DIRECTORY, 'timefleetd.pid');
}

/** By default it is named after the pid file, so instances that can run side by side never share one. */
export function chooseControlSocket(flags: PathFlags, config: Config): string | undefined {
  if (flags.controlSocket) return flags.controlSocket;
  if (flags.stateDirectory) return join(flags.stateDirectory, 'control.sock');
  const pidFile = choosePidFile(flags, config);
  if (flags.action === 'once' || pidFile === undefined) return undefined;
  const stem = pidFile.replace(/\.pid$/, '');
  const named = [
    CHRONYC_SOCKET,
    config.commands.socketPath,
    ...config.refclocks.map(({ driver }) => 'path' in driver && driver.path),
  ];
  const taken = new Set(named.map((path) => path && canonical(path)));
  return (
    [`${stem}.sock`, join(dirname(pidFile), 'timefleetd.sock')].find((path) => !taken.has(canonical(path))) ??
    `${stem}.control.sock`
  );
}

/** Where a daemon listens that runs `config`, with no flag that moves its socket. */
export function socketFor(config: Config): string | undefined {
  return chooseControlSocket({}, config);
}

/** One spelling of a path that need not exist yet. */
export function canonical(path: string): string {
  return resolve(path).replace(/^\/var\/run\//, '/run/');
}
