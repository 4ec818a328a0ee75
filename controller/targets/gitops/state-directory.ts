import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, readFile, realpath } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { writeAtomically } from '../../../agent/shared/atomic-write.js';
import { describeError, errorCode } from '../../../agent/shared/log.js';
import type { Host } from '../../../crds/inventory.js';

const VERSION = 1;
const FILE = 'state.json';

/** What the reconciler knows after a restart. */
export interface Remembered {
  /** The commit that was last fetched. */
  head: string | null;
  /** The last inputs that every host that answered took. */
  applied: { commit: string; digest: string; hosts: Host[] } | null;
  /** Inputs that failed their gate since the head was last applied, with the reasons. */
  failed: { digest: string; problems: string[] }[];
}

/** Creates the directory and keeps other reconcilers out of it, until the returned function is called. */
export async function claimDirectory(directory: string): Promise<() => void> {
  await mkdir(directory, { recursive: true, mode: 0o700 });
  const id = createHash('sha256')
    .update(await realpath(directory))
    .digest('hex');
  // The kernel frees an abstract socket when its process dies, so the lock is never stale.
  const lock = createServer((socket) => socket.destroy()).unref();
  try {
    await once(lock.listen(`\0timefleet-reconcile-${id}`), 'listening');
  } catch (error) {
    if (errorCode(error) !== 'EADDRINUSE') throw error;
    throw new Error(`another "timefleet reconcile" is using ${directory}`, { cause: error });
  }
  return () => void lock.close();
}

export async function recall(directory: string): Promise<Remembered> {
  const path = join(directory, FILE);
  try {
    const {
      version,
      head = null,
      applied = null,
      failed,
    } = JSON.parse(await readFile(path, 'utf8')) as Partial<Remembered> & { version?: number };
    if (version !== VERSION) throw new Error(`its version is ${version}, not ${VERSION}`);
    const commits = [head, applied && applied.commit];
    if (!Array.isArray(failed) || !commits.every((id) => id === null || /^[0-9a-f]{40,64}$/.test(id))) {
      throw new Error('it is damaged');
    }
    return { head, applied, failed };
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return { head: null, applied: null, failed: [] };
    const remedy = 'Without this file, a commit that failed may be tried once more';
    throw new Error(`${path}: ${describeError(error)}. ${remedy}`, { cause: error });
  }
}

export function remember(directory: string, remembered: Remembered): Promise<void> {
  return writeJson(join(directory, FILE), { version: VERSION, ...remembered });
}

export async function writeJson(path: string, value: unknown): Promise<void> {
  writeAtomically(path, `${JSON.stringify(value, undefined, 2)}\n`, 0o600);
}
