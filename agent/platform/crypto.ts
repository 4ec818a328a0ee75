import type { AeadId } from '../shared/config/model/model.js';

export const AEADS: Record<AeadId, { name: string; keyLength: number; nonceLength: number }> = {
  15: { name: 'AES-SIV-CMAC-256', keyLength: 32, nonceLength: 16 },
  16: { name: 'AES-SIV-CMAC-384', keyLength: 48, nonceLength: 16 },
  17: { name: 'AES-SIV-CMAC-512', keyLength: 64, nonceLength: 16 },
  30: { name: 'AES-128-GCM-SIV', keyLength: 16, nonceLength: 12 },
};

export interface AeadKey {
  aead: AeadId;
  secret: Uint8Array;
}

/** The key types of a chrony key file. */
export const KEY_TYPES = [
  'MD5',
  'SHA1',
  'SHA256',
  'SHA384',
  'SHA512',
  'SHA3-224',
  'SHA3-256',
  'SHA3-384',
  'SHA3-512',
  'TIGER',
  'WHIRLPOOL',
  'AES128',
  'AES256',
] as const;

/** The types that only ntpd's key file has. */
export const NTPD_KEY_TYPES = [
  'SHA224',
  'SHA512-224',
  'SHA512-256',
  'RIPEMD160',
  'SM3',
  'BLAKE2B512',
  'BLAKE2S256',
  'AES192',
] as const;
export type KeyType = (typeof KEY_TYPES)[number] | (typeof NTPD_KEY_TYPES)[number];

/** The bytes that a cipher's key must have. A hash takes any number. */
export const CIPHER_KEY_BYTES: Partial<Record<KeyType, number>> = { AES128: 16, AES192: 24, AES256: 32 };

export interface SymmetricKey {
  id: number;
  type: KeyType;
  secret: Uint8Array;
  /** Digests are cut to this many bytes, in every version of NTP. */
  longestDigest?: number;
}

/** The addon's ciphers, which the serving threads use too. They do no I/O, so both platforms share them. */
export interface Crypto {
  /** The ciphertext with its tag. */
  seal(key: AeadKey, nonce: Uint8Array, associated: Uint8Array, plaintext: Uint8Array): Uint8Array;
  /** Undefined for anything that is not authentic, a nonce of the wrong length included. */
  open(key: AeadKey, nonce: Uint8Array, associated: Uint8Array, sealed: Uint8Array): Uint8Array | undefined;
  /** Whether this Node's OpenSSL has the hash or cipher. */
  offers(type: KeyType): boolean;
  /** hash(key, message) or AES-CMAC, whole unless the key has a `longestDigest`. */
  digest(key: SymmetricKey, message: Uint8Array): Uint8Array;
}
