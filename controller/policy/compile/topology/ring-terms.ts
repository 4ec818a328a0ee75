import { durationSeconds } from '../../../../crds/duration.js';
import { type NTSKeyRotation, ROTATION_DEFAULTS } from '../../../../crds/nts-key-rotation.js';
import type { RingTerms } from '../../model/plan.js';
import { fieldName, type Report } from '../../model/report.js';
import type { Catalogue } from '../resources/check-resources.js';
import type { Topology } from './topology.js';

const COOKIES = 8;
const DEFAULT_POLL = { min: 6, max: 10 };

export function ringTerms(spec: NTSKeyRotation['spec']): RingTerms {
  return {
    interval: durationSeconds(spec.interval ?? ROTATION_DEFAULTS.interval),
    deadline: durationSeconds(spec.deadline ?? ROTATION_DEFAULTS.deadline),
    suspend: spec.suspend ?? false,
    rotateToken: spec.rotateToken ?? null,
    replaceToken: spec.replaceToken ?? null,
  };
}

/** The terms of each sound NTSKeyRotation. */
export function ringsOf({ keyRotations }: Catalogue, report: Report): Map<string, RingTerms> {
  const sound = [...keyRotations].filter(([, { ref }]) => !report.isBroken(ref));
  return new Map(sound.map(([name, { spec }]) => [name, ringTerms(spec)]));
}

/** A client's oldest cookie is 8 polls old, and a key opens cookies for two intervals after it last issued. */
export function warnOfShortIntervals(
  topology: Topology,
  rings: Map<string, RingTerms>,
  report: Report,
): void {
  for (const { keyExchangeNode, source, from } of [...topology.values()].flat()) {
    const ring = keyExchangeNode?.service.ring ?? '';
    const terms = rings.get(ring);
    const poll = 2 ** Math.max(source.maxPoll ?? DEFAULT_POLL.max, source.minPoll ?? DEFAULT_POLL.min);
    if (!terms || terms.suspend || COOKIES * poll <= 2 * terms.interval) continue;
    report.warn(
      { resource: { kind: 'NTSKeyRotation', name: ring }, path: ['spec', 'interval'] },
      'IntervalTooShort',
      `retires keys whose cookies are still held by the clients of ${fieldName(from)}, which may poll every ${poll} s`,
      `raise it to ${(COOKIES * poll) / 2}s or more, or lower their maxPoll`,
    );
  }
}
