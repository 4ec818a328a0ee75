import { join } from 'node:path';
import type { Instant } from '../../shared/time.js';
import { parseNtskeys, type Ring } from './ntskeys.js';
import { type FileReader, WatchedFiles } from './watched-files.js';

/** Where a server's cookie keys come from. */
export interface RingSource {
  /** The same object until the keys change. Undefined: serve no NTS. */
  readonly ring: Ring | undefined;
  readonly notAfter?: Instant | undefined;
  readonly problem: string | undefined;
}

/** The `ntskeys` of `ntsrotate 0`, which someone else writes. */
export class ExternalRing implements RingSource {
  readonly #file: WatchedFiles<Ring> | undefined;

  constructor(readonly directory: string | undefined) {
    if (directory === undefined) return;
    const path = join(directory, 'ntskeys');
    this.#file = new WatchedFiles([path], ([content]) => parseNtskeys(content!, path));
  }

  get ring(): Ring | undefined {
    return this.#file?.value;
  }

  get problem(): string | undefined {
    const fault = this.#file ? this.#file.fault : '"ntsrotate 0" needs an ntsdumpdir to read them from';
    if (fault === undefined) return undefined;
    return this.ring
      ? `The earlier cookie keys stay in use: ${fault}`
      : `NTS is not served, as there are no cookie keys: ${fault}`;
  }

  refresh(files: FileReader): void {
    this.#file?.refresh(files);
  }
}
