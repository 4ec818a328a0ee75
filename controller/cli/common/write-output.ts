import { realpath, stat } from 'node:fs/promises';
import { writeAtomically } from '../../../agent/shared/atomic-write.js';
import { describeError } from '../../../agent/shared/log.js';
import { Failure } from './output.js';

/** Writes a file that the user named, by rename. An earlier one keeps its mode and the links to it. */
export async function writeOutput(what: string, path: string, content: string | Uint8Array): Promise<void> {
  const failure = (cause: string): Failure => new Failure(`cannot write ${what} to ${path}: ${cause}`);
  // A rename would put a file in the place of /dev/stdout or /dev/null.
  const present = await stat(path).catch(() => undefined);
  if (present && !present.isFile()) throw failure('it is not a file');
  const target = present ? await realpath(path) : path;
  try {
    writeAtomically(target, content, present?.mode);
  } catch (error) {
    throw failure(describeError(error).replaceAll(`${target}.tmp`, target));
  }
}
