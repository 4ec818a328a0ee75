import ipaddr from 'ipaddr.js';
import type { Subnet } from '../../../../agent/shared/config/model/model.js';

const WIDTH = { 4: 32, 6: 128 };

/** Finds the entries whose subnets hold a given one, without looking at the others. */
export class SubnetIndex<Entry extends { subnet: Subnet }> {
  private readonly byLength = new Map<string, Map<bigint, Entry>>();

  constructor(entries: Entry[] = []) {
    for (const entry of entries.toReversed()) this.set(entry);
  }

  set(entry: Entry): void {
    const { family, prefixLength } = entry.subnet;
    const key = `${family}/${prefixLength}`;
    const own = this.byLength.get(key) ?? new Map<bigint, Entry>();
    this.byLength.set(key, own.set(bitsOf(entry.subnet) >> BigInt(WIDTH[family] - prefixLength), entry));
  }

  /** The narrowest first. */
  holding(subnet: Subnet): Entry[] {
    const [bits, found]: [bigint, Entry[]] = [bitsOf(subnet), []];
    for (let length = subnet.prefixLength; length >= 0; length--) {
      const entry = this.byLength
        .get(`${subnet.family}/${length}`)
        ?.get(bits >> BigInt(WIDTH[subnet.family] - length));
      if (entry) found.push(entry);
    }
    return found;
  }
}

function bitsOf({ address }: Subnet): bigint {
  return BigInt(`0x${Buffer.from(ipaddr.parse(address).toByteArray()).toString('hex')}`);
}
