import { createHash } from 'node:crypto';

/** A key of AES-SIV-CMAC-256, the one AEAD that every chrony with NTS reads. Both fields are in hex. */
export interface RingKey {
  /** Its slot is the id modulo 4. */
  id: string;
  secret: string;
}

/** All four open cookies, and `current` makes them. `future` is staged: held, but not yet issued with. */
export type Keys = [oldest: RingKey, previous: RingKey, current: RingKey, future: RingKey];

export type RandomBytes = (length: number) => Uint8Array;

const HEADER = 'NKS0\n15 0.0\n';
const KEY_LINE = /^([\dA-F]{8}) ([\dA-F]{64})$/;

function newKey(slot: number, random: RandomBytes): RingKey {
  const bytes = Buffer.from(random(36));
  bytes.writeUInt8((bytes.readUInt8(3) & ~3) | slot, 3);
  const hex = bytes.toString('hex').toUpperCase();
  return { id: hex.slice(0, 8), secret: hex.slice(8) };
}

export function freshKeys(random: RandomBytes): Keys {
  return [newKey(0, random), newKey(1, random), newKey(2, random), newKey(3, random)];
}

/** Retires the oldest key, activates the staged one and stages a new one in the freed slot. */
export function rotated([oldest, previous, current, future]: Keys, random: RandomBytes): Keys {
  return [previous, current, future, newKey(parseInt(oldest.id, 16) % 4, random)];
}

/** chrony's `ntskeys` file. */
export function renderKeys(keys: Keys): string {
  return HEADER + keys.map(({ id, secret }) => `${id} ${secret}\n`).join('');
}

/** Reads what `renderKeys` wrote. */
export function parseKeys(text: string): Keys | undefined {
  const keys = text.split('\n').flatMap((line) => {
    const [, id, secret] = KEY_LINE.exec(line) ?? [];
    return id && secret ? { id, secret } : [];
  });
  return keys.length === 4 && renderKeys(keys as Keys) === text ? (keys as Keys) : undefined;
}

/** Each member of a ring is compared with it several times in a step. Keys are never changed in place. */
const hashes = new WeakMap<Keys, string>();

/** True if `fingerprint`, as a member reports it, is that of these keys. */
export function hasFingerprint(keys: Keys, fingerprint: string): boolean {
  const hash = hashes.get(keys) ?? createHash('sha256').update(renderKeys(keys)).digest('hex');
  hashes.set(keys, hash);
  return fingerprint !== '' && hash.startsWith(fingerprint);
}
