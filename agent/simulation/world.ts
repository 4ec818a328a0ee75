import type { Timer } from '../platform/platform.js';
import { type Instant, plus, type Seconds } from '../shared/time.js';
import { SeededRandom } from './seeded-random.js';

interface Event {
  at: Seconds;
  callback: () => void;
}

/** True time, and everything that is due to happen in it. */
export class World {
  /** Seconds since `start`. */
  elapsed: Seconds = 0;
  readonly random: SeededRandom;
  /** The latest first, so that the next event is popped off the end. */
  private readonly events: Event[] = [];
  private readonly secondly: (() => void)[] = [];
  private nextSecond = 1;

  constructor(
    readonly start: Instant,
    seed: number,
  ) {
    this.random = new SeededRandom(seed);
  }

  now(): Instant {
    return plus(this.start, this.elapsed);
  }

  /** The present entry of a series that has one for each second. The last entry lasts. */
  inThisSecond(series: ArrayLike<number>): number {
    return series[Math.min(Math.floor(this.elapsed), series.length - 1)]!;
  }

  after(delay: Seconds, callback: () => void): Timer {
    const event = { at: this.elapsed + Math.max(delay, 0), callback };
    this.events.splice(this.events.findLastIndex(({ at }) => at > event.at) + 1, 0, event);
    return {
      cancel: () => {
        const index = this.events.lastIndexOf(event);
        if (index >= 0) this.events.splice(index, 1);
      },
    };
  }

  everySecond(callback: () => void): void {
    this.secondly.push(callback);
  }

  async run(duration: Seconds): Promise<void> {
    const end = this.elapsed + duration;
    await settle();
    for (let event = this.events.at(-1); event && event.at <= end; event = this.events.at(-1)) {
      this.events.pop();
      this.advanceTo(event.at);
      event.callback();
      await settle();
    }
    this.advanceTo(end);
  }

  private advanceTo(time: Seconds): void {
    for (; this.nextSecond <= time; this.nextSecond++) {
      this.elapsed = this.nextSecond;
      for (const callback of this.secondly) callback();
    }
    this.elapsed = time;
  }
}

/** Lets every pending promise run on, so that no simulated time passes inside an `await`. */
function settle(): Promise<void> {
  return new Promise((resolve) => process.nextTick(resolve));
}
