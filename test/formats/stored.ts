import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** What the first release wrote. These files never change, and their keys protect nothing. */
export const V1 = join(import.meta.dirname, 'v1');

/** `release` is the folder of the release that first wrote it. */
export function stored(path: string, release = 'v1') {
  return readFileSync(join(import.meta.dirname, release, path), 'utf8');
}

/** The same text, as if a later release had written it. */
export function later(text: string) {
  const changed = text.replace(/("(?:format|version)": ?|^NKS|^NNC|^Version=)\d/, (_, label) => `${label}99`);
  if (changed === text) throw new Error('It has no version');
  return changed;
}
