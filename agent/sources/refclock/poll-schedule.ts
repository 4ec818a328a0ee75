import type { Log2Seconds } from '../../shared/config/model/model.js';
import type { RefclockConfig } from '../../shared/config/model/model-hardware.js';
import type { Seconds } from '../../shared/time.js';

/** Timers are no finer than a millisecond. */
const SHORTEST_POLL: Log2Seconds = -9;
/** While a clock is unmeasured: the longest step, the shortest gap between samples, and the wait for one. */
const UNMEASURED = { step: 1, spacing: 0.5, patience: 2 };

const ROUNDING: Seconds = 1e-5;

/** When a reference clock's driver is polled, and when its readings become a sample. */
export class PollSchedule {
  readonly poll: Log2Seconds;
  readonly interval: Seconds;
  private readonly driverInterval: Seconds;
  /** All three are planned times, so that late timers do not add up and make a driver miss a pulse. */
  private polledAt: Seconds = 0;
  private current: Seconds = 0;
  private next: Seconds = 0;

  constructor({ poll, driverPoll }: Pick<RefclockConfig, 'poll' | 'driverPoll'>) {
    this.poll = Math.max(poll, SHORTEST_POLL);
    this.interval = 2 ** this.poll;
    this.driverInterval = 2 ** Math.max(driverPoll, SHORTEST_POLL);
  }

  /** How many times the driver has been polled in this interval, before now. */
  get driverPolls(): number {
    return Math.max(0, Math.round((this.current - this.polledAt) / this.driverInterval) - 1);
  }

  restart(now: Seconds): void {
    this.polledAt = this.current = this.next = now;
  }

  /** Moves on to the driver poll that is due, and returns the wait for the one after it. */
  advance(now: Seconds, isMeasured: boolean): Seconds {
    const step = isMeasured ? this.driverInterval : Math.min(this.driverInterval, UNMEASURED.step);
    this.current = now - this.next > step ? now : this.next;
    this.next = this.current + step;
    return this.next - now;
  }

  /** The first samples skip the filter, so that neither a start nor a trial waits for whole intervals. */
  isDue(isMeasured: boolean, hasReadings: boolean): boolean {
    const early = hasReadings ? Math.min(this.interval, UNMEASURED.spacing) : UNMEASURED.patience;
    return this.current - this.polledAt >= (isMeasured ? this.interval : early) - ROUNDING;
  }

  /** Begins the next interval. */
  begin(): void {
    this.polledAt = this.current;
  }
}
