import type { Diagnostic } from './diagnostic.js';
import type { Config } from './model.js';

/** Each selection looks at every source, and the more there are, the longer a sample may wait for one. */
export const MAX_SOURCES = 1024;

/** One error, at the first line that is too many. */
export function checkSourceCount({ refclocks, sources, discovery, initStepSlew }: Config): Diagnostic[] {
  const lines = [...refclocks, ...sources, ...discovery.map(({ source }) => source)];
  const surplus = lines[MAX_SOURCES] ?? initStepSlew?.sources[MAX_SOURCES];
  if (!surplus) return [];
  const message = `there are more than ${MAX_SOURCES} sources; a pool line counts as one`;
  return [{ severity: 'error', origin: surplus.origin, word: surplus.kind, message }];
}
