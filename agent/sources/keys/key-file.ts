import { CIPHER_KEY_BYTES, type Crypto, KEY_TYPES, type SymmetricKey } from '../../platform/crypto.js';
import { decodeText } from '../../shared/config/model/decode.js';
import type { Subnet } from '../../shared/config/model/model.js';

const LARGEST_ID = 2 ** 32 - 1;
const LONGEST_LINE = 2047;

export interface FiledKey extends SymmetricKey {
  /** Classic ntpd's address list: time is taken with this key from these alone. */
  servers?: Subnet[];
  /** It was too short for its cipher, and has been filled with zeros. */
  isPadded?: boolean;
}

export interface KeyFile {
  keys: Map<number, FiledKey>;
  /** `path:line: cause` for each line that was left out. They never quote the line: any word may be a key. */
  faults: string[];
}

/** Reads chrony's key file: `ID [TYPE] KEY` on each line. As in chrony, a bad line costs only its own key. */
export function parseKeyFile(
  content: Uint8Array | string,
  path: string,
  crypto: Pick<Crypto, 'offers'>,
): KeyFile {
  const file: KeyFile = { keys: new Map(), faults: [] };
  for (const [index, text] of decodeText(content).split('\n').entries()) {
    const line = text.trim();
    if (line === '' || /^[!;#%]/.test(line)) continue;
    const key = parseKey(line, crypto);
    if (typeof key !== 'string' && !file.keys.has(key.id)) file.keys.set(key.id, key);
    else
      file.faults.push(
        `${path}:${index + 1}: ${typeof key === 'string' ? key : `key ${key.id} is given twice`}`,
      );
  }
  return file;
}

function parseKey(line: string, crypto: Pick<Crypto, 'offers'>): SymmetricKey | string {
  const words = line.split(/\s+/);
  if (line.length > LONGEST_LINE) return `the line is over ${LONGEST_LINE} characters long`;
  if (words.length < 2 || words.length > 3) return 'write "ID KEY" or "ID TYPE KEY", with nothing after it';
  const id = /^\d+$/.test(words[0]!) ? Number(words[0]) : 0;
  if (id < 1 || id > LARGEST_ID) return `the id must be a number from 1 to ${LARGEST_ID}`;
  const typeName = words.length === 3 ? words[1]!.toUpperCase() : 'MD5';
  const type = KEY_TYPES.find((known) => known === typeName);
  if (!type)
    return `the type of key ${id} must be one of ${KEY_TYPES.filter((each) => crypto.offers(each)).join(', ')}`;
  if (!crypto.offers(type)) return `key ${id} is of type ${type}, which this Node's OpenSSL does not offer`;
  const secret = decodeSecret(words.at(-1)!);
  if (!secret?.length) return `key ${id} is empty, or is not whole bytes of hexadecimal digits after "HEX:"`;
  const needed = CIPHER_KEY_BYTES[type] ?? secret.length;
  if (secret.length !== needed)
    return `key ${id} has ${8 * secret.length} bits, and ${type} needs ${8 * needed}`;
  return { id, type, secret };
}

function decodeSecret(word: string): Uint8Array | undefined {
  if (!word.startsWith('HEX:')) return Buffer.from(word.replace(/^ASCII:/, ''));
  return /^HEX:([\da-fA-F]{2})+$/.test(word) ? Buffer.from(word.slice('HEX:'.length), 'hex') : undefined;
}
