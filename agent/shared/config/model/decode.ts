import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';

/**
 * The text of a file as an editor saved it: UTF-8, or what its byte-order mark says, with any kind of line end. The
 * result has `\n` line ends and no mark. Bytes that are not valid become U+FFFD, so that a comment in a legacy
 * code page does no harm and a reader can refuse a value.
 */
export function decodeText(input: Uint8Array | string): string {
  const text = typeof input === 'string' ? input : legacyHookDecode(input);
  // Joining files with `cat` leaves marks at the start of later lines too.
  return text.replace(/\r*\n|\r/g, '\n').replace(/^\uFEFF+/gm, '');
}
