import type { AeadId } from '../../shared/config/model/model.js';
import type { Endpoint } from '../../shared/endpoint.js';
import type { Instant } from '../../shared/time.js';

export interface SessionKeys {
  toServer: Uint8Array;
  toClient: Uint8Array;
}

/** What one key exchange gave. It is secret. */
export interface Session {
  aead: AeadId;
  keys: SessionKeys;
  /** The keys by RFC 8915's export, until it is known whether the server has chrony's older one instead. */
  otherKeys: SessionKeys | undefined;
  /** Oldest first. */
  cookies: Uint8Array[];
  ntpServer: Endpoint;
  madeAt: Instant;
}
