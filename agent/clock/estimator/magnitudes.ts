/** The first guess comes from this share of the values, the smallest, but from no fewer than so many. */
const SMALLEST = { share: 1 / 16, count: 5 };
/** Values above so many times the usual are left out of it. */
const TRIM = 5;
/** The usual size is at most so many times the mean of the latest few, so that it falls quickly. */
const RECENT = [
  { count: 8, factor: 3 },
  { count: 24, factor: 1.7 },
];

/** When the latest few are smaller by this factor, congestion has ended, and the earlier ones say nothing. */
const CALM = { count: 8, factor: 8 };

/** The sizes of some quantity's latest values, summed up in ways that wild ones cannot spoil. */
export class Magnitudes {
  median = 0;
  /** The mean of the ordinary values, even if most are wild. */
  usual = 0;
  private readonly sizes: number[] = [];
  private readonly sorted: number[] = [];

  constructor(private readonly window: number) {}

  get count(): number {
    return this.sizes.length;
  }

  add(value: number): void {
    const { sizes, sorted } = this;
    const size = Math.abs(value);
    sizes.push(size);
    sorted.splice(this.rankOf(size), 0, size);
    if (sizes.length > this.window) sorted.splice(this.rankOf(sizes.shift()!), 1);
    if (sizes.length > CALM.count && CALM.factor * this.latest(CALM.count) < this.usual)
      return this.keep(CALM.count);
    this.median = sorted[sorted.length >> 1]!;
    const rank = Math.min(
      Math.max(Math.floor(SMALLEST.share * sorted.length), SMALLEST.count),
      sorted.length - 1,
    );
    // As for exponential values. A clock that is read in coarse ticks gives many of zero, and so no guess.
    const guess = sorted[rank]! / -Math.log(1 - (rank + 1) / (sorted.length + 1)) || Infinity;
    const trimmed = (usual: number): number => meanOf(sorted, 0, this.rankOf(TRIM * usual));
    this.usual = trimmed(trimmed(trimmed(guess)));
    for (const { count, factor } of RECENT) {
      if (sizes.length > count) this.usual = Math.min(this.usual, factor * this.latest(count));
    }
  }

  /** The mean of the latest few. */
  latest(count: number): number {
    return meanOf(this.sizes, Math.max(this.count - count, 0), this.count);
  }

  /** Forgets all but the latest few. */
  keep(count: number): void {
    const kept = this.sizes.splice(0).slice(-count);
    this.sorted.length = 0;
    for (const size of kept) this.add(size);
  }

  /** How many sizes are smaller. */
  private rankOf(size: number): number {
    let [low, high] = [0, this.sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.sorted[middle]! < size) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function meanOf(values: readonly number[], from: number, to: number): number {
  let sum = 0;
  for (let index = from; index < to; index++) sum += values[index]!;
  return sum / (to - from) || 0;
}
