import ipaddr from 'ipaddr.js';
import { REPLY_FLAGS, type RestrictZone } from '../platform/serving-restrictions.js';
import { ADDRESS_BITS, type AddressRange, rangeOf } from '../shared/config/model/access-table.js';
import type { RestrictFlag } from '../shared/config/model/model-ntpd.js';
import type { Endpoint, Family } from '../shared/endpoint.js';

const NTP_PORT = 123;

/** A `restrict` line whose target is known as a subnet. */
export interface RestrictEntry {
  family: Family;
  address: string;
  prefixLength: number;
  isPortSpecific: boolean;
  /** It comes from `restrict source`. */
  isSource: boolean;
  flags: RestrictFlag[];
}

type Span = RestrictEntry & AddressRange;

interface Zone extends AddressRange {
  flags: RestrictFlag[];
  flagsFromNtpPort: RestrictFlag[];
}

/** Finds the most specific entry for an address: the longest prefix, and of two such the one with `ntpport`. */
export class RestrictTable {
  /** One for each subnet and port rule, the general before the specific. */
  readonly entries: RestrictEntry[];
  readonly #zones: Zone[];

  constructor(entries: RestrictEntry[]) {
    const spans = merge(entries).toSorted(
      (one, other) =>
        one.family - other.family ||
        Number(one.first - other.first) ||
        one.prefixLength - other.prefixLength ||
        Number(one.isPortSpecific) - Number(other.isPortSpecific),
    );
    this.entries = spans;
    this.#zones = [...flatten(spans, 4), ...flatten(spans, 6)];
  }

  flagsOf({ address, port }: Endpoint): RestrictFlag[] {
    const { family, first: value } = rangeOf(address);
    const zone = this.#zones.find((each) => each.family === family && value <= each.last)!;
    return port === NTP_PORT ? zone.flagsFromNtpPort : zone.flags;
  }

  zones(): RestrictZone[] {
    return this.#zones.map(({ family, first, flags, flagsFromNtpPort }) => ({
      family,
      first,
      flagBits: toBits(flags),
      flagBitsFromNtpPort: toBits(flagsFromNtpPort),
    }));
  }

  /** Those who can get the time in some way. */
  allowed(): AddressRange[] {
    return this.#zones
      .filter(({ flags, flagsFromNtpPort }) => isServed(flags) || isServed(flagsFromNtpPort))
      .map(({ family, first, last }) => ({ family, first, last }));
  }
}

function isServed(flags: RestrictFlag[]): boolean {
  return !flags.includes('ignore') && !flags.includes('noserve');
}

function toBits(flags: RestrictFlag[]): number {
  return REPLY_FLAGS.reduce((bits, flag, bit) => (flags.includes(flag) ? bits | (1 << bit) : bits), 0);
}

/** A name may stand for an address that another line names too. */
function merge(entries: RestrictEntry[]): Span[] {
  const spans = new Map<string, Span>();
  for (const entry of entries) {
    const range = rangeOf(entry.address, entry.prefixLength);
    const key = `${range.family} ${range.first} ${range.last} ${entry.isPortSpecific}`;
    const flags = [...new Set([...(spans.get(key)?.flags ?? []), ...entry.flags])];
    spans.set(key, { ...entry, ...range, address: textOf(range), flags });
  }
  return [...spans.values()];
}

function textOf({ family, first }: AddressRange): string {
  const bytes = Buffer.from(first.toString(16).padStart(ADDRESS_BITS[family] / 4, '0'), 'hex');
  return ipaddr.fromByteArray([...bytes]).toString();
}

/** Subnets nest or are apart, so those that hold an address form a stack. */
function flatten(sorted: Span[], family: Family): Zone[] {
  const spans = sorted.filter((span) => span.family === family);
  const end = 1n << BigInt(ADDRESS_BITS[family]);
  const edges = [...new Set([0n, end, ...spans.flatMap(({ first, last }) => [first, last + 1n])])].toSorted(
    (one, other) => Number(one - other),
  );
  let open: Span[] = [];
  let next = 0;
  return edges.slice(0, -1).map((first, index) => {
    open = open.filter(({ last }) => last >= first);
    while (spans[next]?.first === first) open.push(spans[next++]!);
    return {
      family,
      first,
      last: edges[index + 1]! - 1n,
      flags: open.findLast(({ isPortSpecific }) => !isPortSpecific)?.flags ?? ['ignore'],
      flagsFromNtpPort: open.at(-1)?.flags ?? ['ignore'],
    };
  });
}
