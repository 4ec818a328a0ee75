import type { Group, Source } from './model/source.js';

/** Enough that a path which loses half its exchanges is rarely taken for dead. */
const FAILURES_TO_GIVE_UP = { silent: 6, answering: 8 };
const LOOKUPS_TO_GIVE_UP = 3;

function hasGivenUp(source: Source): boolean {
  return (
    source.reach.failures >=
    (source.packets.valid === 0 ? FAILURES_TO_GIVE_UP.silent : FAILURES_TO_GIVE_UP.answering)
  );
}

/** True once waiting longer for a line's first measurements would be in vain. */
export function isInitialProbeDone(group: Group): boolean {
  if (group.members.length === 0) return !group.isNamed || group.lookups >= LOOKUPS_TO_GIVE_UP;
  const isMeasured = group.members.some(({ estimator }) => estimator.ready);
  // Dead members are replaced without end, so a name has had its chance once it has been through a few.
  if (group.lookups > LOOKUPS_TO_GIVE_UP && group.members.every(({ packets }) => packets.valid === 0))
    return true;
  return group.members.every(
    (source) =>
      source.estimator.ready ||
      hasGivenUp(source) ||
      (isMeasured && source.packets.valid === 0 && source.reach.failures > 0),
  );
}

/** Keeps the sources that are still unmeasured in a burst, however many requests that takes. */
export function burstUnmeasured(group: Group): void {
  for (const source of group.members) if (!source.estimator.ready && !hasGivenUp(source)) source.burst();
}

/** Why a line has given no usable time, as a clause. */
export function describeSilence(group: Group): string {
  const [first] = group.members;
  if (!first) return group.lookupTrouble ?? 'its name has not resolved yet';
  const telling = group.members.find(({ packets }) => packets.valid > 0) ?? first;
  return telling.reach.complaint ?? 'it has given too few samples';
}
