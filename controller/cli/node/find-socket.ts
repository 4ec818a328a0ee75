import { existsSync, readFileSync, statSync } from 'node:fs';
import { DEFAULT_CONFIG_FILES, socketFor } from '../../../agent/admin/control/paths.js';
import { loadConfig } from '../../../agent/shared/config/load.js';
import { errorCode } from '../../../agent/shared/log.js';
import { CONTROL_SOCKET } from '../../targets/ssh/host/scripts/layout.js';

/** A managed host's and a pod's, then that of a daemon which runs the host's chrony.conf, and then the default. */
export function usualSockets(configFiles: string[] = DEFAULT_CONFIG_FILES): string[] {
  const sockets = [readHostConfig(configFiles), ''].map((text) =>
    socketFor(loadConfig(text, 'chrony.conf').config),
  );
  return [...new Set([CONTROL_SOCKET, ...sockets])].filter((path) => path !== undefined);
}

/** Asks the first of `sockets` that a daemon listens on. One that a killed daemon left is passed over. */
export async function askFirst<Answer>(
  sockets: string[],
  ask: (socket: string) => Promise<Answer>,
): Promise<Answer> {
  const failures: unknown[] = [];
  for (const socket of sockets) {
    try {
      return await ask(socket);
    } catch (error) {
      const isAbsent = ['ENOENT', 'ECONNREFUSED', 'EACCES'].includes(errorCode(error) ?? '');
      if (!isAbsent || sockets.length === 1) throw error;
      failures.push(error);
    }
  }
  throw (
    failures.find((error) => errorCode(error) === 'EACCES') ??
    new Error(`no timefleetd listens at ${sockets.join(' or ')}; name its socket with --control-socket`)
  );
}

function readHostConfig(files: string[]): Uint8Array | string {
  const file = files.find((path) => existsSync(path));
  try {
    return file !== undefined && statSync(file).isFile() ? readFileSync(file) : '';
  } catch {
    // Whoever may not read it may not use the socket either, and is told so.
    return '';
  }
}
