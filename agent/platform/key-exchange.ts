import type { AddressRange } from '../shared/config/model/access-table.js';
import type { AeadId } from '../shared/config/model/model.js';
import type { Endpoint } from '../shared/endpoint.js';
import type { KeyExchangeCounters } from '../shared/node/status.js';
import type { Instant, Seconds } from '../shared/time.js';
import type { AeadKey } from './crypto.js';
import type { ReplyRateLimit } from './serving.js';
import type { ClientLog } from './serving-log.js';

/** OpenSSL's lists for TLS 1.3. Undefined leaves the choice to us. */
export interface TlsAlgorithms {
  cipherSuites: string | undefined;
  groups: string | undefined;
}

/** One NTS-KE connection, as a client: TLS 1.3 with the ALPN `ntske/1`, one request and one response. */
export interface KeyExchangeRequest {
  server: Endpoint;
  /** The local address and device to bind to, if any. */
  from?: { address: string | undefined; device: string | undefined } | undefined;
  /** The name or IP address that the certificate must have. A name is also sent as SNI. */
  serverName: string;
  trust: { system: boolean; pem: string[] };
  /** The time at which the certificates must be valid. Undefined waives the dates, and nothing else. */
  validAt: Instant | undefined;
  /** Any certificate passes. */
  skipsValidation?: boolean;
  tls?: TlsAlgorithms;
  records: Uint8Array;
  /** What to export from the session, under NTS's label. */
  exports: { context: Uint8Array; length: number }[];
  timeout: Seconds;
}

export interface KeyExchangeResponse {
  /** All records up to and with End of Message: at most 16,384 bytes. */
  records: Uint8Array;
  /** In the order asked for. */
  exported: Uint8Array[];
}

/** The `code` of a failure that has no errno name. Its message is a clause that says the same in words. */
export type KeyExchangeFailure =
  | 'CERT_NAME'
  | 'CERT_UNTRUSTED'
  | 'CERT_EXPIRED'
  | 'CERT_NOT_YET_VALID'
  | 'TLS_VERSION'
  | 'TLS_ALPN'
  | 'TLS'
  | 'TRUNCATED'
  | 'TOO_LONG';

/** A key that encrypts cookies. */
export interface CookieKey extends AeadKey {
  id: number;
}

export interface CookieKeys {
  /** All of these open cookies. */
  keys: CookieKey[];
  /** This one makes new ones. */
  currentId: number;
  /** From this system time on, NTS is not served until the keys are set again: they may be out of date. */
  notAfter: Instant | undefined;
}

export interface KeyExchangeServerConfig {
  /** `0.0.0.0` and `::` stand for every address of their family. */
  listen: Endpoint[];
  allowed: AddressRange[];
  rateLimit: ReplyRateLimit | undefined;
  /** As in `ServingConfig`. */
  loggedClients?: number;
  device?: string;
  /** PEM text. SNI chooses among them, and the first serves everyone else. */
  certificates: { chain: string; privateKey: string }[];
  tls?: TlsAlgorithms;
  aeads: AeadId[];
  ntpServer: string | undefined;
  ntpPort: number;
  threads: number;
  /** For each thread. */
  maxConnections: number;
}

/** Serves NTS-KE on threads of its own. */
export interface KeyExchangeServer extends ClientLog {
  /** Sockets that stay in `listen` stay open. If it throws, the earlier config is still in force. */
  configure(config: KeyExchangeServerConfig): void;
  /** With none, connections are closed at once. */
  setCookieKeys(keys: CookieKeys | undefined): void;
  counters(): KeyExchangeCounters;
  close(): void;
}
