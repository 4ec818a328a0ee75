import { isIPv6 } from 'node:net';
import type { SourceStatus } from '../../shared/node/status.js';
import type { Labels, Series } from './exposition.js';
import { type AgentMetric, labelled, type MetricsInput, seriesBy } from './reading.js';

/** Further sources are only counted, in `sources`. */
export const MOST_SOURCES = 64;

const LABELS = ['source', 'address'];
const REACH_BITS = 8;

export const SOURCE_METRICS: AgentMetric[] = [
  labelled('sources', ['state'], 'Sources in each state that has any.', ({ sources }) => {
    const counts: Record<string, number> = {};
    for (const { state } of sources) counts[state] = (counts[state] ?? 0) + 1;
    return seriesBy('state', counts);
  }),
  labelled('source_state_info', [...LABELS, 'state'], "The source's present state.", (reading) =>
    shown(reading).map((source) => [{ ...labelsOf(source), state: source.state }, 1]),
  ),
  perSource(
    'reach_ratio',
    'The share of the last eight polls that were answered.',
    ({ reach }) => reach.toString(2).replaceAll('0', '').length / REACH_BITS,
  ),
  perSource(
    'offset_seconds',
    "The node's estimate of true time minus the source's time.",
    ({ offset }) => offset,
  ),
  perSource('delay_seconds', 'The round trip to the source.', ({ delay }) => delay),
  perSource('jitter_seconds', 'The scatter of its samples.', ({ jitter }) => jitter),
  perSource('stratum', "The source's stratum.", ({ stratum }) => stratum),
  perSource('poll_interval_seconds', 'The time between polls.', ({ poll }) => 2 ** poll),
  perSource('sent_packets_total', 'Requests to the source.', ({ packets }) => packets.sent),
  perSource('received_packets_total', 'Packets from it.', ({ packets }) => packets.received),
  perSource('accepted_packets_total', 'Those that passed every test.', ({ packets }) => packets.accepted),
  perSource(
    'authentication_failures_total',
    'Replies that failed NTS or a symmetric key.',
    ({ authentication }) => authentication?.rejected,
  ),
  perSource('nts_handshakes_total', 'Key exchanges that succeeded.', (source) => ntsOf(source)?.handshakes),
  perSource('nts_naks_total', 'Replies that said our cookie was refused.', (source) => ntsOf(source)?.naks),
  perSource('nts_cookies', 'Cookies in hand.', (source) => ntsOf(source)?.cookies),
];

function perSource(name: string, help: string, read: (source: SourceStatus) => Series[1]): AgentMetric {
  return labelled(`source_${name}`, LABELS, help, (reading) =>
    shown(reading).map((source) => [labelsOf(source), read(source)]),
  );
}

/** A source on trial may have the labels of one that runs, and would look unreachable while it starts. */
function shown({ sources }: MetricsInput): SourceStatus[] {
  return sources.filter(
    ({ state }, index) => state === 'selected' || (state !== 'trial' && index < MOST_SOURCES),
  );
}

function labelsOf({ name, address, port }: SourceStatus): Labels {
  if (address === null || port === 0) return { source: name, address: address ?? '' };
  return { source: name, address: isIPv6(address) ? `[${address}]:${port}` : `${address}:${port}` };
}

function ntsOf({ authentication }: SourceStatus): SourceStatus['authentication'] {
  return authentication?.mode === 'nts' ? authentication : null;
}
