import { dirname, join } from 'node:path';
import type { Config } from '../../shared/config/model/model.js';

export const DEFAULT_CONFIG_FILES = ['/etc/chrony/chrony.conf', '/etc/chrony.conf'];

const RUN_DIRECTORY = '/run/timefleet';

/** The daemon's flags that bear on where its files are. */
interface PathFlags {
  action?: string;
  query?: boolean;
  steer?: boolean;
  controlSocket?: string | undefined;
  stateDirectory?: string | undefined;
}

/** A file that the daemon keeps while it runs. Failing to make one that is not required is only a warning. */
export interface RuntimeFile {
  path: string;
  required: boolean;
}

export function choosePidFile(flags: PathFlags, { pidFile }: Config): RuntimeFile | undefined {
  if (flags.query || pidFile === false) return undefined;
  if (pidFile !== undefined) return { path: pidFile, required: true };
  return {
    path: join(flags.stateDirectory ?? RUN_DIRECTORY, 'timefleetd.pid'),
    required: flags.steer === true || flags.stateDirectory !== undefined,
  };
}

/** By default it is named after the pid file, so instances that can run side by side never share one. */
export function chooseControlSocket(flags: PathFlags, pidFile: string | undefined): RuntimeFile | undefined {
  if (flags.controlSocket) return { path: flags.controlSocket, required: true };
  if (flags.stateDirectory) return { path: join(flags.stateDirectory, 'control.sock'), required: true };
  if (flags.action === 'once' || pidFile === undefined) return undefined;
  // The name that would follow from this one is where chronyc looks.
  if (/^(\/var)?\/run\/chrony\/chronyd\.pid$/.test(pidFile))
    return { path: join(dirname(pidFile), 'timefleetd.sock'), required: false };
  return { path: `${pidFile.replace(/\.pid$/, '')}.sock`, required: false };
}

/** Where a daemon listens that runs `config`, with no flag that moves its socket. */
export function socketFor(config: Config): string | undefined {
  return chooseControlSocket({}, choosePidFile({}, config)?.path)?.path;
}
