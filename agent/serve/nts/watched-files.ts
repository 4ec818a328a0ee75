import type { Files } from '../../platform/platform.js';
import { describeError } from '../../shared/log.js';
import { nodeCrypto } from '../../shared/node-crypto.js';

export type FileReader = Pick<Files, 'read'>;

/** A value that is made from files, and made again when they change. A bad change leaves the last good one. */
export class WatchedFiles<Value> {
  value: Value | undefined;
  /** Why the files as they are now give no value. It begins with a path. */
  fault: string | undefined;
  #fingerprint: string | undefined;

  /** `parse` throws errors that are fit to print. */
  constructor(
    readonly paths: string[],
    private readonly parse: (contents: Uint8Array[]) => Value,
  ) {}

  /** Returns whether there is a new value. `accept` may refuse one by throwing. */
  refresh(files: FileReader, accept?: (value: Value) => void): boolean {
    const before = this.#fingerprint;
    this.#fingerprint = undefined;
    try {
      const contents = this.paths.map((path) => readWhole(files, path));
      this.#fingerprint = contents
        .map((bytes) => nodeCrypto().createHash('sha256').update(bytes).digest('hex'))
        .join();
      if (this.#fingerprint === before) return false;
      const value = this.parse(contents);
      accept?.(value);
      this.value = value;
      this.fault = undefined;
      return true;
    } catch (error) {
      this.fault = describeError(error);
      return false;
    }
  }
}

function readWhole(files: FileReader, path: string): Uint8Array {
  let content: Uint8Array | undefined;
  try {
    content = files.read(path);
  } catch (error) {
    throw new Error(`${path}: it cannot be read (${describeError(error)})`, { cause: error });
  }
  if (!content) throw new Error(`${path}: there is no such file`);
  return content;
}
