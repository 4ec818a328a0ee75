import type { Seconds } from '../../agent/time.js';
import { elapsed, type Fleet } from './fleet.js';
import { warmUpOf } from './health.js';

/** How long until time alone can change a step's outcome. Infinity in a steady fleet. */
export function untilDeadline(fleet: Fleet): Seconds {
  let soonest = Infinity;
  const note = (since: number | null | undefined, duration: Seconds): void => {
    const left = typeof since === 'number' ? duration - elapsed(fleet, since) : 0;
    if (left > 0) soonest = Math.min(soonest, left);
  };
  for (const { record, policy, status } of fleet.members) {
    note(record.change?.phase === 'trying' ? record.change.since : record.order?.issued, policy.timeout);
    note(record.unsynchronisedSince, warmUpOf(policy));
    if (record.change?.phase === 'waiting' && status?.evidence === null)
      note(record.change.since, warmUpOf(policy));
  }
  return soonest;
}
