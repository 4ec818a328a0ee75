import type { LocalConfig } from '../../shared/config/model/model.js';
import type { SelectionStatus } from '../model/source.js';
import type { MeasuredCandidate } from './ranking.js';

/**
 * In orphan mode, sources at or above the local stratum have no real time. With no other source, the one
 * with the lowest reference id leads: all follow it, and it follows nobody.
 */
export function withoutOrphans<Id>(
  voters: MeasuredCandidate<Id>[],
  local: LocalConfig | undefined,
  statuses: Map<Id, SelectionStatus>,
): MeasuredCandidate<Id>[] {
  if (!local?.orphan) return voters;
  const real = voters.filter(({ reading }) => reading.stratum < local.stratum);
  const rank = ({ orphanRank, reading, isReachable }: MeasuredCandidate<Id>): number =>
    (isReachable && reading.stratum === local.stratum ? orphanRank() : undefined) ?? Infinity;
  const leaders = voters.filter((voter) => rank(voter) < Infinity).toSorted((a, b) => rank(a) - rank(b));
  // A dead upstream must not keep the site from agreeing on a time.
  const kept =
    real.some(({ isReachable }) => isReachable) || leaders.length === 0 ? real : leaders.slice(0, 1);
  for (const { id, reading } of voters.filter((voter) => !kept.includes(voter))) {
    const isOrphan = reading.stratum >= local.stratum;
    statuses.set(id, isOrphan ? { state: 'orphan' } : { state: 'stale', detail: 'it has stopped answering' });
  }
  return kept;
}
