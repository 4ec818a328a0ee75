import { statSync } from 'node:fs';

const HIDDEN = 'hidden';

function identityOf(path: string): string | undefined {
  try {
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    return stats && `${stats.dev}:${stats.ino}`;
  } catch {
    // Having dropped root, we may be unable to look into the directory, while what is open still works.
    return HIDDEN;
  }
}

/** Remembers the file that is at `path` now. The function returned says whether it is gone or replaced. */
export function watchIdentity(path: string): () => boolean {
  const same = [identityOf(path), HIDDEN];
  return () => !same.includes(identityOf(path));
}
