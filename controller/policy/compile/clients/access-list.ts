import { isIP } from 'node:net';
import {
  allowedRanges,
  rangeOf,
  type SubnetRule,
} from '../../../../agent/shared/config/model/access-table.js';
import { compareText, type Field } from '../../model/report.js';
import type { NodeGroup } from '../topology/groups.js';
import { hostKey } from './dependencies.js';

type Range = ReturnType<typeof rangeOf>;

/** The `allow`, `deny` and `allowHosts` of a group's nodes, read as their daemons will. */
export class AccessList {
  /** The entries of `allowHosts` that only DNS can explain. */
  readonly names: string[] = [];
  /** Sorted, and without overlap. */
  readonly ranges: Range[];
  readonly #rules: (SubnetRule & { range: Range; from: Field })[] = [];

  constructor({ settings }: NodeGroup) {
    const lines = [...settings.values()].filter(({ key }) => key.startsWith('access '));
    for (const { directive, from } of lines.toSorted((a, b) => compareText(a.key, b.key))) {
      const [address = '', length] = String(directive?.args[0]).split('/');
      const family = isIP(address);
      if (family !== 4 && family !== 6) {
        this.names.push(hostKey(address));
        continue;
      }
      const prefixLength = Number(length ?? (family === 4 ? 32 : 128));
      const action = directive?.name === 'deny' ? 'deny' : 'allow';
      const range = rangeOf(address, prefixLength);
      this.#rules.push({ action, all: false, subnet: { family, address, prefixLength }, range, from });
    }
    this.ranges = allowedRanges(this.#rules);
  }

  allows({ family, first: address }: Range): boolean {
    let [low, high] = [0, this.ranges.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const range = this.ranges[middle]!;
      if (range.family < family || (range.family === family && range.last < address)) low = middle + 1;
      else high = middle;
    }
    const found = this.ranges[low];
    return found?.family === family && found.first <= address;
  }

  /** The entry of `deny` that decides on an address, if one does. */
  denial({ family, first: address }: Range): { from: Field; isExact: boolean } | undefined {
    const rule = this.#rules.findLast(
      ({ range }) => range.family === family && range.first <= address && address <= range.last,
    );
    return rule?.action === 'deny'
      ? { from: rule.from, isExact: rule.range.first === rule.range.last }
      : undefined;
  }
}
