import { loadAddon } from '../../native/addon.js';
import { covers, type Endpoint } from '../shared/endpoint.js';
import type { Instant } from '../shared/time.js';
import type { KeyExchangeServer } from './key-exchange.js';
import type { SystemClock } from './platform.js';

export interface SocketlessKeyExchange extends KeyExchangeServer {
  /** Whether a connection to `to` would find an open socket. */
  listensOn(to: Endpoint): boolean;
  /**
   * The response, or undefined when the connection is closed without one. `now` is the server's system time,
   * and `exporter` stands for the TLS session.
   */
  answer(
    records: Uint8Array,
    fromAddress: string,
    now: Instant,
    exporter: (context: Uint8Array, length: number) => Uint8Array,
  ): Uint8Array | undefined;
}

/** The NTS-KE server's logic with no TLS, sockets, threads or clock. The same seed gives the same cookies. */
export function createSocketlessKeyExchange(
  seed: number = 0,
  clock?: Pick<SystemClock, 'now'>,
): SocketlessKeyExchange {
  const responder = new (loadAddon().KeyExchangeResponder)(seed);
  let listening: Endpoint[] = [];

  return {
    listensOn: (to) => listening.some((bound) => covers(bound, to)),
    configure(config) {
      responder.configure(config);
      listening = [...config.listen];
    },
    setCookieKeys: (keys) => responder.setCookieKeys(keys),
    clients: (query) => responder.clients(query, clock?.now() ?? 0n),
    recordsDropped: () => responder.recordsDropped(),
    counters: () => responder.counters(),
    answer: (records, fromAddress, now, exporter) =>
      listening.length > 0 ? responder.answer(records, fromAddress, now, exporter) : undefined,
    close() {
      listening = [];
    },
  };
}
