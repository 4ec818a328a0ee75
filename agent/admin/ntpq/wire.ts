// NTP's control messages, as in RFC 9327.
import { timingSafeEqual } from 'node:crypto';
import type { Crypto, SymmetricKey } from '../../platform/crypto.js';

export const MODE_CONTROL = 6;
export const FRAGMENT_SIZE = 468;
/** ntpq puts no more than this many together. */
export const MAX_FRAGMENTS = 32;
const HEADER_SIZE = 12;
const DIGEST_SIZES = [16, 20];
const [RESPONSE, ERROR, MORE, OPCODE] = [0x80, 0x40, 0x20, 0x1f];

const ERROR_CODES = {
  permission: 1,
  format: 2,
  opcode: 3,
  unknownAssociation: 4,
  unknownVariable: 5,
  badValue: 6,
  prohibited: 7,
};

/** Thrown to answer with an error. */
export class ControlRefusal extends Error {
  constructor(readonly reason: keyof typeof ERROR_CODES) {
    super(reason);
  }
}

export interface ControlRequest {
  version: number;
  opcode: number;
  sequence: number;
  association: number;
  text: string;
  mac: { keyId: number; covered: Uint8Array; digest: Uint8Array } | undefined;
}

export interface ControlAnswer {
  status: number;
  data: Uint8Array;
}

/** Undefined for all but a whole request in one datagram. Never answering a response rules out loops. */
export function decodeRequest(datagram: Uint8Array): ControlRequest | undefined {
  const data = Buffer.from(datagram.buffer, datagram.byteOffset, datagram.byteLength);
  if (data.length < HEADER_SIZE) return undefined;
  const [version, flags] = [(data[0]! >> 3) & 7, data[1]!];
  const end = HEADER_SIZE + data.readUInt16BE(10);
  const isWhole = data.readUInt16BE(8) === 0 && end <= Math.min(data.length, HEADER_SIZE + FRAGMENT_SIZE);
  if (!isWhole || flags > OPCODE || version < 1 || version > 4) return undefined;
  // Clients differ in how far they pad before the key id.
  const macAt = [roundUp(end, 8), roundUp(end, 4)].find(
    (at) =>
      DIGEST_SIZES.includes(data.length - at - 4) &&
      data.readUInt32BE(at) >>> 16 === 0 &&
      data.readUInt32BE(at) !== 0,
  );
  return {
    version,
    opcode: flags,
    sequence: data.readUInt16BE(2),
    association: data.readUInt16BE(6),
    text: data.toString('latin1', HEADER_SIZE, end),
    mac:
      macAt === undefined
        ? undefined
        : {
            keyId: data.readUInt32BE(macAt),
            covered: data.subarray(0, macAt),
            digest: data.subarray(macAt + 4),
          },
  };
}

export function isSignedWith({ mac }: ControlRequest, key: SymmetricKey, crypto: Crypto): boolean {
  if (!mac) return false;
  const expected = digestOf(mac.covered, key, crypto);
  return expected.length === mac.digest.length && timingSafeEqual(expected, mac.digest);
}

/** The datagrams of an answer, in order. With a key, each is signed. */
export function encodeAnswer(
  request: ControlRequest,
  answer: ControlAnswer | ControlRefusal,
  { leap, key, crypto }: { leap: number; key: SymmetricKey | undefined; crypto: Crypto },
): Uint8Array[] {
  const isError = answer instanceof ControlRefusal;
  const { status, data } = isError ? { status: ERROR_CODES[answer.reason] << 8, data: Buffer.of() } : answer;
  const count = Math.max(1, Math.ceil(data.length / FRAGMENT_SIZE));
  return Array.from({ length: count }, (_, index) => {
    const part = data.subarray(index * FRAGMENT_SIZE, (index + 1) * FRAGMENT_SIZE);
    const fragment = Buffer.alloc(roundUp(HEADER_SIZE + part.length, key ? 8 : 4));
    fragment[0] = (leap << 6) | (request.version << 3) | MODE_CONTROL;
    fragment[1] = RESPONSE | (isError ? ERROR : 0) | (index < count - 1 ? MORE : 0) | request.opcode;
    const words = [request.sequence, status, request.association, index * FRAGMENT_SIZE, part.length];
    fragment.set(encodeWords(words), 2);
    fragment.set(part, HEADER_SIZE);
    return key
      ? Buffer.concat([fragment, encodeWords([0, key.id]), digestOf(fragment, key, crypto)])
      : fragment;
  });
}

export function encodeWords(words: number[]): Uint8Array {
  return Uint8Array.from(words.flatMap((word) => [word >> 8, word & 0xff]));
}

function digestOf(message: Uint8Array, key: SymmetricKey, crypto: Crypto): Uint8Array {
  return crypto.digest(key, message).subarray(0, Math.max(...DIGEST_SIZES));
}

function roundUp(size: number, unit: number): number {
  return Math.ceil(size / unit) * unit;
}
