import type { RawInstant, Sample } from '../../shared/sample.js';
import { minus, PPM, type Rate, type Seconds } from '../../shared/time.js';
import type { Source } from '../../sources/model/source.js';

/** If one of several sources shows more than such a change of rate would explain, the fault is its own. */
const PLAUSIBLE_CHANGE: Rate = 200 * PPM;

type InUse = readonly { id: Source }[];

/** When one source in use contradicts its past, the others can tell whether it is the source or the oscillator. */
export class Surprises {
  private readonly seen = new WeakSet<Sample>();

  review(chosen: InUse): void {
    for (const { id: source } of chosen) {
      const { firstHeld } = source.estimator;
      if (!firstHeld || this.seen.has(firstHeld)) continue;
      this.seen.add(firstHeld);
      for (const { id: other } of chosen) if (!other.estimator.firstHeld) other.askSoon?.();
    }
  }
}

/** How far the sources in use say that the clock is off, in replies that await confirmation. */
export function unconfirmedOffset(chosen: InUse, now: RawInstant): Seconds {
  let [largest, heldFor, vouchedAgo] = [0, Infinity, Infinity];
  for (const {
    id: { estimator },
  } of chosen) {
    if (estimator.firstHeld) {
      largest = Math.max(largest, estimator.unconfirmedOffset(now));
      heldFor = Math.min(heldFor, minus(now, estimator.firstHeld.at));
    } else if (estimator.estimate) {
      vouchedAgo = Math.min(vouchedAgo, minus(now, estimator.estimate.at));
    }
  }
  return vouchedAgo < heldFor ? 0 : Math.min(largest, PLAUSIBLE_CHANGE * vouchedAgo);
}
