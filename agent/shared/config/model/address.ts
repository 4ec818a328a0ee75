import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { Family } from '../../endpoint.js';
import type { AccessTarget, Subnet } from './model.js';

const LONGEST_HOST_NAME = 254;

/** An IP address with no zone, in canonical text. */
export function parseAddress(text: string): { family: Family; address: string } | undefined {
  const family = isIP(text);
  if ((family !== 4 && family !== 6) || text.includes('%')) return undefined;
  return { family, address: ipaddr.parse(text).toString() };
}

/** A name whose last label is a number is a mistyped address, which a resolver might read in its own way. */
function isHostName(text: string): boolean {
  return (
    text.length <= LONGEST_HOST_NAME &&
    /^(\w[\w-]{0,62}\.)*\w[\w-]{0,62}\.?$/.test(text) &&
    !/(^|\.)\d+\.?$/.test(text)
  );
}

/** Whether `text` is a host name or an IP address. */
export function isHost(text: string): boolean {
  return isIP(text) !== 0 || isHostName(text);
}

/** Reads `192.0.2.1`, `192.0.2.0/24`, `192.0.2`, `10/8`, `2001:db8::/32` or a host name. */
export function parseAccessTarget(text: string): AccessTarget | undefined {
  if (isHostName(text)) return { kind: 'host', name: text };
  const [, base = '', length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const prefixLength = length === undefined ? undefined : Number(length);
  if (parseAddress(base)?.family === 6)
    return subnet(6, ipaddr.parse(base).toByteArray(), prefixLength ?? 128);
  if (!/^\d{1,3}(\.\d{1,3}){0,3}$/.test(base)) return undefined;
  const octets = base.split('.').map(Number);
  if (octets.some((octet) => octet > 255)) return undefined;
  return subnet(4, [...octets, 0, 0, 0].slice(0, 4), prefixLength ?? 8 * octets.length);
}

function subnet(family: Family, bytes: number[], prefixLength: number): Subnet | undefined {
  if (prefixLength > 8 * bytes.length) return undefined;
  const masked = bytes.map(
    (byte, index) => byte & (0xff00 >> Math.min(8, Math.max(0, prefixLength - 8 * index))),
  );
  const address = ipaddr.fromByteArray(masked).toString();
  return { kind: 'subnet', family, address, prefixLength };
}

/** Whether two names or addresses are the same one, however each is spelt. */
export function sameHost(first: string, second: string): boolean {
  const [a, b] = [first, second].map((host) => parseAddress(host)?.address ?? host.toLowerCase());
  return a === b;
}
