import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { chmod, mkdir, mkdtemp, readdir, rename, rm, stat, utimes } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';

const UNUSED_MS = 24 * 3_600_000;

export function sha256(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest('hex');
}

function cacheRoot(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'timefleet');
}

/** A folder that `build` fills once for each `key`. It appears by rename, so runs may race or be killed. */
export async function cached(
  name: string,
  key: unknown,
  build: (folder: string) => Promise<void>,
): Promise<string> {
  const folder = join(cacheRoot(), `${name}-${sha256(JSON.stringify(key)).slice(0, 12)}`);
  if (existsSync(folder)) {
    await utimes(folder, new Date(), new Date()).catch(() => undefined);
    return folder;
  }
  await mkdir(cacheRoot(), { recursive: true });
  const draft = await mkdtemp(`${folder}.draft-`);
  try {
    await build(draft);
    await chmod(draft, 0o755);
    await rename(draft, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
  return folder;
}

/** Removes the folders of this name that nothing has asked for in a day. */
export async function forgetUnused(name: string): Promise<void> {
  for (const entry of await readdir(cacheRoot())) {
    if (!entry.startsWith(`${name}-`)) continue;
    const folder = join(cacheRoot(), entry);
    const used = await stat(folder).catch(() => undefined);
    if (used && Date.now() - used.mtimeMs > UNUSED_MS) await rm(folder, { recursive: true, force: true });
  }
}
