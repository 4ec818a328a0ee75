import { median } from '../../shared/median.js';
import { CONFIDENCE } from '../../shared/sample.js';
import type { Seconds } from '../../shared/time.js';
import type { SourceMeasurement } from './selection.js';

/** In units of the usual disagreement plus the source's own error. */
const OUTLIER_LIMIT = 4;
/** Fewer cannot tell which of them is wrong. */
const FEWEST_COMPARED = 3;
/** Limits are this much wider for a source in use, so that choices do not flap. */
export const IN_USE_SLACK = 1.5;

/**
 * The vote allows for `maxclockerror` since each last sample, which at long polls hides a liar many times further
 * off than any path explains. This compares without that allowance. A source in use may be the first to have seen the
 * oscillator change, so a witness with older samples objects to it only if it did so when they were new.
 */
export function isContradicted(
  suspect: SourceMeasurement,
  witnesses: readonly SourceMeasurement[],
  minDistance: Seconds,
  isInUse: boolean,
): boolean {
  const likelyDistance = ({ steadyDistance }: SourceMeasurement, error: Seconds): Seconds =>
    Math.max(steadyDistance + CONFIDENCE * error, minDistance);
  const objectors = witnesses.filter((witness) => {
    const own = likelyDistance(suspect, suspect.error);
    if (isInUse && witness.newestAge > suspect.newestAge) {
      const { offset, error } = witness.whenNew;
      return Math.abs(suspect.whenNew.previousOffset - offset) > own + likelyDistance(witness, error);
    }
    return Math.abs(suspect.offset - witness.offset) > own + likelyDistance(witness, witness.error);
  });
  return objectors.length > witnesses.length / 2;
}

/** A liar whose error is within its root distance passes every vote. It still must not pull the average. */
export function inlierTest(
  readings: readonly SourceMeasurement[],
): (reading: SourceMeasurement, isInUse: boolean) => boolean {
  if (readings.length < FEWEST_COMPARED) return () => true;
  const now = centreOf(readings.map(({ offset }) => offset));
  return (reading, isInUse) => {
    const fits = (offset: Seconds, { centre, usual }: Centre): boolean =>
      Math.abs(offset - centre) <= OUTLIER_LIMIT * (isInUse ? IN_USE_SLACK : 1) * (usual + reading.error);
    if (fits(reading.offset, now)) return true;
    if (!isInUse) return false;
    const { previousOffset } = reading.whenNew;
    const older = readings.filter(({ newestAge }) => newestAge > reading.newestAge);
    const before = [previousOffset, ...older.map(({ whenNew }) => whenNew.offset)];
    return older.length > readings.length / 2 && fits(previousOffset, centreOf(before));
  };
}

interface Centre {
  centre: Seconds;
  usual: Seconds;
}

function centreOf(offsets: Seconds[]): Centre {
  const centre = median(offsets);
  return { centre, usual: median(offsets.map((offset) => Math.abs(offset - centre))) };
}
