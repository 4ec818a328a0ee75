/** Items with one key. A rule that cannot tell them apart runs once for all of them. */
export class Subset<Item extends { index: number }> {
  private items = new Set<Item>();
  private first: Item | undefined;
  private highestIndex = -1;
  private isSorted = true;

  constructor(readonly key: string) {}

  get size(): number {
    return this.items.size;
  }

  /** Stands for all the items. It stays the same for as long as it belongs here. */
  get example(): Item {
    return (this.first ??= this.items.values().next().value!);
  }

  inOrder(): Iterable<Item> {
    if (!this.isSorted) this.items = new Set([...this.items].toSorted(byIndex));
    this.isSorted = true;
    return this.items;
  }

  add(item: Item): void {
    this.items.add(item);
    this.isSorted &&= item.index > this.highestIndex;
    this.highestIndex = Math.max(this.highestIndex, item.index);
  }

  delete(item: Item): void {
    this.items.delete(item);
    if (this.first === item) this.first = undefined;
  }
}

/** Keeps items sorted into subsets by a key that changes. Moving an item takes constant time. */
export class Partition<Item extends { index: number }> {
  private readonly byKey = new Map<string, Subset<Item>>();
  private readonly byIndex: (Subset<Item> | undefined)[];

  constructor(size: number) {
    this.byIndex = Array.from({ length: size });
  }

  place(item: Item, key: string): void {
    const before = this.byIndex[item.index];
    if (before?.key === key) return;
    before?.delete(item);
    if (before?.size === 0) this.byKey.delete(before.key);
    let subset = this.byKey.get(key);
    if (!subset) this.byKey.set(key, (subset = new Subset(key)));
    subset.add(item);
    this.byIndex[item.index] = subset;
  }

  subsetOf(item: Item): Subset<Item> {
    return this.byIndex[item.index]!;
  }

  subsets(): Subset<Item>[] {
    return [...this.byKey.values()];
  }
}

export function byIndex(a: { index: number }, b: { index: number }): number {
  return a.index - b.index;
}

/** Packs flags into a part of a key. */
export function bitsOf(flags: unknown[]): number {
  return flags.reduce<number>((bits, flag) => 2 * bits + (flag ? 1 : 0), 0);
}
