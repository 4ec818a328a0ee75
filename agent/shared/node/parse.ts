import type { RingDelivery } from './key-ring.js';
import { MOST_PROBES, type Probe } from './probe.js';
import type { Delivery, Revision, TrialTerms } from './revision.js';

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function parseRings(value: unknown): RingDelivery[] {
  if (!Array.isArray(value)) throw new Error('rings must be a list');
  const rings = value.map((ring, index) => parseRing(ring, `rings[${index}]`));
  if (new Set(rings.map((ring) => ring.name)).size < rings.length) throw new Error('two rings have one name');
  return rings;
}

/** Checks all but the content of `ntskeys`. */
export function parseRing(value: unknown, field: string): RingDelivery {
  const ring = record(value, field);
  const { generation, staleAt } = ring;
  const ringName = string(ring.name, `${field}.name`);
  if (!/^\w[\w.-]{0,252}$/.test(ringName)) throw new Error(`${field}.name must be a plain file name`);
  if (typeof generation !== 'number' || !Number.isSafeInteger(generation) || generation < 0) {
    throw new Error(`${field}.generation must be a whole number, 0 or more`);
  }
  return {
    name: ringName,
    generation,
    ntskeys: string(ring.ntskeys, `${field}.ntskeys`),
    staleAt: staleAt === null ? null : time(staleAt, `${field}.staleAt`),
    record: string(ring.record, `${field}.record`),
  };
}

export function parseDelivery(value: unknown): Delivery {
  const { revision, trial, attempt } = record(value, 'delivery');
  return { revision: parseRevision(revision), trial: parseTrial(trial), attempt: name(attempt, 'attempt') };
}

function parseRevision(value: unknown): Revision {
  const { id, config, files, secrets } = record(value, 'revision');
  return {
    id: name(id, 'revision.id'),
    config: string(config, 'revision.config'),
    files: fileSet(files, 'revision.files'),
    secrets: fileSet(secrets, 'revision.secrets'),
  };
}

function parseTrial(value: unknown): TrialTerms {
  const {
    maxShift,
    timeout,
    force,
    knownDown,
    clocksAgreeWithin: agreement,
    isProven,
  } = record(value, 'trial');
  if (typeof force !== 'boolean') throw new Error('trial.force must be true or false');
  if (!Array.isArray(knownDown)) throw new Error('trial.knownDown must be a list');
  return {
    maxShift: seconds(maxShift, 'trial.maxShift'),
    timeout: seconds(timeout, 'trial.timeout'),
    force,
    knownDown: knownDown.map((source, index) => string(source, `trial.knownDown[${index}]`)),
    ...(isProven === true && { isProven }),
    ...(agreement !== undefined && { clocksAgreeWithin: seconds(agreement, 'trial.clocksAgreeWithin') }),
  };
}

export function parseProbes(value: unknown): Probe[] {
  if (!Array.isArray(value) || value.length > MOST_PROBES)
    throw new Error(`probes must be a list of at most ${MOST_PROBES}`);
  return value.map((probe, index) => {
    const field = `probes[${index}]`;
    const { id, server, port } = record(probe, field);
    if (typeof port !== 'number') throw new Error(`${field}.port must be a number`);
    return { id: string(id, `${field}.id`), server: name(server, `${field}.server`), port };
  });
}

function fileSet(value: unknown, field: string): Record<string, string> {
  return Object.fromEntries(
    Object.entries(record(value, field)).map(([file, content]) => {
      if (!/^\w[\w.-]{0,199}$/.test(file))
        throw new Error(`${field} has a key that is not a plain file name`);
      return [file, string(content, `${field}.${file}`)];
    }),
  );
}

function record(value: unknown, field: string): Record<string, unknown> {
  if (!isRecord(value)) throw new Error(`${field} must be an object`);
  return value;
}

function string(value: unknown, field: string): string {
  if (typeof value !== 'string') throw new Error(`${field} must be a string`);
  return value;
}

function name(value: unknown, field: string): string {
  const text = string(value, field);
  if (!/^\P{C}{1,256}$/u.test(text)) throw new Error(`${field} must be 1 to 256 printable characters`);
  return text;
}

function time(value: unknown, field: string): string {
  const text = string(value, field);
  if (!/^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)$/.test(text) || Number.isNaN(Date.parse(text))) {
    throw new Error(`${field} must be a time in ISO 8601, with its zone`);
  }
  return text;
}

function seconds(value: unknown, field: string): number {
  if (typeof value !== 'number' || !Number.isFinite(value) || value < 0) {
    throw new Error(`${field} must be a number of seconds, 0 or more`);
  }
  return value;
}
