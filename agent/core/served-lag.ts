import type { Lag } from '../discipline/smoothing.js';
import type { RawInstant } from '../estimator/sample.js';
import { linearSmear } from '../leap/linear-smear.js';
import type { Timekeeper } from './timekeeper.js';

/** How far a leap smear or `smoothtime` holds the served time off the node's estimate of UTC. */
export function servedLag(
  { discipline, leaps, config }: Timekeeper,
  at: RawInstant = discipline.oscillator.now(),
): Lag & { isLinearSmear: boolean } {
  const smear = linearSmear(leaps.pending, config.ntpd?.leapSmearInterval, discipline.steering.now());
  return { ...(smear ?? discipline.smoothing.lagAt(at)), isLinearSmear: smear !== undefined };
}
