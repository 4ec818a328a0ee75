import type { AdminCommands } from '../../../daemon/admin-commands.js';
import type { ClientQuery, ClientUse } from '../../../platform/serving-log.js';
import type { ClientReport, ServerReport, ServiceUse } from '../../../shared/node/reports.js';
import type { Seconds } from '../../../shared/time.js';

const SHORTEST_INTERVAL: Seconds = 2 ** -20;

/** Null under `noclientlog`. */
export function reportClients({ parts, gate }: AdminCommands, query: ClientQuery): ClientReport[] | null {
  if (parts.timekeeper.config.clientLogLimit === undefined) return null;
  const served = new Map(parts.service.clients(query)?.map((client) => [client.address, client]));
  const commanding = new Map(gate.clients(query).map((client) => [client.address, client]));
  return [...new Set([...served.keys(), ...commanding.keys()])].map((address) => {
    const { ntp, keyExchange } = served.get(address) ?? {};
    return {
      address,
      ntp: reportUse(ntp),
      keyExchange: reportUse(keyExchange),
      command: reportUse(commanding.get(address)),
      intervalAfterDrop: toLog2(ntp?.intervalAfterDrop),
    };
  });
}

export function reportServer({ parts, gate: { totals } }: AdminCommands): ServerReport {
  const served = parts.service.statistics();
  return {
    received: { ntp: served.ntpHits, keyExchange: served.keyExchangeHits, command: totals.hits },
    dropped: { ntp: served.ntpDrops, keyExchange: served.keyExchangeDrops, command: totals.drops },
    clientRecordsDropped: served.recordsDropped + totals.recordsDropped,
    authenticated: served.authenticated,
    interleaved: served.interleaved,
    timestampsHeld: served.timestampsHeld,
    timestampSpan: served.timestampSpan,
    receiveTimestamps: served.receiveTimestamps,
    transmitTimestamps: served.transmitTimestamps,
  };
}

function reportUse(use: ClientUse | undefined): ServiceUse {
  if (!use) return { hits: 0, drops: 0, interval: null, sinceHit: null };
  return { hits: use.hits, drops: use.drops, interval: toLog2(use.interval), sinceHit: use.age };
}

function toLog2(interval: Seconds | undefined): number | null {
  return interval === undefined ? null : Math.round(Math.log2(Math.max(interval, SHORTEST_INTERVAL)));
}
