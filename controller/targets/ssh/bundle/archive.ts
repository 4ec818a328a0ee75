import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { Header } from 'tar/header';

export const BLOCK = 512;
export const END_OF_ARCHIVE = Buffer.alloc(2 * BLOCK);

export interface ArchiveEntry {
  path: string;
  content: Buffer;
  executable?: boolean;
}

/** Tar records that say nothing of who made them, or when. */
export function tarRecords(entries: ArchiveEntry[]): Buffer[] {
  return entries.flatMap(({ path, content, executable }) => {
    const header = Buffer.alloc(BLOCK);
    const mode = executable ? 0o755 : 0o644;
    const fields = { path, mode, uid: 0, gid: 0, size: content.length, mtime: new Date(0) };
    if (new Header({ ...fields, type: 'File' }).encode(header))
      throw new Error(`${path} does not fit a tar header`);
    return [header, content, Buffer.alloc((BLOCK - (content.length % BLOCK)) % BLOCK)];
  });
}

/** Gzip members can be joined as they are, so the large one with Node is compressed only once. */
export function gzipMember(parts: Buffer[]): Promise<Buffer> {
  return promisify(gzip)(Buffer.concat(parts), { chunkSize: 1 << 20 });
}
