import { readFile } from 'node:fs/promises';
import { constants, gunzipSync } from 'node:zlib';
import { Header } from 'tar/header';
import { describeError, errorCode } from '../../../../agent/shared/log.js';
import { BLOCK } from './archive.js';
import { sha256 } from './cache.js';
import { type Bundle, type Manifest, MANIFEST_FILE, parseManifest } from './manifest.js';

/** A bundle that was made earlier. If `PATH.sha256` is beside it, the two must agree. */
export async function openBundle(path: string): Promise<Bundle> {
  try {
    const archive = await readFile(path);
    const digest = sha256(archive);
    const expected = await readFile(`${path}.sha256`, 'utf8').catch((error: unknown) => {
      if (errorCode(error) === 'ENOENT') return digest;
      throw error;
    });
    if (!expected.toLowerCase().includes(digest))
      throw new Error(`its checksum is not the one in ${path}.sha256`);
    return { path, sha256: digest, bytes: archive.length, manifest: manifestOf(archive) };
  } catch (error) {
    throw new Error(`Cannot use the bundle ${path}: ${describeError(error)}`, { cause: error });
  }
}

function manifestOf(archive: Buffer): Manifest {
  const foreign = new Error('it was not made by "timefleet bundle"');
  if (archive[0] !== 0x1f || archive[1] !== 0x8b) throw foreign;
  const start = gunzipSync(archive.subarray(0, 8192), { finishFlush: constants.Z_SYNC_FLUSH });
  const header = start.length > BLOCK ? new Header(start) : undefined;
  if (header?.path !== MANIFEST_FILE) throw foreign;
  return parseManifest(start.toString('utf8', BLOCK, BLOCK + (header.size ?? 0)));
}
