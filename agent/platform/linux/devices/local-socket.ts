import { lstatSync, unlinkSync } from 'node:fs';
import { loadAddon } from '../../../../native/addon.js';
import { failure } from './failure.js';
import { watchIdentity } from './file-identity.js';

/** A Unix datagram socket. Methods throw errors with the errno name in `code`. */
export interface LocalSocket {
  /** Never waits: throws EAGAIN when the receiver's queue is full. */
  send(data: Uint8Array, path: string): void;
  /** Whether someone has removed or replaced its file, so that no new sender can find it. */
  isUnlinked(): boolean;
  /** Also removes the file, if it is still this socket's. */
  close(): void;
}

/**
 * Creates a socket at `path`. It replaces a socket that nobody has open, and nothing else: it throws
 * EADDRINUSE for a live one, and EEXIST for another kind of file. `sender` is undefined if it has no path.
 */
export function bindLocalSocket(
  path: string,
  mode: number,
  onDatagram: (data: Uint8Array, sender: string | undefined) => void,
): LocalSocket {
  removeDeadSocket(path);
  const socket = new (loadAddon().LocalSocket)(path, mode, (data, sender) =>
    onDatagram(data, sender || undefined),
  );
  const isUnlinked = watchIdentity(path);
  let isOpen = true;
  return {
    send: (data, to) => socket.send(data, to),
    isUnlinked,
    close() {
      try {
        if (isOpen && !isUnlinked()) unlinkSync(path);
      } catch {
        // Without root it may have to stay. The next start replaces it.
      }
      isOpen = false;
      socket.close();
    },
  };
}

function removeDeadSocket(path: string): void {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isSocket()) throw failure('EEXIST', 'a file that is not a socket is in its place');
  if (!loadAddon().isLocalSocketDead(path)) throw failure('EADDRINUSE', 'another program has that socket');
  unlinkSync(path);
}
