import { jsonVersion, openStoredJson, refuseLaterFormat } from '../../platform/later-format.js';
import type { Files } from '../../platform/platform.js';
import { instant, type Seconds } from '../../shared/time.js';
import type { LedgerEntry } from './shift-ledger.js';
import type { SavedEvidence } from './time-evidence.js';

const FORMAT = 1;

/** The lines of the running revision that were silent during its trial. Each is judged when it first answers. */
export interface Probation {
  revision: string;
  lines: string[];
  maxShift: Seconds;
}

export interface StoredEvidence {
  evidence: SavedEvidence | null;
  shifts: LedgerEntry[];
  probation: Probation | null;
}

type Shape = 'string' | 'number' | 'boolean' | RegExp | [Shape] | { [field: string]: Shape };

const NANOSECONDS = /^-?\d{1,30}$/;
const SHAPES = {
  evidence: {
    basis: /^(synchronisation|local|kernel|fleet)$/,
    claims: [{ offset: 'number', error: 'number' }],
    driftRate: 'number',
    wasReset: 'boolean',
    bootId: 'string',
    time: NANOSECONDS,
    monotonicOffset: NANOSECONDS,
    offsetRate: 'number',
    rate: 'number',
  },
  shifts: [
    {
      revision: 'string',
      at: 'string',
      seconds: 'number',
      counted: 'number',
      kind: /^(tried|first|forced)$/,
    },
  ],
  probation: { revision: 'string', lines: ['string'], maxShift: 'number' },
} satisfies Record<keyof StoredEvidence, Shape>;

function fits(value: unknown, shape: Shape): boolean {
  if (typeof shape === 'string') return shape === 'number' ? Number.isFinite(value) : typeof value === shape;
  if (shape instanceof RegExp) return typeof value === 'string' && shape.test(value);
  if (Array.isArray(shape)) return Array.isArray(value) && value.every((item) => fits(item, shape[0]));
  const fields = (value ?? {}) as Record<string, unknown>;
  return Object.entries(shape).every(([field, inner]) => fits(fields[field], inner));
}

/** Undefined if there is no file. Throws if there is one that cannot be used. */
export function readEvidence(files: Files, path: string): StoredEvidence | undefined {
  const content = files.read(path);
  if (!content) return undefined;
  const stored = openStoredJson(content, FORMAT);
  if (typeof stored === 'string') throw new Error(`it ${stored}`);
  const { evidence, shifts, probation } = stored as unknown as StoredEvidence;
  const isSound =
    (evidence === null || (fits(evidence, SHAPES.evidence) && evidence.claims.length > 0)) &&
    (probation === null || fits(probation, SHAPES.probation)) &&
    fits(shifts, SHAPES.shifts);
  if (!isSound) throw new Error('it is damaged');
  const exact = evidence && {
    ...evidence,
    time: instant(BigInt(evidence.time)),
    monotonicOffset: instant(BigInt(evidence.monotonicOffset)),
  };
  return { evidence: exact, shifts, probation };
}

export function writeEvidence(files: Files, path: string, stored: StoredEvidence): void {
  refuseLaterFormat(files, path, jsonVersion('format'), FORMAT);
  const asText = (_field: string, value: unknown): unknown =>
    typeof value === 'bigint' ? String(value) : value;
  files.write(path, `${JSON.stringify({ format: FORMAT, ...stored }, asText, 2)}\n`, 0o600);
}
