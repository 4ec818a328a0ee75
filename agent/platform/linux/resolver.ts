import { lookup } from 'node:dns/promises';
import { SocketAddress } from 'node:net';
import { loadAddon } from '../../../native/addon.js';
import type { Resolver } from '../platform.js';

let pending = 0;

/** Node waits for getaddrinfo before it exits, which takes half a minute when a name server is silent. */
export function exitPastLookups(status: number): void {
  if (pending > 0) loadAddon().exitAtOnce(status);
}

function counted<Result>(lookingUp: Promise<Result>): Promise<Result> {
  pending++;
  return lookingUp.finally(() => pending--);
}

/** Goes through getaddrinfo, so /etc/hosts and nsswitch.conf apply. */
export const resolver: Resolver = {
  async lookup(name) {
    const found = name === '' ? [] : await counted(lookup(name, { all: true, order: 'verbatim' }));
    if (found.length === 0) throw Object.assign(new Error(`"${name}" has no address`), { code: 'ENOTFOUND' });
    return [
      ...new Set(found.map(({ address, family }) => (family === 6 ? canonicalIpv6(address) : address))),
    ];
  },
};

/** Node returns a literal address as it was written. */
function canonicalIpv6(text: string): string {
  const [address, ...zone] = text.split('%');
  return [new SocketAddress({ address, family: 'ipv6' }).address, ...zone].join('%');
}
