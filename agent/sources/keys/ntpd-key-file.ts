import {
  CIPHER_KEY_BYTES,
  type Crypto,
  KEY_TYPES,
  type KeyType,
  NTPD_KEY_TYPES,
} from '../../platform/crypto.js';
import { parseAccessTarget, parseAddress } from '../../shared/config/model/address.js';
import { decodeText } from '../../shared/config/model/decode.js';
import type { Subnet } from '../../shared/config/model/model.js';
import type { FiledKey, KeyFile } from './key-file.js';

const LARGEST_ID = 65_535;
const LONGEST_ASCII_KEY = 20;
const LONGEST_KEY_BYTES = 32;
const LONGEST_DIGEST = 20;

/** By name in capitals, without hyphens. */
const TYPES = new Map<string, KeyType>([
  ...[...KEY_TYPES, ...NTPD_KEY_TYPES].map((type) => [type.replace('-', ''), type] as const),
  ...(['SHA224', 'SHA256', 'SHA384', 'SHA512'] as const).map(
    (type) => [type.replace('SHA', 'SHA2'), type] as const,
  ),
  ['M', 'MD5'],
  ['RMD160', 'RIPEMD160'],
  ['AES', 'AES128'],
  ['AES128CMAC', 'AES128'],
]);

/**
 * Reads the key file of NTPsec and of classic ntpd: `ID TYPE KEY [ADDRESS,...]` on each line. A bad line costs
 * only its own key, and of two lines with one id the later holds.
 */
export function parseNtpdKeyFile(
  content: Uint8Array | string,
  path: string,
  crypto: Pick<Crypto, 'offers'>,
): KeyFile {
  const file: KeyFile = { keys: new Map(), faults: [] };
  for (const [index, text] of decodeText(content).split('\n').entries()) {
    const line = text.split('#', 1)[0]!.trim();
    if (line === '') continue;
    const key = parseKey(line.split(/\s+/), crypto);
    if (typeof key === 'string') file.faults.push(`${path}:${index + 1}: ${key}`);
    else file.keys.set(key.id, key);
  }
  return file;
}

function parseKey(words: string[], crypto: Pick<Crypto, 'offers'>): FiledKey | string {
  const [idWord = '', typeWord = '', keyWord, ...rest] = words;
  if (keyWord === undefined) return 'write "ID TYPE KEY", with no "#" in the key';
  const id = /^\d+$/.test(idWord) ? Number(idWord) : 0;
  if (id < 1 || id > LARGEST_ID) return `the id must be a number from 1 to ${LARGEST_ID}`;
  const type = TYPES.get(typeWord.toUpperCase().replaceAll('-', ''));
  if (!type)
    return `the type of key ${id} is not known: use AES-128, or a digest such as MD5, SHA1 or SHA256`;
  if (!crypto.offers(type)) return `key ${id} is of type ${type}, which this Node's OpenSSL does not offer`;
  const written = decodeSecret(keyWord);
  if (typeof written === 'string') return `key ${id} ${written}`;

  // As in ntpd, a key of the wrong length is cut or filled, and not refused.
  const secret = Buffer.alloc(CIPHER_KEY_BYTES[type] ?? Math.min(written.length, LONGEST_KEY_BYTES));
  written.copy(secret);
  const key = { id, type, secret, longestDigest: LONGEST_DIGEST, isPadded: written.length < secret.length };
  if (rest.length === 0) return key;
  const servers = parseServers(rest);
  return servers
    ? { ...key, servers }
    : `what follows key ${id} must be IP addresses or subnets, joined by commas`;
}

function decodeSecret(word: string): Buffer | string {
  if (!/^[!-~]+$/.test(word)) return 'has a character that is not printable ASCII';
  if (word.length <= LONGEST_ASCII_KEY) return Buffer.from(word);
  // Like ntpd, this drops an odd last digit.
  return /^[\da-f]+$/i.test(word)
    ? Buffer.from(word, 'hex')
    : `has over ${LONGEST_ASCII_KEY} characters, so it must be hexadecimal digits`;
}

/** Undefined unless all of it is understood: a key is never trusted more widely than was meant. */
function parseServers(words: string[]): Subnet[] | undefined {
  const entries = words.join(',').split(',').filter(Boolean);
  const subnets = entries
    .map((entry) => (parseAddress(entry.split('/', 1)[0]!) ? parseAccessTarget(entry) : undefined))
    .filter((target) => target?.kind === 'subnet');
  return subnets.length > 0 && subnets.length === entries.length ? subnets : undefined;
}
