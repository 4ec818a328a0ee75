import { randomBytes } from 'node:crypto';
import { realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { describeError } from '../../../agent/log.js';
import { Failure } from './output.js';

/** Writes a file that the user named, by rename. An earlier one keeps its mode and the links to it. */
export async function writeOutput(what: string, path: string, content: string | Uint8Array): Promise<void> {
  const failure = (cause: string): Failure => new Failure(`cannot write ${what} to ${path}: ${cause}`);
  // A rename would put a file in the place of /dev/stdout or /dev/null.
  const present = await stat(path).catch(() => undefined);
  if (present && !present.isFile()) throw failure('it is not a file');
  const target = present ? await realpath(path) : path;
  const partial = `${target}.${randomBytes(4).toString('hex')}.tmp`;
  try {
    await writeFile(partial, content, { flag: 'wx', mode: present?.mode });
    await rename(partial, target);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => undefined);
    throw failure(describeError(error).replaceAll(partial, target));
  }
}
