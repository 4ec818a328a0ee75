import { secretEntry } from '../../../../crds/secret.js';
import type { TimeSource } from '../../../../crds/time-source.js';
import { type Field, type Report, within } from '../../model/report.js';
import type { Catalogue } from './check-resources.js';

/** One line of a node's key file. */
export interface KeyLine {
  id: number;
  from: Field;
  /** Names the key in messages. */
  description: string;
  /** Secret. */
  line: string;
}

export const CIPHER_KEY_BYTES: Record<string, number> = { AES128: 16, AES256: 32 };
const LONGEST_KEY = 512;
const SHORTEST_SOUND_KEY = 16;

export function keyLines(
  keys: TimeSource['spec']['keys'],
  at: Field,
  { secrets }: Catalogue,
  report: Report,
): KeyLine[] {
  return (keys ?? []).flatMap(({ id, type, secretRef }, index) => {
    const from = within(at, 'keys', index);
    const secret = secrets.get(secretRef.name);
    const entry = secret && secretEntry(secret, secretRef.key);
    if (!entry) return [];
    const where = `${secretRef.key} of Secret/${secretRef.name}`;
    const key = decode(entry);
    const fault = faultOf(key, type);
    if (fault !== undefined) report.error(within(from, 'secretRef'), 'InvalidSecret', `${where} ${fault}`);
    if (!key || fault !== undefined) return [];
    if (key.length < SHORTEST_SOUND_KEY) {
      const message = `${where} has fewer than ${SHORTEST_SOUND_KEY} bytes, so one captured packet lets it be guessed`;
      report.warn(
        within(from, 'secretRef'),
        'WeakKey',
        message,
        'use "HEX:" and the output of openssl rand -hex 32',
      );
    }
    const line = `${id} ${type} HEX:${key.toString('hex').toUpperCase()}\n`;
    return { id, from, description: `key ${id}, ${type} from ${where}`, line };
  });
}

/** One word of text is read as in chrony's key file, less its line end. Anything else is the key's bytes. */
function decode(entry: Buffer): Buffer | undefined {
  const text = entry.toString('latin1');
  if (text.startsWith('HEX:')) {
    const digits = text.slice('HEX:'.length).trimEnd();
    return /^([\da-f]{2})*$/i.test(digits) ? Buffer.from(digits, 'hex') : undefined;
  }
  return /^[!-~]*\r?\n?$/.test(text) ? Buffer.from(text.trimEnd().replace(/^ASCII:/, '')) : entry;
}

function faultOf(key: Buffer | undefined, type: string): string | undefined {
  if (!key) return 'is not whole bytes of hexadecimal digits after "HEX:"';
  if (key.length === 0) return 'is empty';
  if (key.length > LONGEST_KEY) return `has more than ${LONGEST_KEY} bytes`;
  const needed = CIPHER_KEY_BYTES[type] ?? key.length;
  if (key.length === needed) return undefined;
  return `has ${key.length} bytes, and ${type} needs ${needed}; hexadecimal digits need "HEX:" before them`;
}
