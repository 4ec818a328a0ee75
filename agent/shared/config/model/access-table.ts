import ipaddr from 'ipaddr.js';
import { type Family, familyOf } from '../../endpoint.js';
import type { AccessRule, Subnet } from './model.js';

/** An `allow` or `deny` whose target is known as a subnet. */
export interface SubnetRule extends Pick<AccessRule, 'action' | 'all'> {
  subnet: Omit<Subnet, 'kind'>;
}

/** One entry of a table. With no verdict of its own it takes that of the entry above. */
interface Entry {
  allowed?: boolean;
  table?: Map<number, Entry>;
}

export const ADDRESS_BITS: Record<Family, number> = { 4: 32, 6: 128 };
const BITS_PER_LEVEL = 4;
const TABLE_SIZE = 2 ** BITS_PER_LEVEL;

/**
 * The addresses that the rules allow, as sorted ranges that do not overlap. The rules fill a tree of tables
 * with a level for each four bits of the address: a deeper level wins, and within a level the later rule does.
 */
export function allowedRanges(rules: SubnetRule[]): AddressRange[] {
  const roots: Record<Family, Entry> = { 4: {}, 6: {} };
  for (const rule of rules) {
    for (const entry of entriesOf(roots[rule.subnet.family], rule.subnet)) {
      entry.allowed = rule.action === 'allow';
      if (rule.all) entry.table = undefined;
    }
  }
  return [...flatten(roots[4], 4), ...flatten(roots[6], 6)];
}

export function isInRanges(ranges: AddressRange[], address: string): boolean {
  const { family, first: value } = rangeOf(address);
  return ranges.some((range) => range.family === family && range.first <= value && value <= range.last);
}

/** The subnet that holds `address`, or by default that address alone. A zone is left out. */
export function rangeOf(address: string, prefixLength?: number): AddressRange {
  const parsed = ipaddr.process(address.split('%')[0]!);
  const family = parsed.kind() === 'ipv4' ? 4 : 6;
  // An IPv4 address may be written as the end of an IPv6 one.
  const written = ADDRESS_BITS[familyOf(address)];
  const hostBits = Math.min(written - (prefixLength ?? written), ADDRESS_BITS[family]);
  const hosts = (1n << BigInt(hostBits)) - 1n;
  const value = toNumber(parsed);
  return { family, first: value & ~hosts, last: value | hosts };
}

function toNumber(address: ipaddr.IPv4 | ipaddr.IPv6): bigint {
  return address.toByteArray().reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
}

/** The entries that make up a subnet: several neighbours, if its prefix ends inside a level. */
function entriesOf(root: Entry, { family, address, prefixLength }: SubnetRule['subnet']): Entry[] {
  const value = toNumber(ipaddr.parse(address));
  const indexAt = (depth: number): number =>
    Number(BigInt.asUintN(BITS_PER_LEVEL, value >> BigInt(ADDRESS_BITS[family] - depth - BITS_PER_LEVEL)));

  let entry = root;
  let depth = 0;
  for (; depth + BITS_PER_LEVEL <= prefixLength; depth += BITS_PER_LEVEL)
    entry = below(entry, indexAt(depth));
  if (depth === prefixLength) return [entry];

  const count = 2 ** (depth + BITS_PER_LEVEL - prefixLength);
  const first = indexAt(depth) & -count;
  return Array.from({ length: count }, (_, step) => below(entry, first + step));
}

function below(parent: Entry, index: number): Entry {
  parent.table ??= new Map();
  const entry = parent.table.get(index) ?? {};
  parent.table.set(index, entry);
  return entry;
}

function flatten(root: Entry, family: Family): AddressRange[] {
  const ranges: AddressRange[] = [];
  const visit = (entry: Entry | undefined, inherited: boolean, first: bigint, size: bigint): void => {
    const allowed = entry?.allowed ?? inherited;
    if (entry?.table) {
      const part = size / BigInt(TABLE_SIZE);
      for (let index = 0; index < TABLE_SIZE; index++) {
        visit(entry.table.get(index), allowed, first + BigInt(index) * part, part);
      }
    } else if (allowed) {
      const previous = ranges.at(-1);
      if (previous?.last === first - 1n) previous.last += size;
      else ranges.push({ family, first, last: first + size - 1n });
    }
  };
  visit(root, false, 0n, 1n << BigInt(ADDRESS_BITS[family]));
  return ranges;
}

/** Addresses as integers, both ends included. */
export interface AddressRange {
  family: Family;
  first: bigint;
  last: bigint;
}
