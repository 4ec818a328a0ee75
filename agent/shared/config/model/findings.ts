import type { Diagnostic } from './diagnostic.js';
import type { Origin } from './model.js';

/** A check of one line: whether it applies, the word at fault, and what to say. */
export type ConfigFinding = [applies: boolean, word: string, message: string, severity?: 'error'];

export const NEVER = 'so the clock can never be synchronised';

/** The findings that apply to `line`, which are warnings unless they say otherwise. */
export function findingsOn(line: { origin: Origin } | undefined, findings: ConfigFinding[]): Diagnostic[] {
  return findings.flatMap(([applies, word, message, severity]) =>
    line && applies ? [{ severity: severity ?? 'warning', origin: line.origin, word, message }] : [],
  );
}

/** Another line, as a message about the line at `seenFrom` names it. */
export function placeOf({ file, line }: Origin, seenFrom: Origin): string {
  return file === seenFrom.file ? `line ${line}` : `${file}:${line}`;
}
