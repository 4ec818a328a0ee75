import type { ClientReport, ServerReport } from '../../../shared/node/reports.js';
import { ReplyWriter } from './datagram.js';

export const CLIENTS_PER_PAGE = 8;
const UNKNOWN_INTERVAL = 127;
const STATISTICS_LENGTH = { short: 72, long: 196 };

export interface ClientPage {
  /** The size of the index space, and where in it the next page starts. */
  total: number;
  next: number;
  clients: ClientReport[];
}

export function clientsReply({ total, next, clients }: ClientPage): ReplyWriter {
  const reply = new ReplyWriter(21, 520).u32(total, next, clients.length);
  for (const client of clients) {
    const uses = [client.ntp, client.keyExchange, client.command];
    const intervals = [...uses.map(({ interval }) => interval), client.intervalAfterDrop];
    reply
      .handle(client.address)
      .u32(...uses.map(({ hits }) => hits), ...uses.map(({ drops }) => drops))
      .u8(...intervals.map((interval) => Math.round(interval ?? UNKNOWN_INTERVAL)))
      .age(...uses.map(({ sinceHit }) => sinceHit));
  }
  return reply;
}

/** The request's length tells which layout the client knows. */
export function serverStatisticsReply(server: ServerReport, room: number): ReplyWriter {
  const counters = [
    ...[server.received, server.dropped].flatMap(({ ntp, keyExchange, command }) => [
      ntp,
      keyExchange,
      command,
    ]),
    server.clientRecordsDropped,
    server.authenticated,
    server.interleaved,
    server.timestampsHeld,
    server.timestampSpan,
  ];
  if (room < STATISTICS_LENGTH.long) return new ReplyWriter(24, STATISTICS_LENGTH.short).u32(...counters);
  const timestamps = (['daemon', 'kernel', 'hardware'] as const).flatMap((origin) => [
    server.receiveTimestamps[origin],
    server.transmitTimestamps[origin],
  ]);
  return new ReplyWriter(25, STATISTICS_LENGTH.long).u64(...counters, ...timestamps).reserve();
}
