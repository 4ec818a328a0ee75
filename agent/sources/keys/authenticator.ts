import type { KeyType } from '../../platform/crypto.js';
import type { AeadId } from '../../shared/config/model/model.js';
import type { Endpoint } from '../../shared/endpoint.js';
import type { AuthenticationStatus } from '../../shared/node/status.js';
import type { Packet } from '../../shared/protocol/packet.js';

/** `nak` says that our cookie was refused. Anyone who saw the request can forge one. */
export type Authenticity = 'authentic' | 'nak' | 'forged';

export interface SealedRequest {
  server: Endpoint;
  data: Uint8Array;
  /** `packet` is `data` decoded, and already echoes the request's transmit field. */
  check(packet: Packet, data: Uint8Array): Authenticity;
}

/** Why no request can be sent. With no `cause`, keys are on their way, and the source is called back. */
export interface Unready {
  cause: string | undefined;
  /** The network refused the packet. */
  isUnsent?: boolean;
}

/** What `authdata` shows beyond the status. */
export interface AuthenticationDetails {
  algorithm: KeyType | AeadId | undefined;
  /** With NTS, the number of key exchanges that succeeded. */
  keyId: number;
  keyBits: number;
  /** Key exchanges begun since the last that succeeded. */
  attempts: number;
  cookieLength: number;
  /** A NAK has come since the last request. */
  wasRefused: boolean;
}

/** Protects one source's requests. There is no way through it that gives an unprotected one. */
export interface Authenticator {
  /** True once the server has shown that it exists, even if only by refusing. */
  readonly hasMetServer: boolean;
  /** Where the last key exchange said to ask. */
  readonly ntpServer?: Endpoint | undefined;
  seal(request: Packet): SealedRequest | Unready;
  status(): AuthenticationStatus;
  details(): AuthenticationDetails;
  /** Keeps what would spare the next start a handshake. */
  save(): void;
  stop(): void;
}
