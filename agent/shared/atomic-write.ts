import {
  closeSync,
  fchmodSync,
  fsyncSync,
  openSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { errorCode } from './log.js';

/** Replaces a file by rename, so that a reader or a power cut finds the old content or the new. */
export function writeAtomically(
  path: string,
  content: string | Uint8Array,
  mode?: number,
  prepare?: (fd: number) => void,
): void {
  const present = statSync(path, { throwIfNoEntry: false });
  // A null device is how one asks for no such file.
  if (present?.isCharacterDevice()) return;
  if (present && !present.isFile()) throw new Error(`${path} is not a regular file`);
  const partial = `${path}.tmp`;
  // What a crash left here may have other permissions, or be a link.
  rmSync(partial, { force: true });
  const fd = openSync(partial, 'wx', mode ?? 0o644);
  try {
    if (mode !== undefined) fchmodSync(fd, mode);
    prepare?.(fd);
    writeFileSync(fd, content);
    fsyncSync(fd);
    renameSync(partial, path);
  } catch (error) {
    rmSync(partial, { force: true });
    throw error;
  } finally {
    closeSync(fd);
  }
  syncDirectory(dirname(path));
}

/** Makes the rename survive a power cut. */
function syncDirectory(path: string): void {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    fsyncSync(fd);
  } catch (error) {
    // The file is in place. Some directories cannot be read, and some file systems cannot sync one.
    if (errorCode(error) !== 'EACCES' && errorCode(error) !== 'EINVAL') throw error;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
