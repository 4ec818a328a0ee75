import { closeSync, constants, openSync } from 'node:fs';
import { basename, dirname } from 'node:path';

const LONGEST_SOCKET_PATH = 107;

export interface SocketName {
  /** Fit for bind and connect until `release` is called. */
  name: string;
  release(): void;
}

/** Node silently cuts a path that is too long for a Unix socket, so such a one is reached by its folder's fd. */
export function openSocketName(path: string): SocketName {
  if (Buffer.byteLength(path) <= LONGEST_SOCKET_PATH) return { name: path, release: () => undefined };
  const folder = openSync(dirname(path), constants.O_RDONLY | constants.O_DIRECTORY);
  const name = `/proc/self/fd/${folder}/${basename(path)}`;
  if (Buffer.byteLength(name) <= LONGEST_SOCKET_PATH) return { name, release: () => closeSync(folder) };
  closeSync(folder);
  throw new Error('its file name is too long for a Unix socket; choose one under 80 bytes');
}
