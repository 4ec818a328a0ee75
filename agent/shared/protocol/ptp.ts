// NTP over PTP: the packet travels as the one TLV of a unicast Delay_Req message.
import type { Seconds } from '../time.js';

/** The experimental form is that of chrony 4.2 to 4.8. It cannot talk to the final one. */
export type PtpForm = 'experimental' | 'final';

const TLV_VALUE_AT = 48;
const PREFIX_LENGTH = { experimental: TLV_VALUE_AT, final: 56 };
const SYNC = 0;
const DELAY_REQUEST = 1;
const VERSION = { 2.0: 2, 2.1: 0x12 };
const UNICAST = 0x0400;
const TLV_TYPES = { experimental: [0x2023], final: [0x0003, 0x8000] } as const;
/** IANA's organisation id, and the subtype of NTP. */
const NTP_ORGANISATION = 0x00005e_000001;

export function wrapInPtp(packet: Uint8Array, domain: number, form: PtpForm): Uint8Array {
  const prefix = Buffer.alloc(PREFIX_LENGTH[form]);
  prefix.set([DELAY_REQUEST, VERSION[2.0], 0, 0, domain]);
  prefix.writeUInt16BE(prefix.length + packet.length, 2);
  prefix.writeUInt16BE(UNICAST, 6);
  prefix.writeUInt16BE(TLV_TYPES[form][0], 44);
  prefix.writeUInt16BE(prefix.length + packet.length - TLV_VALUE_AT, 46);
  if (form === 'final') prefix.writeUIntBE(NTP_ORGANISATION, TLV_VALUE_AT, 6);
  return Buffer.concat([prefix, packet]);
}

function formOf(message: Buffer): PtpForm | undefined {
  const is = (form: PtpForm): boolean => TLV_TYPES[form].some((type) => type === message.readUInt16BE(44));
  if (is('experimental')) return 'experimental';
  return is('final') && message.readUIntBE(TLV_VALUE_AT, 6) === NTP_ORGANISATION ? 'final' : undefined;
}

/** Undefined for any other PTP message, and for another domain. */
export function unwrapPtp(
  data: Uint8Array,
  domain: number,
): { packet: Uint8Array; correction: Seconds } | undefined {
  const message = Buffer.from(data);
  const form = message.length >= PREFIX_LENGTH.final && formOf(message);
  const isOurs =
    form &&
    (message[0] === SYNC || message[0] === DELAY_REQUEST) &&
    (message[1] === VERSION[2.0] || (message[1] === VERSION[2.1] && message[5] === 0)) &&
    message.readUInt16BE(2) === message.length &&
    message[4] === domain &&
    message.readUInt16BE(6) === UNICAST &&
    message.readUInt16BE(46) === message.length - TLV_VALUE_AT;
  if (!isOurs) return undefined;
  return {
    packet: data.subarray(PREFIX_LENGTH[form]),
    correction: Number(message.readBigInt64BE(8)) / 65536e9,
  };
}
