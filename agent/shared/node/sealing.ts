import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type JsonWebKey,
} from 'node:crypto';
import { compactDecrypt } from 'jose/jwe/compact/decrypt';
import { CompactEncrypt } from 'jose/jwe/compact/encrypt';
import type { RingDelivery } from './key-ring.js';

const ALGORITHMS = { alg: 'ECDH-ES', enc: 'A256GCM' } as const;
const COORDINATE = /^[\w-]{43}$/;

/** A point on P-256, as a JWK. */
export interface PublicKey {
  kty: 'EC';
  crv: 'P-256';
  x: string;
  y: string;
}

export type PrivateKey = PublicKey & { d: string };

/** What is sealed. It says what it belongs to, so that it cannot be moved to another node or revision. */
export type Sealed =
  | { node: string; revision: string; secrets: Record<string, string> }
  | { node: string; rings: RingDelivery[] };

export function generatePrivateKey(): PrivateKey {
  return generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({
    format: 'jwk',
  }) as PrivateKey;
}

/** The public part of a JWK, or undefined if it is not a sound key of our kind. */
export function publicKeyOf(value: unknown): PublicKey | undefined {
  const { kty, crv, x, y } = (value ?? {}) as Record<string, unknown>;
  if (kty !== 'EC' || crv !== 'P-256' || typeof x !== 'string' || typeof y !== 'string') return undefined;
  if (!COORDINATE.test(x) || !COORDINATE.test(y)) return undefined;
  try {
    createPublicKey({ key: { kty, crv, x, y }, format: 'jwk' });
    return { kty, crv, x, y };
  } catch {
    return undefined;
  }
}

/** As in RFC 7638. */
export function thumbprintOf({ crv, kty, x, y }: PublicKey): string {
  return createHash('sha256').update(JSON.stringify({ crv, kty, x, y })).digest('base64url');
}

/** A compact JWE that only the holder of the private key can read. Each call gives another text. */
export function seal(key: PublicKey, content: Sealed): Promise<string> {
  return new CompactEncrypt(Buffer.from(JSON.stringify(content)))
    .setProtectedHeader(ALGORITHMS)
    .encrypt(createPublicKey({ key: { ...key }, format: 'jwk' }));
}

/** The caller checks what comes out. Errors never quote it. */
export async function unseal(key: PrivateKey, jwe: string): Promise<Record<string, unknown>> {
  try {
    const { plaintext } = await compactDecrypt(
      jwe,
      createPrivateKey({ key: { ...key } as JsonWebKey, format: 'jwk' }),
      {
        keyManagementAlgorithms: [ALGORITHMS.alg],
        contentEncryptionAlgorithms: [ALGORITHMS.enc],
      },
    );
    return { ...(JSON.parse(Buffer.from(plaintext).toString()) as object) };
  } catch {
    throw new Error("it is damaged, or is not sealed to this node's key");
  }
}
