// NTP over PTP: the packet travels as the one TLV of a unicast Delay_Req message.
import type { Seconds } from '../time.js';

const PREFIX_LENGTH = 48;
const SYNC = 0;
const DELAY_REQUEST = 1;
const VERSION = { 2.0: 2, 2.1: 0x12 };
const UNICAST = 0x0400;
const NTP_TLV = 0x2023;

export function wrapInPtp(packet: Uint8Array, domain: number): Uint8Array {
  const prefix = Buffer.alloc(PREFIX_LENGTH);
  prefix.set([DELAY_REQUEST, VERSION[2.0], 0, 0, domain]);
  prefix.writeUInt16BE(PREFIX_LENGTH + packet.length, 2);
  prefix.writeUInt16BE(UNICAST, 6);
  prefix.writeUInt16BE(NTP_TLV, 44);
  prefix.writeUInt16BE(packet.length, 46);
  return Buffer.concat([prefix, packet]);
}

/** Undefined for any other PTP message, and for another domain. */
export function unwrapPtp(
  data: Uint8Array,
  domain: number,
): { packet: Uint8Array; correction: Seconds } | undefined {
  const message = Buffer.from(data);
  const isOurs =
    message.length >= PREFIX_LENGTH &&
    (message[0] === SYNC || message[0] === DELAY_REQUEST) &&
    (message[1] === VERSION[2.0] || (message[1] === VERSION[2.1] && message[5] === 0)) &&
    message.readUInt16BE(2) === message.length &&
    message[4] === domain &&
    message.readUInt16BE(6) === UNICAST &&
    message.readUInt16BE(44) === NTP_TLV &&
    message.readUInt16BE(46) === message.length - PREFIX_LENGTH;
  if (!isOurs) return undefined;
  return { packet: data.subarray(PREFIX_LENGTH), correction: Number(message.readBigInt64BE(8)) / 65536e9 };
}
