import { createReadStream } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { decodeText } from '../../../agent/shared/config/model/decode.js';
import type { FileProblem } from './file-problem.js';

export const STANDARD_INPUT = '-';

export const MAX_FILE_BYTES = 8 * 1024 * 1024;

const NOT_POLICY = new Set(['node_modules', 'group_vars', 'host_vars']);

export interface FoundFile {
  path: string;
  /** False for a file that only lies in a folder that was named. */
  named: boolean;
}

export function displayName(path: string): string {
  return path === STANDARD_INPUT ? '<stdin>' : path;
}

/** The files that `paths` stand for, each once. Hidden entries of folders are passed over. */
export async function findFiles(paths: readonly string[], problems: FileProblem[]): Promise<FoundFile[]> {
  const files: FoundFile[] = [];
  const seen = new Set<string>();
  const visit = async (path: string, named: boolean): Promise<void> => {
    const wanted = named || /\.(ya?ml|json)$/i.test(path);
    try {
      const { type, identity } = await examine(path);
      const taken = named || type === 'folder' || (wanted && type === 'file');
      if (!taken || seen.has(identity)) return;
      seen.add(identity);
      if (type !== 'folder') return void files.push({ path, named });
      const names = (await readdir(path)).filter((name) => !name.startsWith('.') && !NOT_POLICY.has(name));
      for (const name of names.toSorted()) await visit(join(path, name), false);
    } catch (error) {
      if (wanted || (error as NodeJS.ErrnoException).code !== 'ENOENT')
        problems.push(unreadable(path, error));
    }
  };
  for (const path of paths) await visit(path, true);
  return files;
}

/** A stream, such as that of `-f <(command)`, has no real path. */
async function examine(path: string): Promise<{ type: 'file' | 'folder' | 'stream'; identity: string }> {
  const info = path === STANDARD_INPUT ? undefined : await stat(path);
  if (!info?.isFile() && !info?.isDirectory()) return { type: 'stream', identity: path };
  return { type: info.isFile() ? 'file' : 'folder', identity: await realpath(path) };
}

let standardInput: Promise<Buffer | undefined> | undefined;

/** The text of a file, or undefined after a problem. Standard input is read once and then remembered. */
export async function readText(
  path: string,
  problems: FileProblem[],
  maxBytes: number = MAX_FILE_BYTES,
): Promise<string | undefined> {
  try {
    const bytes = await (path === STANDARD_INPUT
      ? (standardInput ??= readAll(process.stdin, maxBytes))
      : readAll(createReadStream(path), maxBytes));
    if (bytes !== undefined) return decodeText(bytes);
    problems.push({
      severity: 'error',
      file: displayName(path),
      message: `is larger than the limit of ${maxBytes / 2 ** 20} MiB`,
    });
  } catch (error) {
    problems.push(unreadable(path, error));
  }
  return undefined;
}

async function readAll(stream: AsyncIterable<Buffer>, maxBytes: number): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function unreadable(path: string, error: unknown): FileProblem {
  const { errno, code, message } = error as NodeJS.ErrnoException;
  const cause = code === 'EISDIR' ? 'it is a folder' : (getSystemErrorMap().get(errno ?? 0)?.[1] ?? message);
  return { severity: 'error', file: displayName(path), message: `cannot be read: ${cause}` };
}
