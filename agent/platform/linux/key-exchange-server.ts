import { availableParallelism } from 'node:os';
import { loadAddon } from '../../../native/addon.js';
import { type Endpoint, formatEndpoint } from '../../shared/endpoint.js';
import { describeError, errorCode } from '../../shared/log.js';
import type { KeyExchangeCounters } from '../../shared/node/status.js';
import type { CookieKeys, KeyExchangeServer, KeyExchangeServerConfig } from '../key-exchange.js';
import type { ClientQuery, LoggedClient } from '../serving-log.js';
import { LONGEST_TIMEOUT_MS } from './timers.js';

const MAX_CONNECTIONS = 2 ** 31 - 1;

const CLOSED: KeyExchangeServerConfig = {
  listen: [],
  allowed: [],
  rateLimit: undefined,
  certificates: [],
  aeads: [],
  ntpServer: undefined,
  ntpPort: 123,
  threads: 1,
  maxConnections: 1,
};

/** Serves NTS-KE from the addon's threads. None runs while there is nothing to listen on. */
export class ThreadedKeyExchangeServer implements KeyExchangeServer {
  readonly #server = new (loadAddon().KeyExchangeServer)();
  #keepAlive: NodeJS.Timeout | undefined;

  configure(config: KeyExchangeServerConfig): void {
    const threads = Math.max(config.threads, 1);
    try {
      this.#server.configure({
        ...config,
        // More threads than cores would gain nothing. They share the connections that were asked for.
        threads: Math.min(threads, availableParallelism()),
        totalConnections: Math.min(threads * config.maxConnections, MAX_CONNECTIONS),
      });
    } catch (error) {
      const endpoint = config.listen[(error as { listenIndex?: number }).listenIndex ?? -1];
      throw endpoint ? listenFailure(endpoint, error) : error;
    }
    // The event loop knows nothing of the threads, and the collector would stop them with this object.
    clearInterval(this.#keepAlive);
    if (config.listen.length > 0) this.#keepAlive = setInterval(() => this, LONGEST_TIMEOUT_MS);
  }

  setCookieKeys(keys: CookieKeys | undefined): void {
    this.#server.setCookieKeys(keys);
  }

  counters(): KeyExchangeCounters {
    return this.#server.counters();
  }

  clients(query: ClientQuery): LoggedClient[] {
    return this.#server.clients(query);
  }

  recordsDropped(): number {
    return this.#server.recordsDropped();
  }

  close(): void {
    this.configure(CLOSED);
  }
}

function listenFailure(endpoint: Endpoint, error: unknown): Error {
  const code = errorCode(error);
  const causes: Record<string, string> = {
    EADDRINUSE: 'the port is in use by another program. Stop it, or change ntsport or bindaddress',
    ENODEV: 'this machine has no interface of the name that binddevice gives',
    EACCES: 'a port below 1024 needs root or CAP_NET_BIND_SERVICE',
  };
  const cause = causes[code ?? ''] ?? describeError(error);
  const message = `Could not serve NTS-KE on ${formatEndpoint(endpoint)}: ${cause}`;
  return Object.assign(new Error(message, { cause: error }), { code, endpoint });
}
