import type { AdminCommands } from '../../../daemon/admin-commands.js';
import { reportTracking } from '../../../daemon/timekeeper/report.js';
import type { RtcDataReport, SmoothingReport, TrackingReport } from '../../../shared/node/reports.js';
import { PPM } from '../../../shared/time.js';
import { toTimestampText } from '../wire/timestamp-text.js';

export function reportClock(admin: AdminCommands): TrackingReport {
  const { timekeeper } = admin.parts;
  const { discipline, selection } = timekeeper;
  const { kind, referenceTime } = timekeeper.reference();
  const best = kind === 'source' ? selection.chosen[0]?.id : undefined;
  const updatedAt = referenceTime === 'recent' ? admin.now() : referenceTime;
  const { rate } = discipline.steering.timeModel;
  return {
    ...reportTracking(timekeeper, discipline.steers),
    address: best?.endpoint?.address ?? null,
    referenceTime: updatedAt === undefined ? null : toTimestampText(updatedAt),
    rmsOffset: discipline.rmsOffset,
    residualFrequencyPpm: (rate - (best?.estimator.estimate?.rate ?? rate)) / PPM,
    updateInterval: discipline.updateInterval,
  };
}

export function reportSmoothing({ parts: { timekeeper } }: AdminCommands): SmoothingReport | null {
  const { discipline, config } = timekeeper;
  if (!config.smoothing) return null;
  const { leapOnly } = config.smoothing;
  const now = discipline.oscillator.now();
  const { offset, rate } = discipline.smoothing.lagAt(now);
  const { acceleration, elapsed, remaining } = discipline.smoothing.progressAt(now);
  return {
    active: leapOnly || discipline.isSmoothing || remaining > 0,
    leapOnly,
    offset,
    frequencyPpm: rate / PPM,
    wanderPpmPerSecond: acceleration / PPM,
    sinceUpdate: elapsed,
    remaining,
  };
}

export function reportRtc({ parts: { rtc } }: AdminCommands): RtcDataReport | null {
  const report = rtc.report();
  if (!report) return null;
  const { at, samples, runs, span, offset, rate } = report;
  return { referenceTime: toTimestampText(at), samples, runs, span, offset, frequencyPpm: rate / PPM };
}
