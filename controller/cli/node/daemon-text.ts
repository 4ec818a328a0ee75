import type {
  ClientReport,
  RtcDataReport,
  ServerReport,
  ServiceUse,
  SmoothingReport,
  TrackingReport,
} from '../../../agent/shared/node/reports.js';
import { formatDuration } from '../../../agent/shared/time.js';
import { standaloneStateOf } from '../../views/status/snapshot.js';
import { columns, fields, hex, ppm, signedDuration, wholeSeconds } from './cells.js';

export function trackingText(tracking: TrackingReport): string[] {
  const offBy = `the system clock is off by ${formatDuration(Math.abs(tracking.offset))}`;
  return fields({
    Synchronised: standaloneStateOf(tracking) === 'synchronised' ? 'yes' : `no: ${tracking.reason ?? offBy}`,
    Source: tracking.source,
    'Reference ID': hex(tracking.referenceId),
    Stratum: tracking.stratum,
    'Reference time': tracking.referenceTime,
    'Clock offset': signedDuration(tracking.offset),
    'Error bound': formatDuration(tracking.clockErrorBound ?? null),
    'Served error bound': formatDuration(tracking.errorBound),
    'Traceable to UTC': tracking.traceable,
    'Last offset': signedDuration(tracking.lastOffset),
    'RMS offset': formatDuration(tracking.rmsOffset),
    Frequency: ppm(tracking.frequencyPpm),
    'Residual frequency': ppm(tracking.residualFrequencyPpm),
    Skew: ppm(tracking.skewPpm),
    'Root delay': formatDuration(tracking.rootDelay),
    'Root dispersion': formatDuration(tracking.rootDispersion),
    'Update interval': formatDuration(tracking.updateInterval),
    Leap: tracking.leap,
  });
}

export function clientsText(clients: ClientReport[]): string[] {
  const use = ({ hits, drops }: ServiceUse): string => (drops > 0 ? `${hits} (${drops} dropped)` : `${hits}`);
  return columns(clients, {
    CLIENT: ({ address }) => address,
    NTP: ({ ntp }) => use(ntp),
    INTERVAL: ({ ntp }) => formatDuration(ntp.interval === null ? null : 2 ** ntp.interval),
    LAST: ({ ntp }) => wholeSeconds(ntp.sinceHit),
    'NTS-KE': ({ keyExchange }) => use(keyExchange),
    COMMANDS: ({ command }) => use(command),
  });
}

export function serverText(server: ServerReport): string[] {
  const use = (service: keyof ServerReport['received']): string =>
    `${server.received[service]} (${server.dropped[service]} dropped)`;
  const origins = ({ daemon, kernel, hardware }: ServerReport['receiveTimestamps']): string =>
    `${daemon} daemon, ${kernel} kernel, ${hardware} hardware`;
  return fields({
    'NTP requests': use('ntp'),
    'NTS-KE connections': use('keyExchange'),
    Commands: use('command'),
    Authenticated: server.authenticated,
    Interleaved: server.interleaved,
    'Client records dropped': server.clientRecordsDropped,
    'Timestamps held': `${server.timestampsHeld} over ${wholeSeconds(server.timestampSpan)}`,
    'Receive timestamps': origins(server.receiveTimestamps),
    'Transmit timestamps': origins(server.transmitTimestamps),
  });
}

export function smoothingText(smoothing: SmoothingReport): string[] {
  return fields({
    Active: smoothing.active,
    'Leap seconds only': smoothing.leapOnly,
    Offset: signedDuration(smoothing.offset),
    Frequency: ppm(smoothing.frequencyPpm),
    Wander: `${smoothing.wanderPpmPerSecond.toFixed(6)} ppm/s`,
    'Since update': wholeSeconds(smoothing.sinceUpdate),
    Remaining: wholeSeconds(smoothing.remaining),
  });
}

export function rtcText(rtc: RtcDataReport): string[] {
  return fields({
    'Reference time': rtc.referenceTime,
    Samples: rtc.samples,
    Runs: rtc.runs,
    Span: wholeSeconds(rtc.span),
    Offset: signedDuration(rtc.offset),
    Frequency: ppm(rtc.frequencyPpm),
  });
}
