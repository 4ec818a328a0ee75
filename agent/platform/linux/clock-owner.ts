import { closeSync, constants, ftruncateSync, mkdirSync, openSync, readFileSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { describeError } from '../../shared/log.js';
import { handOverFile } from './files.js';
import { tryLockFile } from './process.js';
import { findSteeringDaemon } from './steering-daemons.js';

export interface ClockClaim {
  readonly held: boolean;
  release(): void;
}

/**
 * Becomes the clock's one owner, or throws an error that says who is. Another timefleetd is kept out by a
 * lock that ends with its process; other daemons know nothing of that lock, so they are looked for.
 */
export function claimClock(lockPath = '/run/timefleet/clock.lock', processDirectory = '/proc'): ClockClaim {
  const fd = openLock(lockPath);
  // A daemon that waits for a rival to leave comes back here without root.
  handOverFile(fd);
  try {
    const rival = findRival(processDirectory);
    if (rival !== undefined) throw alreadyOwned(rival);
    if (!tryLockFile(fd)) {
      const pid = /^\d+/.exec(readFileSync(fd, 'utf8'))?.[0] ?? 'unknown';
      throw alreadyOwned(`another timefleetd (pid ${pid})`);
    }
    ftruncateSync(fd);
    writeSync(fd, `${process.pid}\n`);
  } catch (error) {
    closeSync(fd);
    throw error;
  }

  const claim = {
    held: true,
    release(): void {
      // The file stays: removing it would let two processes lock two different files of one name.
      if (claim.held) closeSync(fd);
      claim.held = false;
    },
  };
  return claim;
}

export function findRival(processDirectory = '/proc'): string | undefined {
  const rival = findSteeringDaemon(processDirectory);
  return rival && `${rival.name} (pid ${rival.pid})`;
}

function openLock(path: string): number {
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o755 });
    // Whoever can open the file can hold the lock.
    return openSync(path, constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW, 0o600);
  } catch (error) {
    throw new Error(
      `Cannot take the clock's lock, which needs a writable ${dirname(path)}: ${describeError(error)}`,
      {
        cause: error,
      },
    );
  }
}

function alreadyOwned(owner: string): Error {
  const message = `The system clock is already steered by ${owner}. Stop it, or use -x to track and serve time without steering`;
  return Object.assign(new Error(message), { code: 'EBUSY', owner });
}
