import type { ManualSample } from '../../../clock/discipline/manual-clock.js';
import type { RtcDataReport, SmoothingReport, TrackingReport } from '../../../shared/node/reports.js';
import { LEAP_NAMES } from '../../../shared/protocol/packet.js';
import type { Seconds } from '../../../shared/time.js';
import { ReplyWriter } from './datagram.js';
import { toTimestampText } from './timestamp-text.js';

export function trackingReply(tracking: TrackingReport): ReplyWriter {
  return new ReplyWriter(5, 104)
    .u32(tracking.referenceId)
    .handle(tracking.address)
    .u16(tracking.stratum, LEAP_NAMES.indexOf(tracking.leap))
    .time(tracking.referenceTime)
    .float(-tracking.offset, tracking.lastOffset, tracking.rmsOffset)
    .float(tracking.frequencyPpm, tracking.residualFrequencyPpm, tracking.skewPpm)
    .float(tracking.rootDelay, tracking.rootDispersion, tracking.updateInterval);
}

export function rtcReply(rtc: RtcDataReport): ReplyWriter {
  return new ReplyWriter(7, 56)
    .time(rtc.referenceTime)
    .u16(rtc.samples, rtc.runs)
    .u32(rtc.span)
    .float(rtc.offset, rtc.frequencyPpm);
}

export function smoothingReply(smoothing: SmoothingReport): ReplyWriter {
  return new ReplyWriter(13, 52)
    .u32((smoothing.active ? 1 : 0) | (smoothing.leapOnly ? 2 : 0))
    .float(smoothing.offset, smoothing.frequencyPpm, smoothing.wanderPpmPerSecond)
    .float(smoothing.sinceUpdate, smoothing.remaining);
}

export function setTimeReply(offset: Seconds, changePpm: number, frequencyPpm: number): ReplyWriter {
  return new ReplyWriter(17, 40).float(offset, changePpm, frequencyPpm);
}

export function manualListReply(samples: ManualSample[]): ReplyWriter {
  const reply = new ReplyWriter(18, 416).u32(samples.length);
  for (const { time, offset, offsetAsEntered, residual } of samples) {
    reply.time(toTimestampText(time)).float(offset, offsetAsEntered, residual);
  }
  return reply;
}
