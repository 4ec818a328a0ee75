import type { Timer, Timers } from '../../platform/platform.js';
import type { Seconds } from '../../shared/time.js';

/** With no more sources than this, every change is weighed at once. */
const MOST_UNPACED = 64;
const PAUSE_PER_SOURCE: Seconds = 0.001;

/**
 * A selection looks at every source, so one for each reply would cost the square of their number. Among many
 * sources, the changes that come soon after a selection share the next one.
 */
export class SelectionPacer {
  /** Whether a change waits for the end of the pause. */
  isDue = false;
  private pause: Timer | undefined;

  constructor(
    private readonly timers: Timers,
    private readonly select: () => void,
  ) {}

  request(): void {
    if (this.pause) this.isDue = true;
    else this.select();
  }

  /** Follows every selection, whoever asked for it. */
  noteSelection(sources: number): void {
    this.stop();
    if (sources <= MOST_UNPACED) return;
    this.pause = this.timers.after(sources * PAUSE_PER_SOURCE, () => {
      this.pause = undefined;
      if (this.isDue) this.select();
    });
  }

  stop(): void {
    this.pause?.cancel();
    this.pause = undefined;
    this.isDue = false;
  }
}
