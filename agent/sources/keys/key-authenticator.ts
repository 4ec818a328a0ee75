import type { Crypto, SymmetricKey } from '../../platform/crypto.js';
import type { Endpoint } from '../../shared/endpoint.js';
import { nodeCrypto } from '../../shared/node-crypto.js';
import type { AuthenticationStatus } from '../../shared/node/status.js';
import { encodePacket, type Packet } from '../../shared/protocol/packet.js';
import type { AuthenticationDetails, Authenticator, SealedRequest, Unready } from './authenticator.js';

/** Version 4 has no room for more: anything longer would be read as an extension field. */
const LONGEST_V4_DIGEST = 20;

export interface KeyAuthenticatorOptions {
  crypto: Crypto;
  server: Endpoint;
  keyId: number;
  /** Undefined: 3 for a digest that version 4 would cut short, and otherwise 4. */
  version: number | undefined;
  findKey: (id: number) => SymmetricKey | string;
}

/** Authenticates with a key that both sides have in their key files. */
export class KeyAuthenticator implements Authenticator {
  readonly hasMetServer = false;
  private key: SymmetricKey | undefined;
  private rejected = 0;

  constructor(private readonly options: KeyAuthenticatorOptions) {}

  seal(request: Packet): SealedRequest | Unready {
    const { crypto, server, keyId, findKey } = this.options;
    const key = findKey(keyId);
    if (typeof key === 'string') return { cause: key };
    this.key = key;
    const isLong = crypto.digest(key, new Uint8Array()).length > LONGEST_V4_DIGEST;
    const packet = { ...request, version: this.options.version ?? (isLong ? 3 : 4) };
    const mac = { keyId, digest: this.digest(key, encodePacket(packet), packet.version) };
    return {
      server,
      data: encodePacket({ ...packet, mac }),
      check: (reply, data) => {
        if (this.verifies(key, reply, data)) return 'authentic';
        this.rejected++;
        return 'forged';
      },
    };
  }

  status(): AuthenticationStatus {
    const { key, rejected } = this;
    const { keyId } = this.options;
    return {
      mode: 'key',
      algorithm: key?.type ?? null,
      keyId,
      handshakes: 0,
      sinceHandshake: null,
      cookies: 0,
      naks: 0,
      rejected,
    };
  }

  details(): AuthenticationDetails {
    const { keyId, findKey } = this.options;
    const found = findKey(keyId);
    const key = typeof found === 'string' ? undefined : found;
    const keyBits = 8 * (key?.secret.length ?? 0);
    return { algorithm: key?.type, keyId, keyBits, attempts: 0, cookieLength: 0, wasRefused: false };
  }

  /** The key file is all the state that there is. */
  save(): void {}

  stop(): void {}

  private digest(key: SymmetricKey, message: Uint8Array, version: number): Uint8Array {
    return this.options.crypto
      .digest(key, message)
      .subarray(0, version === 4 ? LONGEST_V4_DIGEST : undefined);
  }

  private verifies(key: SymmetricKey, { mac, version }: Packet, data: Uint8Array): boolean {
    if (mac?.keyId !== key.id) return false;
    const expected = this.digest(key, data.subarray(0, data.length - 4 - mac.digest.length), version);
    return expected.length === mac.digest.length && nodeCrypto().timingSafeEqual(expected, mac.digest);
  }
}
