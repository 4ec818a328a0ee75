import type { Discipline } from '../../clock/discipline/discipline.js';
import type { SystemVariables } from '../../clock/discipline/reference.js';
import type { LeapSign } from '../../clock/leap/leap-keeper.js';

import type { Rate, Seconds } from '../../shared/time.js';
import type { Source } from '../../sources/model/source.js';
import type { MeasuredCandidate } from '../../sources/selection/ranking.js';
import type { Selection } from '../../sources/selection/selection.js';

/** `apart` is how far the node's time is from that of the best source. */
export function systemVariablesOf(
  { id: source, reading, options }: MeasuredCandidate<Source>,
  discipline: Discipline,
  errors: { apart: Seconds; maxClockError: Rate },
): SystemVariables {
  const { steering, oscillator, skew } = discipline;

  const skewFromBest =
    Math.abs(steering.timeModel.rate - source.estimator.estimate!.rate) + source.estimator.skew;
  const rootDelay = source.header!.rootDelay + source.estimator.minDelay;
  return {
    at: oscillator.now(),
    time: steering.now(),
    address: source.address,
    referenceId: options.copy ? source.header!.referenceId : source.referenceId,
    stratum: reading.stratum + (options.copy ? 0 : 1),
    rootDelay,
    rootDispersion: reading.distance - rootDelay / 2 + errors.apart,
    rootDispersionRate: errors.maxClockError + Math.max(skew, skewFromBest),
  };
}

/** The leap second that most of the believed sources announce. */
export function announcedLeap({ truechimers }: Selection<Source>): LeapSign | undefined | 'unknown' {
  const voters = truechimers.filter(({ id }) => id.knowsLeaps !== false);
  if (voters.length === 0) return 'unknown';
  const hasMajority = (indicator: number): boolean =>
    2 * voters.filter(({ id }) => id.header!.leap === indicator).length > voters.length;
  if (hasMajority(1)) return 1;
  return hasMajority(2) ? -1 : undefined;
}
