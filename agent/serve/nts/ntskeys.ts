import { AEADS } from '../../platform/crypto.js';
import type { CookieKey } from '../../platform/key-exchange.js';
import { decodeText } from '../../shared/config/model/decode.js';
import type { AeadId } from '../../shared/config/model/model.js';
import type { Seconds } from '../../shared/time.js';

/** A key's slot is its id modulo this. Each key's slot follows that of the key before. */
export const RING_SIZE = 4;

export interface Ring {
  /** The oldest, the previous, the current and the next. */
  keys: CookieKey[];
  /** The server's running time since the last rotation. */
  age: Seconds;
}

interface Line {
  number: number;
  words: string[];
}

export function currentKey({ keys }: Ring): CookieKey {
  return keys.at(-2)!;
}

export function formatKeyId(id: number): string {
  return id.toString(16).toUpperCase().padStart(8, '0');
}

/** Reads chrony's `ntskeys`, all or nothing. Errors begin with `path` and never quote the file. */
export function parseNtskeys(content: Uint8Array | string, path: string): Ring {
  const [first, second, ...keyLines] = decodeText(content)
    .split('\n')
    .map((text, index): Line => ({ number: index + 1, words: text.trim().split(/\s+/) }))
    .filter(({ words }) => words[0] !== '');
  const fault = (line: Line, cause: string): Error => new Error(`${path}:${line.number}: ${cause}`);
  if (!first) throw new Error(`${path}: the file is empty`);
  const format = first.words.join(' ');
  if (format !== 'NKS0' && format !== 'NKS1') throw fault(first, 'the first line must be NKS0 or NKS1');
  if (!second) throw new Error(`${path}: the file ends after its first line`);

  // NKS0 names one AEAD for all keys, and NKS1 one on each key's line.
  const sharedAead = second.words.slice(0, -1);
  const age = second.words.at(-1)!;
  if (sharedAead.length !== (format === 'NKS0' ? 1 : 0) || !/^-?\d{1,15}(\.\d+)?$/.test(age)) {
    throw fault(second, `the line must be ${format === 'NKS0' ? 'the AEAD and ' : ''}the age in seconds`);
  }
  if (!sharedAead.every(isAead)) throw fault(second, 'the AEAD must be 15 or 30');

  const keys: CookieKey[] = [];
  for (const line of keyLines) {
    const key = parseKey([...line.words, ...sharedAead], keys.at(-1));
    if (typeof key === 'string') throw fault(line, key);
    keys.push(key);
  }
  if (keys.length !== RING_SIZE)
    throw new Error(`${path}: it must hold ${RING_SIZE} keys, not ${keys.length}`);
  return { keys, age: Math.max(Number(age), 0) };
}

/** NKS0, which chrony 4.3 reads too, unless a key's AEAD rules that out. */
export function renderNtskeys({ keys, age }: Ring): string {
  const isOldFormat = keys.every(({ aead }) => aead === 15);
  const head = isOldFormat ? `NKS0\n15 ${age.toFixed(1)}\n` : `NKS1\n${age.toFixed(1)}\n`;
  const lines = keys.map(({ id, secret, aead }) => {
    const digits = Buffer.from(secret).toString('hex').toUpperCase();
    return `${formatKeyId(id)} ${digits}${isOldFormat ? '' : ` ${aead}`}\n`;
  });
  return head + lines.join('');
}

/** Only those that chrony can read. */
function isAead(word: string): boolean {
  return word === '15' || word === '30';
}

function parseKey(words: string[], previous: CookieKey | undefined): CookieKey | string {
  const [idDigits = '', digits = '', aeadWord = ''] = words;
  if (words.length !== 3) return 'the line must be an id and a key, and in NKS1 the AEAD';
  if (!/^[\da-f]{8}$/i.test(idDigits)) return 'the id must be 8 hexadecimal digits';
  if (!isAead(aeadWord)) return 'the AEAD must be 15 or 30';
  const [id, aead] = [Number.parseInt(idDigits, 16), Number(aeadWord) as AeadId];
  const length = 2 * AEADS[aead].keyLength;
  if (digits.length !== length || !/^[\da-f]+$/i.test(digits))
    return `the key must be ${length} hexadecimal digits`;
  if (previous && id % RING_SIZE !== (previous.id + 1) % RING_SIZE) {
    return `the keys are out of order: modulo ${RING_SIZE}, each id must be one more than the one before`;
  }
  return { id, aead, secret: Buffer.from(digits, 'hex') };
}
