import { decodeText } from '../../../agent/shared/config/model/decode.js';
import { CIPHER_KEY_BYTES } from '../compile/resources/symmetric-keys.js';
import { type DialectName, writtenLines } from './dialects/reading.js';

export interface FileKey {
  id: number;
  type: string;
  secret: Buffer;
  line: number;
}

/** ntpd reads a longer word as hexadecimal digits. */
const LONGEST_NTPD_TEXT = 20;
const NTPD_TYPES: [RegExp, string][] = [
  [/^M$/, 'MD5'],
  [/^SHA-1$/, 'SHA1'],
  [/^(AES|AES-?128(-?CMAC)?|CMAC)$/, 'AES128'],
  [/^AES-?256$/, 'AES256'],
];

/** The keys of chrony's or ntpd's key file, and the numbers of the lines that hold none. */
export function readKeyFile(
  content: Uint8Array,
  dialect: DialectName,
): { keys: FileKey[]; badLines: number[] } {
  const lines =
    dialect === 'ntpd'
      ? writtenLines(content, '').map(({ keyword, words, origin }) =>
          ntpdKey([keyword, ...words], origin.line),
        )
      : decodeText(content)
          .split('\n')
          .flatMap((text, index) =>
            /^\s*([!;#%]|$)/.test(text) ? [] : [chronyKey(text.trim().split(/\s+/), index + 1)],
          );
  return {
    keys: lines.filter((each) => typeof each !== 'number'),
    badLines: lines.filter((each) => typeof each === 'number'),
  };
}

function chronyKey(words: string[], line: number): FileKey | number {
  if (words.length < 2 || words.length > 3) return line;
  const word = words.at(-1)!;
  const secret = word.startsWith('HEX:') ? fromHex(word.slice(4)) : Buffer.from(word.replace(/^ASCII:/, ''));
  return keyOf(words[0]!, words.length === 3 ? words[1]!.toUpperCase() : 'MD5', secret, line);
}

/** A fourth word limits the key to some addresses, which a policy cannot do, so such a line gives no key. */
function ntpdKey(words: string[], line: number): FileKey | number {
  const [id = '', written = '', word = ''] = words;
  if (words.length !== 3) return line;
  const type =
    NTPD_TYPES.find(([pattern]) => pattern.test(written.toUpperCase()))?.[1] ?? written.toUpperCase();
  const secret = word.length > LONGEST_NTPD_TEXT ? fromHex(word) : Buffer.from(word);
  // ntpd pads or cuts a cipher's key to size.
  return keyOf(id, type, secret && Buffer.concat([secret], CIPHER_KEY_BYTES[type] ?? secret.length), line);
}

function fromHex(digits: string): Buffer | undefined {
  return /^([\da-f]{2})+$/i.test(digits) ? Buffer.from(digits, 'hex') : undefined;
}

/** The type is held to a list, as with words out of order it would be the key itself. */
function keyOf(id: string, type: string, secret: Buffer | undefined, line: number): FileKey | number {
  const isType = /^(MD5|SHA1|SHA(256|384|512)|SHA3-(224|256|384|512)|AES(128|256))$/.test(type);
  return /^[1-9]\d{0,9}$/.test(id) && isType && secret?.length
    ? { id: Number(id), type, secret, line }
    : line;
}
