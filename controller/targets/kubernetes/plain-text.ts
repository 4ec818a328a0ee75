import { escapeInvisible } from '../../../agent/shared/config/model/diagnostic.js';

const LONGEST_TEXT = 600;

/** One line of bounded length, with nothing that a terminal would obey. */
export function plainText(text: string, longest: number = LONGEST_TEXT): string {
  const escaped = escapeInvisible(text.slice(0, longest + 1));
  // Going through bytes mends a cut surrogate pair, and frees the long original.
  return Buffer.from(escaped.length > longest ? `${escaped.slice(0, longest)}...` : escaped).toString();
}
