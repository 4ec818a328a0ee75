import type { Series } from './exposition.js';
import { type AgentMetric, labelled, type MetricsInput, seriesBy, single } from './reading.js';

export const SERVER_METRICS: AgentMetric[] = [
  single(
    'server_requests_total',
    "Packets that reached the node's NTP server.",
    ({ server }) => server?.received,
  ),
  single(
    'server_replies_total',
    'Requests that were answered. NAKs are not among them.',
    ({ server }) => server?.answered,
  ),
  labelled(
    'server_authenticated_replies_total',
    ['mode'],
    'The part of those under nts or a key.',
    ({ server }) => seriesBy('mode', { nts: server?.ntsReplies, key: server?.keyedReplies }),
  ),
  labelled(
    'server_refusals_total',
    ['reason'],
    'Requests that were denied, rate_limited or malformed.',
    ({ server }) =>
      seriesBy('reason', {
        denied: server?.denied,
        rate_limited: server?.rateLimited,
        malformed: server?.malformed,
      }),
  ),
  single('server_nts_naks_total', 'Requests whose cookie was refused.', ({ server }) => server?.ntsNaks),
  single(
    'nts_ke_connections_total',
    'NTS-KE connections that were accepted.',
    ({ nts }) => nts?.keyExchange?.accepted,
  ),
  single(
    'nts_ke_handshakes_total',
    'Handshakes that gave cookies.',
    ({ nts }) => nts?.keyExchange?.completed,
  ),
  labelled(
    'nts_ke_failures_total',
    ['reason'],
    'Connections that were denied, rate_limited, overloaded, timed_out or failed.',
    ({ nts }) => {
      if (!nts?.keyExchange) return [];
      const { denied, rateLimited, overloaded, timedOut, failed } = nts.keyExchange;
      return seriesBy('reason', {
        denied,
        rate_limited: rateLimited,
        overloaded,
        timed_out: timedOut,
        failed,
      });
    },
  ),
  single(
    'nts_key_loaded',
    'On an NTS server, 1 while it has a cookie key.',
    ({ nts }) => nts && nts.currentKeyId !== null,
  ),
  single(
    'nts_key_age_seconds',
    'How long this process has made cookies with the present key.',
    ({ keyAge }) => keyAge,
  ),
  labelled(
    'certificate_expiry_timestamp_seconds',
    ['name'],
    'When a served certificate expires, by its first name.',
    certificateExpiries,
  ),
  labelled('ring_generation', ['ring'], 'The generation of a delivered key ring.', ({ keyRings }) =>
    keyRings.map(({ name, generation }) => [{ ring: name }, generation]),
  ),
  labelled(
    'ring_stale_timestamp_seconds',
    ['ring'],
    'When its rotation will be a whole interval late. Absent while suspended.',
    ({ keyRings }) =>
      keyRings.map(({ name, staleAt }) => [
        { ring: name },
        staleAt === null ? null : Date.parse(staleAt) / 1000,
      ]),
  ),
  labelled(
    'ring_awaited',
    ['ring'],
    '1 while the node serves no NTS until it gets the ring again.',
    ({ keyRings }) => keyRings.map(({ name, awaited }) => [{ ring: name }, awaited]),
  ),
];

/** The soonest first, since it stands for all certificates of one name. */
function certificateExpiries({ nts }: MetricsInput): Series[] {
  return (nts?.certificates ?? [])
    .map(({ names, notAfter }) => ({ name: names[0] ?? '', expiry: Date.parse(notAfter) / 1000 }))
    .toSorted((a, b) => a.expiry - b.expiry)
    .map(({ name, expiry }) => [{ name }, expiry]);
}
