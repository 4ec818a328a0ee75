import { isHost } from '../../shared/config/model/address.js';
import type { AeadId } from '../../shared/config/model/model.js';

const CRITICAL = 0x8000;
const END = 0;
const NEXT_PROTOCOL = 1;
const ERROR = 2;
const WARNING = 3;
const AEAD = 4;
const COOKIE = 5;
const NTP_SERVER = 6;
const NTP_PORT = 7;
/** chrony's record for "I export AES-128-GCM-SIV keys as RFC 8915 says". Older servers fail on it if critical. */
const COMPLIANT_EXPORT = 1024;
const KNOWN_TYPES = new Set([
  END,
  NEXT_PROTOCOL,
  ERROR,
  WARNING,
  AEAD,
  COOKIE,
  NTP_SERVER,
  NTP_PORT,
  COMPLIANT_EXPORT,
]);
const NTP_V4 = 0;
const ERROR_NAMES = ['an unknown critical record', 'a bad request', 'an internal error'];

export const COOKIES_KEPT = 8;
const LONGEST_COOKIE = 256;

/** What an NTS-KE server has granted. */
export interface Grant {
  aead: AeadId;
  isExportCompliant: boolean;
  cookies: Uint8Array[];
  /** A name or an address. Undefined: the same server. */
  ntpServer: string | undefined;
  ntpPort: number | undefined;
}

export function isUsableCookie(cookie: Uint8Array): boolean {
  return cookie.length > 0 && cookie.length <= LONGEST_COOKIE && cookie.length % 4 === 0;
}

export function encodeKeyRequest(aeads: readonly AeadId[]): Uint8Array {
  const words = [
    [CRITICAL | NEXT_PROTOCOL, 2, NTP_V4],
    [CRITICAL | AEAD, 2 * aeads.length, ...aeads],
    aeads.includes(30) ? [COMPLIANT_EXPORT, 0] : [],
    [CRITICAL | END, 0],
  ].flat();
  return Uint8Array.from(words.flatMap((word) => [word >> 8, word & 0xff]));
}

/** Throws a clause that says what is wrong with the response. */
export function decodeGrant(response: Uint8Array, offered: readonly AeadId[]): Grant {
  const records = splitRecords(Buffer.from(response));
  const only = (type: number): Buffer | undefined => {
    const bodies = records.get(type) ?? [];
    if (bodies.length > 1) throw new Error(`the server sent record ${type} twice`);
    return bodies[0];
  };
  const error = records.get(ERROR)?.[0];
  if (error)
    throw new Error(`the server reports ${ERROR_NAMES[numberIn(error) ?? -1] ?? 'an unknown error'}`);
  if (records.has(WARNING)) throw new Error('the server sent a warning that is not understood');
  if (numberIn(only(NEXT_PROTOCOL)) !== NTP_V4) throw new Error('the server does not offer NTPv4');
  const aead = offered.find((id) => id === numberIn(only(AEAD)));
  if (!aead) throw new Error(`the server has none of the AEADs in ntsaeads (${offered.join(' ')})`);
  const cookies = (records.get(COOKIE) ?? []).filter(isUsableCookie).slice(0, COOKIES_KEPT);
  if (cookies.length === 0) throw new Error('the server sent no usable cookie');
  return {
    aead,
    isExportCompliant: records.has(COMPLIANT_EXPORT),
    cookies,
    ntpServer: hostIn(only(NTP_SERVER)),
    ntpPort: portIn(only(NTP_PORT)),
  };
}

function splitRecords(message: Buffer): Map<number, Buffer[]> {
  const records = new Map<number, Buffer[]>();
  for (let offset = 0; offset + 4 <= message.length;) {
    const word = message.readUInt16BE(offset);
    const type = word & ~CRITICAL;
    const end = offset + 4 + message.readUInt16BE(offset + 2);
    if (end > message.length) break;
    if (type === END) return records;
    if (word & CRITICAL && !KNOWN_TYPES.has(type))
      throw new Error(`the server sent the unknown critical record ${type}`);
    const bodies = records.get(type) ?? [];
    bodies.push(message.subarray(offset + 4, end));
    records.set(type, bodies);
    offset = end;
  }
  throw new Error("the server's response has no end");
}

function numberIn(body: Buffer | undefined): number | undefined {
  return body?.length === 2 ? body.readUInt16BE() : undefined;
}

function hostIn(body: Buffer | undefined): string | undefined {
  const host = body?.toString('latin1');
  if (host !== undefined && !isHost(host))
    throw new Error('the server names an NTP server that is not a host');
  return host;
}

function portIn(body: Buffer | undefined): number | undefined {
  const port = numberIn(body);
  if (body && !port) throw new Error('the server names an NTP port that is not one');
  return port;
}
