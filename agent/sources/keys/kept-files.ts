import type { Files } from '../../platform/platform.js';
import { errorCode } from '../../shared/log.js';

export type ReadableFiles = Pick<Files, 'read' | 'list'>;
/** Those who name no directory need no `list`. */
type Reader = Pick<Files, 'read'> & Partial<Pick<Files, 'list'>>;

interface Kept {
  content?: Uint8Array;
  names?: string[];
  wasReported?: boolean;
}

/**
 * What one config's secret files held when they could last be read, for the time after root is dropped. It
 * stands in only where permission is refused: a file that was changed or removed is seen as it now is.
 */
export class KeptFiles {
  readonly #kept = new Map<string, Kept>();

  /** Copies from `earlier` what `files` refuses, so a config that never comes to run changes nothing. */
  constructor(
    files: Reader,
    earlier: KeptFiles | undefined,
    private readonly warn?: (message: string) => void,
  ) {
    for (const [path, kept] of earlier ? earlier.#kept : []) {
      const failure = failureOf(() => (kept.names ? files.list?.(path) : files.read(path)));
      if (isRefusal(failure)) this.#kept.set(path, { ...kept });
    }
  }

  /** Reads these files and directories now. Their faults are for whoever uses them to report. */
  preload(files: Reader, paths: string[]): void {
    const noting = this.noting(files);
    for (const path of paths) {
      failureOf(() => {
        for (const each of noting.list(path)?.map((name) => `${path}/${name}`) ?? [path])
          failureOf(() => noting.read(each));
      });
    }
  }

  /** `files`, with a copy kept of what is read. */
  noting(files: Reader): ReadableFiles {
    return {
      read: (path) => {
        const content = files.read(path);
        if (content) this.#kept.set(path, { content });
        else this.#kept.delete(path);
        return content;
      },
      list: (path) => {
        const names = files.list?.(path);
        if (names) this.#kept.set(path, { names });
        return names;
      },
    };
  }

  /** The same, with the copy in place of what is refused. */
  over(files: Reader): ReadableFiles {
    const noting = this.noting(files);
    return {
      read: (path) => this.#orKept(path, 'content', () => noting.read(path)),
      list: (path) => this.#orKept(path, 'names', () => noting.list(path)),
    };
  }

  #orKept<Part extends 'content' | 'names'>(path: string, part: Part, look: () => Kept[Part]): Kept[Part] {
    try {
      return look();
    } catch (error) {
      const kept = this.#kept.get(path);
      if (!kept || !isRefusal(error)) throw error;
      if (!kept.wasReported) this.warn?.(`${path} can no longer be read, so what it held stays in use`);
      kept.wasReported = true;
      return kept[part];
    }
  }
}

function isRefusal(error: unknown): boolean {
  return ['EACCES', 'EPERM'].includes(errorCode(error) ?? '');
}

function failureOf(action: () => unknown): unknown {
  try {
    action();
    return undefined;
  } catch (error) {
    return error;
  }
}
