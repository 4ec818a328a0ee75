import {
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  unlinkSync,
  writeSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { tryLockFile } from '../platform/linux/process.js';
import { couldNot } from './failure.js';

export class AlreadyRunningError extends Error {}

/**
 * Locks the file and writes our pid in it. Only the lock counts: after a container restart, the pid in a
 * stale file may well be alive, or our own. Returns what removes the file.
 */
export function claimPidFile(path: string): () => void {
  for (;;) {
    const file = open(path);
    try {
      if (!tryLockFile(file)) throw alreadyRunning(path, file);
      if (isAt(path, file)) {
        ftruncateSync(file);
        writeSync(file, `${process.pid}\n`, 0);
        return () => release(path, file);
      }
    } catch (error) {
      closeSync(file);
      throw error instanceof AlreadyRunningError ? error : couldNot(`write ${path}`, error);
    }
    // Its last owner removed the file between our open and our lock.
    closeSync(file);
  }
}

/** Keeps a second daemon out of a state directory, even one that cannot be written to. */
export function claimDirectory(path: string): void {
  let folder: number;
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    folder = openSync(path, constants.O_RDONLY | constants.O_DIRECTORY);
  } catch (error) {
    throw couldNot(`create ${path}`, error);
  }
  if (tryLockFile(folder)) return;
  closeSync(folder);
  throw new AlreadyRunningError(`Another timefleetd is already running on ${path}`);
}

function open(path: string): number {
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o755 });
    if (lstatSync(path, { throwIfNoEntry: false })?.isFile() === false) throw new Error('Not a regular file');
    return openSync(path, constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW, 0o644);
  } catch (error) {
    throw couldNot(`open ${path}`, error);
  }
}

function alreadyRunning(path: string, file: number): Error {
  const pid = /^\d+/.exec(readFileSync(file, 'latin1'))?.[0] ?? 'unknown';
  return new AlreadyRunningError(`Another timefleetd is already running (pid=${pid}), check ${path}`);
}

function isAt(path: string, file: number): boolean {
  const named = lstatSync(path, { throwIfNoEntry: false });
  const held = fstatSync(file);
  return named?.ino === held.ino && named.dev === held.dev;
}

function release(path: string, file: number): void {
  ftruncateSync(file);
  try {
    if (isAt(path, file)) unlinkSync(path);
  } catch {
    // Without root the folder may be closed to us. The file is empty by now, so it names no process.
  }
  closeSync(file);
}
