import { median } from '../../shared/median.js';
import { CONFIDENCE } from '../../shared/sample.js';
import type { Seconds } from '../../shared/time.js';
import type { SelectionLimits, SourceMeasurement } from './selection.js';

/** In units of the usual disagreement plus the source's own error. */
const OUTLIER_LIMIT = 4;
/** Fewer cannot tell which of them is wrong. */
const FEWEST_COMPARED = 3;

/**
 * The vote allows for `maxclockerror` since each last sample, which at long polls hides a liar many times further
 * off than any path explains. This compares without that allowance. A source in use keeps it against witnesses
 * with older samples, as it may be the first to have seen the oscillator change.
 */
export function isContradicted(
  suspect: SourceMeasurement,
  witnesses: readonly SourceMeasurement[],
  limits: Pick<SelectionLimits, 'maxClockError' | 'minDistance'>,
  isInUse: boolean,
): boolean {
  const likelyDistance = ({ steadyDistance, error }: SourceMeasurement): Seconds =>
    Math.max(steadyDistance + CONFIDENCE * error, limits.minDistance);
  const objectors = witnesses.filter((witness) => {
    const unseen = isInUse ? Math.max(witness.newestAge - suspect.newestAge, 0) : 0;
    const explained = likelyDistance(suspect) + likelyDistance(witness) + limits.maxClockError * unseen;
    return Math.abs(suspect.offset - witness.offset) > explained;
  });
  return objectors.length > witnesses.length / 2;
}

/** A liar whose error is within its root distance passes every vote. It still must not pull the average. */
export function inlierTest(
  readings: readonly SourceMeasurement[],
): (reading: SourceMeasurement, slack: number) => boolean {
  if (readings.length < FEWEST_COMPARED) return () => true;
  const offsets = readings.map(({ offset }) => offset);
  const centre = median(offsets);
  const usual = median(offsets.map((offset) => Math.abs(offset - centre)));
  return ({ offset, error }, slack) => Math.abs(offset - centre) <= OUTLIER_LIMIT * slack * (usual + error);
}
