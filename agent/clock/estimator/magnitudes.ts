const WINDOW = 64;
/** One stalled packet must not pass for a congested path. */
const CLIP_IN_MEDIANS = 8;

/** The sizes of some quantity's latest values, summed up in ways that a few wild ones cannot spoil. */
export class Magnitudes {
  private sizes: number[] = [];
  lowerQuartile = 0;
  median = 0;
  mean = 0;

  get count(): number {
    return this.sizes.length;
  }

  add(value: number): void {
    this.sizes.push(Math.abs(value));
    this.keep(WINDOW);
  }

  /** How many of the latest few are above `size`. */
  countAbove(size: number, latest: number): number {
    return this.sizes.slice(-latest).filter((each) => each > size).length;
  }

  /** Forgets all but the latest few. */
  keep(count: number): void {
    if (this.sizes.length > count) this.sizes = this.sizes.slice(-count);
    const sorted = Float64Array.from(this.sizes).toSorted();
    this.lowerQuartile = sorted[sorted.length >> 2] ?? 0;
    this.median = sorted[sorted.length >> 1] ?? 0;
    const clip = CLIP_IN_MEDIANS * this.median;
    this.mean = this.sizes.reduce((sum, size) => sum + Math.min(size, clip), 0) / (this.sizes.length || 1);
  }
}
