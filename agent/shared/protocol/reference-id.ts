import ipaddr from 'ipaddr.js';
import { nodeCrypto } from '../node-crypto.js';

/** 127.127.1.1, which stands for the local reference. */
export const LOCAL_REFERENCE_ID = 0x7f7f0101;
/** 127.127.1.255, while the served time is held off the true one on purpose. */
export const SMOOTHING_REFERENCE_ID = 0x7f7f01ff;

/** The IPv4 address itself, or the start of the MD5 hash of an IPv6 address. */
export function referenceIdOf(address: string): number {
  const bytes = Buffer.from(ipaddr.parse(address).toByteArray());
  return (bytes.length === 4 ? bytes : nodeCrypto().createHash('md5').update(bytes).digest()).readUInt32BE(0);
}

/** The four letters of a kiss-o'-death, or undefined if the id is not four capitals. */
export function kissCodeOf(referenceId: number): string | undefined {
  const code = String.fromCharCode(...[24, 16, 8, 0].map((shift) => (referenceId >>> shift) & 0xff));
  return /^[A-Z]{4}$/.test(code) ? code : undefined;
}
