import type { Origin } from './model.js';

export interface Diagnostic {
  severity: 'error' | 'warning';
  origin: Origin;
  /** The word at fault, as written. */
  word: string;
  /** The cause and, where there is one, the likely fix. It names the word, but not the place. */
  message: string;
}

export function hasErrors(diagnostics: readonly Diagnostic[]): boolean {
  return diagnostics.some(({ severity }) => severity === 'error');
}

/** `file:line: severity: message`, as compilers write it. */
export function formatDiagnostic({ severity, origin, message }: Diagnostic): string {
  return `${origin.file}:${origin.line}: ${severity}: ${message}`;
}

const LONGEST_QUOTE = 60;

/** Writes characters that cannot be seen, or that a terminal would obey, as escapes. */
export function escapeInvisible(text: string): string {
  return text.replace(/(?! )[\p{C}\p{Z}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/** A user's word, made fit to stand in a message. */
export function quote(word: string): string {
  const short = word.length > LONGEST_QUOTE ? `${word.slice(0, LONGEST_QUOTE)}...` : word;
  return `"${escapeInvisible(short)}"`;
}
