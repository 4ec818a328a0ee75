import type { Seconds } from '../time.js';
import type { NtpTimestamp } from './timestamp.js';

const HEADER_LENGTH = 48;
export const MODE_ACTIVE = 1;
export const MODE_PASSIVE = 2;
export const MODE_CLIENT = 3;
export const MODE_SERVER = 4;
export const LEAP_UNSYNCHRONISED = 3;
export const MAX_STRATUM = 15;

export type LeapIndicator = 0 | 1 | 2 | 3;

/** By `LeapIndicator`. */
export const LEAP_NAMES = ['normal', 'insert', 'delete', 'unsynchronised'] as const;

export interface ExtensionField {
  type: number;
  /** With its padding. */
  body: Uint8Array;
}

export interface Mac {
  keyId: number;
  digest: Uint8Array;
}

/** An NTP packet, as in RFC 5905 and RFC 7822. */
export interface Packet {
  leap: LeapIndicator;
  version: number;
  mode: number;
  stratum: number;
  poll: number;
  precision: number;
  rootDelay: Seconds;
  rootDispersion: Seconds;
  referenceId: number;
  referenceTime: NtpTimestamp;
  originTime: NtpTimestamp;
  receiveTime: NtpTimestamp;
  transmitTime: NtpTimestamp;
  extensions: ExtensionField[];
  mac: Mac | undefined;
}

const SHORT_UNIT = 0x10000;
const MIN_FIELD_LENGTH = 16;
/** In version 4, anything longer than this after the header is an extension field. */
const MAX_V4_MAC_LENGTH = 24;

function viewOf(data: Uint8Array): DataView {
  return new DataView(data.buffer, data.byteOffset, data.byteLength);
}

function toShort(duration: Seconds): number {
  return Math.min(Math.max(Math.ceil(duration * SHORT_UNIT), 0), 0xffffffff);
}

/** Extension field bodies must come padded to a multiple of four bytes. */
export function encodePacket(packet: Packet): Uint8Array {
  const fieldsLength = packet.extensions.reduce((sum, field) => sum + 4 + field.body.length, 0);
  const data = new Uint8Array(HEADER_LENGTH + fieldsLength + (packet.mac ? 4 + packet.mac.digest.length : 0));
  const view = viewOf(data);
  view.setUint8(0, (packet.leap << 6) | (packet.version << 3) | packet.mode);
  view.setUint8(1, packet.stratum);
  view.setInt8(2, packet.poll);
  view.setInt8(3, packet.precision);
  view.setUint32(4, toShort(packet.rootDelay));
  view.setUint32(8, toShort(packet.rootDispersion));
  view.setUint32(12, packet.referenceId);
  view.setBigUint64(16, packet.referenceTime);
  view.setBigUint64(24, packet.originTime);
  view.setBigUint64(32, packet.receiveTime);
  view.setBigUint64(40, packet.transmitTime);
  let offset = HEADER_LENGTH;
  for (const { type, body } of packet.extensions) {
    view.setUint16(offset, type);
    view.setUint16(offset + 2, 4 + body.length);
    data.set(body, offset + 4);
    offset += 4 + body.length;
  }
  if (packet.mac) {
    view.setUint32(offset, packet.mac.keyId);
    data.set(packet.mac.digest, offset + 4);
  }
  return data;
}

/** Returns undefined for anything that is not a well-formed packet of versions 1 to 4. */
export function decodePacket(data: Uint8Array): Packet | undefined {
  if (data.length < HEADER_LENGTH || data.length % 4 !== 0) return undefined;
  const view = viewOf(data);
  const version = (view.getUint8(0) >> 3) & 7;
  const trailer = version >= 1 && version <= 4 ? decodeTrailer(data, version) : undefined;
  if (!trailer) return undefined;
  return {
    leap: (view.getUint8(0) >> 6) as LeapIndicator,
    version,
    mode: view.getUint8(0) & 7,
    stratum: view.getUint8(1),
    poll: view.getInt8(2),
    precision: view.getInt8(3),
    rootDelay: view.getUint32(4) / SHORT_UNIT,
    rootDispersion: view.getUint32(8) / SHORT_UNIT,
    referenceId: view.getUint32(12),
    referenceTime: view.getBigUint64(16),
    originTime: view.getBigUint64(24),
    receiveTime: view.getBigUint64(32),
    transmitTime: view.getBigUint64(40),
    ...trailer,
  };
}

function decodeTrailer(data: Uint8Array, version: number): Pick<Packet, 'extensions' | 'mac'> | undefined {
  const view = viewOf(data);
  const extensions: ExtensionField[] = [];
  let offset = HEADER_LENGTH;
  const longestMac = version === 4 ? MAX_V4_MAC_LENGTH : Infinity;
  while (data.length - offset > longestMac) {
    const length = view.getUint16(offset + 2);
    if (length < MIN_FIELD_LENGTH || length % 4 !== 0 || offset + length > data.length) return undefined;
    extensions.push({ type: view.getUint16(offset), body: data.subarray(offset + 4, offset + length) });
    offset += length;
  }
  const left = data.length - offset;
  if (left === 0) return { extensions, mac: undefined };
  if (left < 4 + 16) return undefined;
  return { extensions, mac: { keyId: view.getUint32(offset), digest: data.subarray(offset + 4) } };
}
