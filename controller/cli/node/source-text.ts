import type { ExchangeReport, NtpReport, Reports } from '../../../agent/shared/node/reports.js';
import { formatDuration } from '../../../agent/shared/time.js';
import { type Cell, columns, fields, hex, ppm, signedDuration, sourceLabel, wholeSeconds } from './cells.js';

const TESTS = [
  'duplicate',
  'origin',
  'timestamps',
  'authentication',
  'synchronised',
  'distance',
  'maxdelay',
  'maxdelayratio',
  'maxdelaydevratio',
  'loop',
];

export function sourcesText(sources: Reports['sources']): string[] {
  return columns(sources, {
    SOURCE: sourceLabel,
    MODE: ({ mode }) => mode,
    STATE: ({ state }) => state,
    STRATUM: ({ stratum }) => stratum,
    POLL: ({ poll }) => poll,
    REACH: ({ reach }) => reach.toString(8),
    LAST: ({ sinceSample }) => wholeSeconds(sinceSample),
    OFFSET: ({ offset }) => signedDuration(offset),
    ERROR: ({ error }) => formatDuration(error),
  });
}

export function statisticsText(sources: Reports['sourcestats']): string[] {
  return columns(sources, {
    SOURCE: sourceLabel,
    SAMPLES: ({ samples }) => samples,
    RUNS: ({ runs }) => runs,
    SPAN: ({ span }) => wholeSeconds(span),
    FREQUENCY: ({ residualFrequencyPpm }) => ppm(residualFrequencyPpm),
    SKEW: ({ skewPpm }) => ppm(skewPpm),
    OFFSET: ({ offset }) => signedDuration(offset),
    DEVIATION: ({ deviation }) => formatDuration(deviation),
  });
}

export function selectionText(sources: Reports['selectdata']): string[] {
  return columns(sources, {
    SOURCE: sourceLabel,
    STATE: ({ state }) => state,
    AUTH: ({ authenticated }) => authenticated,
    CONFIGURED: ({ configuredOptions }) => configuredOptions.join() || null,
    EFFECTIVE: ({ effectiveOptions }) => effectiveOptions.join() || null,
    LOW: ({ low }) => signedDuration(low),
    HIGH: ({ high }) => signedDuration(high),
    LEAP: ({ leap }) => leap,
    DETAIL: ({ detail }) => detail,
  });
}

export function authenticationText(sources: Reports['authdata']): string[] {
  return columns(sources, {
    SOURCE: sourceLabel,
    MODE: ({ authentication }) => authentication,
    ALGORITHM: ({ algorithm }) => algorithm,
    KEY: ({ keyId }) => keyId || null,
    BITS: ({ keyBits }) => keyBits || null,
    HANDSHAKE: ({ sinceHandshake }) => wholeSeconds(sinceHandshake),
    ATTEMPTS: ({ attempts }) => attempts,
    COOKIES: ({ cookies }) => cookies,
    NAK: ({ nak }) => nak,
  });
}

export function activityText(counts: Reports['activity']): string[] {
  return fields({
    Online: counts.online,
    Offline: counts.offline,
    'In a burst, then online': counts.burstThenOnline,
    'In a burst, then offline': counts.burstThenOffline,
    Unresolved: counts.unresolved,
  });
}

export function ntpText(sources: Reports['ntpdata']): string[] {
  return sources.flatMap((source, index) => [...(index > 0 ? [''] : []), ...ntpSourceText(source)]);
}

function ntpSourceText(source: NtpReport): string[] {
  const { sent, received, valid, accepted } = source.packets;
  return fields({
    Source: sourceLabel(source),
    Port: source.port,
    'Local address': source.localAddress,
    ...(source.exchange && exchangeFields(source.exchange)),
    'Jitter asymmetry': source.asymmetry.toFixed(2),
    Packets: `${sent} sent, ${received} received, ${valid} valid, ${accepted} accepted`,
  });
}

function exchangeFields(exchange: ExchangeReport): Record<string, Cell> {
  return {
    Leap: exchange.leap,
    Version: exchange.version,
    Stratum: exchange.stratum,
    Poll: exchange.poll,
    Precision: formatDuration(2 ** exchange.precision),
    'Root delay': formatDuration(exchange.rootDelay),
    'Root dispersion': formatDuration(exchange.rootDispersion),
    'Reference ID': hex(exchange.referenceId),
    'Reference time': exchange.referenceTime,
    Offset: signedDuration(exchange.offset),
    Delay: formatDuration(exchange.delay),
    Dispersion: formatDuration(exchange.dispersion),
    'Response time': formatDuration(exchange.responseTime),
    'Failed tests': TESTS.filter((_, index) => !exchange.tests[index]).join(', ') || 'none',
    Interleaved: exchange.interleaved,
    Authenticated: exchange.authenticated,
    Timestamps: `${exchange.timestamping.transmit} out, ${exchange.timestamping.receive} in`,
  };
}
