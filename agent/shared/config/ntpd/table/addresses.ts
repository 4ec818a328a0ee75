import ipaddr from 'ipaddr.js';
import { isHost, parseAccessTarget, parseAddress } from '../../model/address.js';
import type { Subnet } from '../../model/model.js';

/** Reads `name`, `name:port`, `192.0.2.1:port`, `2001:db8::1`, `[2001:db8::1]:port` or `[fe80::1]%eth0`. */
export function parseEndpoint(word: string): { host: string; port: number | undefined } | undefined {
  const [, base = word, zone = '', digits] =
    /^\[([^\]]+)\](%[\w.-]+)?(?::(\d+))?$/.exec(word) ?? /^([^:]+)():(\d+)$/.exec(word) ?? [];
  const port = digits === undefined ? undefined : Number(digits);
  if (!isHost(base + zone) || port === 0 || (port ?? 0) > 65_535) return undefined;
  return { host: base + zone, port };
}

/** A whole address, in brackets or not, with or without a prefix length. */
export function parseSubnet(word: string): Subnet | undefined {
  const bare = word.replace(/^\[([^\]]+)\]/, '$1');
  const target = parseAddress(bare.split('/')[0]!) && parseAccessTarget(bare);
  return target?.kind === 'subnet' ? target : undefined;
}

/** Undefined also for a mask with gaps, which no subnet stands for. */
export function parseMask(word: string): Pick<Subnet, 'family' | 'prefixLength'> | undefined {
  const mask = word.includes('/') ? undefined : parseSubnet(word);
  const prefixLength = mask ? ipaddr.parse(mask.address).prefixLengthFromSubnetMask() : null;
  return mask && prefixLength !== null ? { family: mask.family, prefixLength } : undefined;
}

export function contains(outer: Subnet, { family, address }: Subnet): boolean {
  return (
    outer.family === family && parseSubnet(`${address}/${outer.prefixLength}`)?.address === outer.address
  );
}

export function isMulticast(host: string): boolean {
  return parseAddress(host) !== undefined && ipaddr.parse(host).range() === 'multicast';
}

/** The driver and unit that 127.127.TYPE.UNIT stands for. */
export function parseClockAddress(word: string): { type: number; unit: number } | undefined {
  const [, type, unit] = /^127\.127\.(\d{1,3})\.(\d{1,3})$/.exec(word) ?? [];
  return type === undefined ? undefined : { type: Number(type), unit: Number(unit) };
}
