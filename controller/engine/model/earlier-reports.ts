import type { SourceStatus, TrackingStatus } from '../../../agent/shared/node/status.js';

interface Report {
  steering?: boolean;
  otherDaemon?: string | null;
  tracking: Pick<TrackingStatus, 'synchronised' | 'reason' | 'errorBound'> & Partial<TrackingStatus>;
  sources: readonly unknown[];
}

type HealthFields = Pick<TrackingStatus, 'holdover' | 'traceable' | 'clockErrorBound'>;

/**
 * During an upgrade, agents of release 0.1 report beside newer ones. They know no holdover and give no bound of
 * an observed clock, but both follow from the rest of what they say.
 */
export function withHealthFields<T extends Report>(report: T): T & { tracking: HealthFields } {
  const { tracking, sources } = report;
  if (tracking.clockErrorBound !== undefined) return report as T & { tracking: HealthFields };
  const { errorBound, source = null, offset = 0 } = tracking;
  const isSilent = (sources as (Partial<SourceStatus> | null)[]).some(
    (each) => each?.state === 'selected' && each.reach === 0,
  );
  const hasLostSources = tracking.synchronised && (source === 'local' ? errorBound !== 0 : isSilent);
  // Beside another daemon, their bound has the offset in it already.
  const isOffsetLeftOut = report.steering === false && !report.otherDaemon;
  return {
    ...report,
    tracking: {
      ...tracking,
      ...(hasLostSources && { synchronised: false, reason: 'no source gives the time' }),
      holdover: hasLostSources && errorBound !== null,
      traceable: source !== null && source !== 'local',
      clockErrorBound: errorBound === null ? null : errorBound + (isOffsetLeftOut ? Math.abs(offset) : 0),
    },
  };
}
