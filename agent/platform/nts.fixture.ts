// The client's side of NTS on @noble/ciphers, so that it shares no code with the server under test.
import { randomBytes } from 'node:crypto';
import { aessiv, gcmsiv } from '@noble/ciphers/aes.js';
import type { AeadId } from '../shared/config/model/model.js';
import { type AeadKey, AEADS } from './crypto.js';
import type { CookieKey, CookieKeys } from './key-exchange.js';
import { decode, request } from './serving.fixture.js';

export const hex = (text: string) => Buffer.from(text.replace(/\s/g, ''), 'hex');
export const toHex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
export const counting = (first: number, length: number) =>
  Buffer.from(Array.from({ length }, (_, step) => first + step));
export const NOTHING = Buffer.alloc(0);
export const VECTOR_HEADER = Buffer.concat([hex('23'), Buffer.alloc(39), counting(1, 8)]);
export const [UNIQUE_ID, COOKIE, PLACEHOLDER, AUTHENTICATOR] = [0x0104, 0x0204, 0x0304, 0x0404];

const cipher = ({ aead, secret }: AeadKey, nonce: Uint8Array, associated: Uint8Array) =>
  aead !== 30 ? aessiv(secret, associated, nonce) : gcmsiv(secret, nonce, associated);
const pair = (first: number, second: number) => Buffer.from([first >> 8, first, second >> 8, second]);
const padded = (bytes: Uint8Array) => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);

export const field = (type: number, body: Uint8Array) => Buffer.concat([pair(type, 4 + body.length), body]);

export const cookieKey = (id: number, aead: AeadId = 15): CookieKey => ({
  id,
  aead,
  secret: randomBytes(AEADS[aead].keyLength),
});

/** The first key is the current one. */
export const ringOf = (...keys: CookieKey[]): CookieKeys => ({
  keys,
  currentId: keys[0].id,
  notAfter: undefined,
});

function fieldsOf(bytes: Buffer): { type: number; body: Buffer }[] {
  if (bytes.length === 0) return [];
  const length = bytes.readUInt16BE(2);
  return [
    { type: bytes.readUInt16BE(0), body: bytes.subarray(4, length) },
    ...fieldsOf(bytes.subarray(length)),
  ];
}

export class NtsSession {
  readonly uniqueId = field(UNIQUE_ID, Buffer.alloc(32, 0x55));
  readonly toServer: AeadKey;
  readonly toClient: AeadKey;

  constructor(readonly aead: AeadId = 15) {
    this.toServer = { aead, secret: counting(0x40, AEADS[aead].keyLength) };
    this.toClient = { aead, secret: counting(0x60, AEADS[aead].keyLength) };
  }

  cookie(key: CookieKey, nonce: Uint8Array = randomBytes(AEADS[key.aead].nonceLength)) {
    const sealed = cipher(key, nonce, NOTHING).encrypt(
      Buffer.concat([this.toServer.secret, this.toClient.secret]),
    );
    return Buffer.concat([pair(key.id >>> 16, key.id), nonce, sealed]);
  }

  request(cookie: Uint8Array, placeholders = 0) {
    const extra = Array.from({ length: placeholders }, () => field(PLACEHOLDER, Buffer.alloc(cookie.length)));
    return this.sign([this.uniqueId, field(COOKIE, cookie), ...extra]);
  }

  sign(
    fields: Uint8Array[],
    { header = request(), encrypted = NOTHING, nonceLength = AEADS[this.aead].nonceLength, padding = 0 } = {},
  ) {
    const [associated, nonce] = [Buffer.concat([header, ...fields]), randomBytes(nonceLength)];
    const sealed = cipher(this.toServer, nonce, associated).encrypt(encrypted);
    const body = [pair(nonce.length, sealed.length), padded(nonce), padded(sealed), Buffer.alloc(padding)];
    return Buffer.concat([associated, field(AUTHENTICATOR, Buffer.concat(body))]);
  }

  /** Throws unless the reply is authentic. */
  read(bytes: Uint8Array) {
    const reply = Buffer.from(bytes);
    const fields = fieldsOf(reply.subarray(48));
    const { body } = fields.at(-1);
    const nonceEnd = 4 + body.readUInt16BE(0);
    const sealedEnd = nonceEnd + body.readUInt16BE(2);
    const nonce = body.subarray(4, nonceEnd);
    const peer = cipher(this.toClient, nonce, reply.subarray(0, -4 - body.length));
    const decrypted = fieldsOf(Buffer.from(peer.decrypt(body.subarray(nonceEnd, sealedEnd))));
    const cookies = decrypted.filter(({ type }) => type === COOKIE).map((each) => each.body);
    return { ...decode(reply), fields, nonce, cookies, padding: body.subarray(sealedEnd) };
  }
}
