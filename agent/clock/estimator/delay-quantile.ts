import type { Seconds } from '../../shared/time.js';

const WINDOW = 256;

/** The spread of a path's latest delays, refused ones included. */
export class DelayQuantile {
  private readonly delays: Seconds[] = [];

  /** Records the delay, and says whether more than `share` of the recent ones were shorter. */
  exceeds(delay: Seconds, share: number): boolean {
    this.delays.push(delay);
    if (this.delays.length > WINDOW) this.delays.shift();
    return this.delays.filter((other) => other < delay).length > share * this.delays.length;
  }
}
