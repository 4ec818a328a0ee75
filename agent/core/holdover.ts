import { NtpSource } from '../sources/ntp-source.js';
import type { Source } from '../sources/source.js';
import { minus } from '../time.js';
import type { Timekeeper } from './timekeeper.js';

/** As many as the reach register holds. */
export const HOLDOVER_POLLS = 8;

/** A source stays selected for as long as its old samples are the best there is, so selection does not tell. */
export function hasLiveSource(timekeeper: Timekeeper): boolean {
  const { now } = timekeeper.vantage();
  const isLive = (source: Source): boolean => {
    if (source.reach.failures >= HOLDOVER_POLLS) return false;
    if (!(source instanceof NtpSource) || source.mode !== 'offline') return true;
    // An offline source is not asked, so the polls that it would have had count.
    const sampledAt = source.estimator.estimate?.at;
    return sampledAt !== undefined && minus(now, sampledAt) < HOLDOVER_POLLS * source.polling.interval;
  };
  return !timekeeper.discipline.isOnFallback && timekeeper.selection.chosen.some(({ id }) => isLive(id));
}
