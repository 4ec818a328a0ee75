import type { KeyExchangeServer } from '../platform/key-exchange.js';
import type { ServingEngine } from '../platform/serving.js';
import type { ClientLog, ClientQuery, ClientUse, NtpStatistics } from '../platform/serving-log.js';

/** A service that the client has not used is undefined. */
export interface ServedClient {
  address: string;
  ntp: ClientUse | undefined;
  keyExchange: ClientUse | undefined;
}

export interface ServerStatistics extends NtpStatistics {
  keyExchangeHits: number;
  keyExchangeDrops: number;
  /** The records of the client log that made room for other clients. */
  recordsDropped: number;
}

const NO_NTP_STATISTICS: NtpStatistics = {
  ntpHits: 0,
  ntpDrops: 0,
  authenticated: 0,
  interleaved: 0,
  timestampsHeld: 0,
  timestampSpan: 0,
  receiveTimestamps: { daemon: 0, kernel: 0, hardware: 0 },
  transmitTimestamps: { daemon: 0, kernel: 0, hardware: 0 },
};

export function reportStatistics(
  ntp: ServingEngine | undefined,
  keyExchange: Pick<KeyExchangeServer, 'counters' | 'recordsDropped'> | undefined,
): ServerStatistics {
  const { accepted, rateLimited } = keyExchange?.counters() ?? { accepted: 0, rateLimited: 0 };
  return {
    ...(ntp?.statistics() ?? NO_NTP_STATISTICS),
    keyExchangeHits: accepted + rateLimited,
    keyExchangeDrops: rateLimited,
    recordsDropped: (ntp?.recordsDropped() ?? 0) + (keyExchange?.recordsDropped() ?? 0),
  };
}

/** Joins the logs of the two services by address. The query applies to each on its own. */
export function reportClients(
  logs: Record<'ntp' | 'keyExchange', ClientLog | undefined>,
  query: ClientQuery,
): ServedClient[] {
  const reports = new Map<string, ServedClient>();
  for (const service of ['ntp', 'keyExchange'] as const) {
    for (const { address, ...use } of logs[service]?.clients(query) ?? []) {
      const report = reports.get(address) ?? { address, ntp: undefined, keyExchange: undefined };
      reports.set(address, { ...report, [service]: use });
    }
  }
  return [...reports.values()];
}
