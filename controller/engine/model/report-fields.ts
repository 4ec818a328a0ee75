import { Type } from '@sinclair/typebox';
import { MOST_PROBES } from '../../../agent/shared/node/probe.js';
import type { SourceStatus, TrackingStatus } from '../../../agent/shared/node/status.js';
import { orNull } from '../../../crds/fields.js';

/** For the schemas of `tracking`. They are optional, as `withHealthFields` fills them in for earlier agents. */
export const HEALTH_FIELDS = {
  holdover: Type.Optional(Type.Boolean()),
  traceable: Type.Optional(Type.Boolean()),
  clockErrorBound: Type.Optional(orNull(Type.Number({ minimum: 0 }))),
};

const Text = Type.String({ maxLength: 4096 });

export const OBSERVED_SOURCES = Type.Array(
  Type.Object({
    name: Text,
    address: orNull(Text),
    port: Type.Integer(),
    reach: Type.Integer(),
    state: Text,
  }),
);

/** For the schemas of a report. Agents of release 0.1 have none of them. */
export const TRIAL_FIELDS = {
  time: Type.Optional(Text),
  evidence: Type.Optional(
    orNull(Type.Object({ basis: Text, allowance: Type.Number(), heldBack: Type.Array(Text) })),
  ),
  shifts: Type.Optional(
    Type.Array(Type.Object({ revision: Text, at: Text, seconds: Type.Number(), kind: Text }), {
      maxItems: 64,
    }),
  ),
  probes: Type.Optional(
    Type.Array(Type.Object({ id: Text, state: Text, detail: orNull(Text) }), { maxItems: MOST_PROBES }),
  ),
};

interface Report {
  steering?: boolean;
  otherDaemon?: string | null;
  tracking: Pick<TrackingStatus, 'synchronised' | 'reason' | 'errorBound'> & Partial<TrackingStatus>;
  sources: readonly unknown[];
}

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

type HealthFields = Pick<TrackingStatus, 'holdover' | 'traceable' | 'clockErrorBound'>;
