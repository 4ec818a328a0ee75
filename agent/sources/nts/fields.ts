import { type AeadKey, AEADS, type Crypto } from '../../platform/crypto.js';
import { encodePacket, type ExtensionField, type Packet } from '../../shared/protocol/packet.js';
import { isUsableCookie } from './records.js';

const UNIQUE_ID = 0x0104;
const COOKIE = 0x0204;
const PLACEHOLDER = 0x0304;
const AUTHENTICATOR = 0x0404;
const FIELD_HEADER = 4;
/** Keeps a request within what servers read and what paths carry whole. */
const COOKIE_FIELDS_BUDGET = 864;

export const UNIQUE_ID_LENGTH = 32;

export interface RequestParts {
  uniqueId: Uint8Array;
  cookie: Uint8Array;
  /** How many cookies the reply should bring. */
  wanted: number;
  key: AeadKey;
  nonce: Uint8Array;
}

export function nonceLengthOf({ aead }: AeadKey): number {
  return AEADS[aead].nonceLength;
}

/** Adds the NTS fields of RFC 8915. Nonces and tags are whole words, so nothing needs padding. */
export function sealRequest(crypto: Crypto, request: Packet, parts: RequestParts): Uint8Array {
  const { uniqueId, cookie, wanted, key, nonce } = parts;
  const room = Math.floor(COOKIE_FIELDS_BUDGET / (FIELD_HEADER + cookie.length));
  const placeholder = { type: PLACEHOLDER, body: new Uint8Array(cookie.length) };
  const extensions = [
    ...request.extensions,
    { type: UNIQUE_ID, body: uniqueId },
    { type: COOKIE, body: cookie },
    ...Array.from({ length: Math.min(wanted, room) - 1 }, () => placeholder),
  ];
  const tag = crypto.seal(key, nonce, encodePacket({ ...request, version: 4, extensions }), new Uint8Array());
  const body = Buffer.concat([Uint8Array.of(0, nonce.length, 0, tag.length), nonce, tag]);
  return encodePacket({ ...request, version: 4, extensions: [...extensions, { type: AUTHENTICATOR, body }] });
}

export function echoesId(reply: Packet, uniqueId: Uint8Array): boolean {
  return reply.extensions.some(({ type, body }) => type === UNIQUE_ID && Buffer.from(body).equals(uniqueId));
}

/** The new cookies, or undefined if the reply is not authentic from its first byte to its last. */
export function openReply(
  crypto: Crypto,
  reply: Packet,
  data: Uint8Array,
  key: AeadKey,
): Uint8Array[] | undefined {
  const last = reply.extensions.at(-1);
  if (last?.type !== AUTHENTICATOR || reply.mac) return undefined;
  const body = Buffer.from(last.body);
  const [nonceLength, sealedLength] = [body.readUInt16BE(0), body.readUInt16BE(2)];
  const sealedAt = 4 + 4 * Math.ceil(nonceLength / 4);
  if (sealedAt + sealedLength > body.length) return undefined;
  const associated = data.subarray(0, data.length - FIELD_HEADER - body.length);
  const sealed = body.subarray(sealedAt, sealedAt + sealedLength);
  const plaintext = crypto.open(key, body.subarray(4, 4 + nonceLength), associated, sealed);
  return (
    plaintext &&
    splitFields(Buffer.from(plaintext))
      ?.filter((field) => field.type === COOKIE && isUsableCookie(field.body))
      .map((field) => field.body)
  );
}

function splitFields(plaintext: Buffer): ExtensionField[] | undefined {
  const fields: ExtensionField[] = [];
  for (let offset = 0; offset < plaintext.length;) {
    const length = offset + FIELD_HEADER <= plaintext.length ? plaintext.readUInt16BE(offset + 2) : 0;
    if (length < FIELD_HEADER || length % 4 !== 0 || offset + length > plaintext.length) return undefined;
    fields.push({
      type: plaintext.readUInt16BE(offset),
      body: plaintext.subarray(offset + FIELD_HEADER, offset + length),
    });
    offset += length;
  }
  return fields;
}
