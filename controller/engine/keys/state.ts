import type { RingDelivery } from '../../../agent/shared/node/key-ring.js';
import type { Timestamp } from '../model/node-record.js';
import { type Keys, parseKeys } from './ring.js';

export const RING_VERSION = 1;

/** All that the controller remembers of one ring, as JSON. `keys` is secret. */
export interface RingState {
  version: typeof RING_VERSION;
  generation: number;
  keys: Keys;
  madeAt: Timestamp;
  /** When this generation had reached every member that is waited for. The interval counts from here. */
  settledAt: Timestamp | null;
  /** The members that do not show this generation, by name. */
  behind: Laggard[];
  /** The last tokens that were acted on. */
  rotateToken: string | null;
  replaceToken: string | null;
  /** Tells the later of two records of one generation. */
  updatedAt: Timestamp;
}

export interface Laggard {
  name: string;
  since: Timestamp;
  /** Past the deadline it is `silent` if it does not answer, and `failing` if it answers without the ring. */
  standing: 'waiting' | 'silent' | 'failing';
}

export function checkVersion(name: string, { version }: { version: number }): void {
  if (version === RING_VERSION) return;
  throw new Error(`the state of NTSKeyRotation/${name} has version ${version}: it needs a newer timefleet`);
}

/** The state without the keys, which the members keep beside them. */
export function recordOf({ keys: _keys, ...record }: RingState): string {
  return JSON.stringify(record);
}

/** The state that a member kept. Undefined if its keys cannot be read; a lost record loses no key. */
export function stateOf(kept: RingDelivery, fallback: RingState): RingState | undefined {
  const keys = parseKeys(kept.ntskeys);
  return keys && { ...(parseRecord(kept) ?? fallback), generation: kept.generation, keys };
}

function parseRecord({ name, record }: RingDelivery): RingState | undefined {
  let parsed: Partial<RingState> | null;
  try {
    parsed = JSON.parse(record) as typeof parsed;
  } catch {
    return undefined;
  }
  if (typeof parsed?.version !== 'number') return undefined;
  checkVersion(name, { version: parsed.version });
  const isWhole =
    [parsed.madeAt, parsed.settledAt ?? 0, parsed.updatedAt].every(Number.isSafeInteger) &&
    Array.isArray(parsed.behind) &&
    parsed.behind.every((laggard: Laggard | null) => Number.isSafeInteger(laggard?.since));
  return isWhole ? (parsed as RingState) : undefined;
}
