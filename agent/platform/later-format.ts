import type { Files } from './platform.js';

/** The version that a file's text declares, or else NaN. */
export type VersionOf = (text: string) => number;

/** For JSON whose version is in this field. */
export function jsonVersion(field: string): VersionOf {
  return (text) => Number((JSON.parse(text) as Record<string, unknown>)[field]);
}

/** For chrony's files, whose first line is a word and a number. */
export function magicVersion(word: string): VersionOf {
  return (text) => Number(new RegExp(`^${word}(\\d+)\\s`).exec(text)?.[1]);
}

/** A file that is absent, unreadable or damaged is not of a later format. */
export function isLaterFormat(files: Files, path: string, versionOf: VersionOf, known: number): boolean {
  try {
    return versionOf(new TextDecoder().decode(files.read(path))) > known;
  } catch {
    return false;
  }
}

export const LATER_FORMAT = 'was written by a later version, and is left as it is: upgrade, or move it away';

/** Comes before a file is replaced or removed, so that a downgrade loses nothing. */
export function refuseLaterFormat(files: Files, path: string, versionOf: VersionOf, known: number): void {
  if (isLaterFormat(files, path, versionOf, known)) throw new Error(`${path} ${LATER_FORMAT}`);
}

/**
 * The fields of a JSON file whose `format` is the known one, or else a clause that says why not. A parser's
 * own message would quote the file, and with it perhaps a secret.
 */
export function openStoredJson(content: Uint8Array, known: number): Record<string, unknown> | string {
  try {
    const stored = JSON.parse(new TextDecoder().decode(content)) as Record<string, unknown>;
    if (stored.format === known) return stored;
    return Number(stored.format) > known ? 'was written by a later version' : 'is damaged';
  } catch {
    return 'is damaged';
  }
}
