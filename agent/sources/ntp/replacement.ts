import type { SourceState } from '../../shared/node/status.js';
import type { Seconds } from '../../shared/time.js';
import type { SelectionStatus, Source, SourceLine } from '../model/source.js';
import type { NtpSource } from './ntp-source.js';
import { ntpGroupsOf } from './source-group.js';

/** One source at a time and rarely, so that a bad day does not churn through a pool. */
const INTERVAL: Seconds = 1800;
const BAD_STATES: SourceState[] = ['falseticker', 'distant', 'jittery'];
const REQUESTS_TO_JUDGE = 8;
const REQUESTS_TO_PREEMPT = 10;

/** Swaps the address of a named source that has gone bad for another that its name resolves to. */
export class Replacement {
  private lastAt: Seconds = -Infinity;
  /** The request count at which each source was first seen bad, or was last offered for replacement. */
  private readonly badSince = new WeakMap<NtpSource, number>();
  private readonly offeredAt = new WeakMap<NtpSource, Seconds>();

  review(set: { lines: SourceLine[] }, statuses: Map<Source, SelectionStatus>, now: Seconds): void {
    for (const { group } of set.lines) group.review?.(statuses);
    const bad = ntpGroupsOf(set).flatMap((group) => {
      if (group.config.isPreemptable)
        for (const source of group.members)
          if (source.reach.missed >= REQUESTS_TO_PREEMPT) group.remove(source);
      group.maintain();
      const members = group.isNamed ? group.members : [];
      return members.filter((source) => this.isBad(source, statuses)).map((source) => ({ group, source }));
    });
    if (bad.length === 0 || now - this.lastAt < INTERVAL) return;
    // A name with no other address must not use up every turn.
    const lastOffer = (source: NtpSource): Seconds => this.offeredAt.get(source) ?? -1;
    const { group, source } = bad.reduce((a, b) => (lastOffer(b.source) < lastOffer(a.source) ? b : a));
    this.lastAt = now;
    this.offeredAt.set(source, now);
    group.replace(source);
  }

  /** `refresh`: a server that still answers may have been taken out of service. */
  refreshNames(set: { lines: SourceLine[] }, interval: Seconds, now: Seconds): void {
    const due = ntpGroupsOf(set).find(
      (group) => now - group.lookedUpAt >= interval && group.members.some(({ reach }) => reach.register & 1),
    );
    due?.refresh();
  }

  private isBad(source: NtpSource, statuses: Map<Source, SelectionStatus>): boolean {
    if (source.packets.valid > 0 && source.reach.failures >= REQUESTS_TO_JUDGE) return true;
    const state = statuses.get(source)?.state;
    if (state === undefined || !BAD_STATES.includes(state)) {
      this.badSince.delete(source);
      return false;
    }
    const since = this.badSince.get(source) ?? source.packets.sent;
    this.badSince.set(source, since);
    return source.packets.sent - since >= REQUESTS_TO_JUDGE;
  }
}
