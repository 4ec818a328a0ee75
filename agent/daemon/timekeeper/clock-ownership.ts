import { CANCEL_DELAY, type SteeringWatch } from '../../clock/discipline/steering-watch.js';
import {
  type ClockControl,
  KERNEL_ERROR,
  type KernelStatus,
  type Platform,
} from '../../platform/platform.js';
import { describeError, errorCode, type Log } from '../../shared/log.js';
import type { Seconds } from '../../shared/time.js';
import type { Timekeeper } from './timekeeper.js';
import { UnnamedRival } from './unnamed-rival.js';

/** Looking for other daemons means reading the process list. */
const SEARCH_INTERVAL = { owning: 60, waiting: 5 };
/** A single write stays in status long enough for monitoring to see it. */
const NOTICE: Seconds = 120;
const UNNAMED = 'an unidentified program';

export interface OwnershipOptions {
  platform: Pick<Platform, 'clock' | 'timers'>;
  log: Log;
  /** Starts beside a known daemon, and gives way to one before it has written anything. */
  yields: boolean;
  /** `-q` has one step to make, and gives way to nobody. */
  isBrief: boolean;
}

/**
 * Who steers the clock. A single write by another program is undone. A program that goes on, or a known
 * daemon, gets the clock until it is gone. Every timefleetd looks before it writes, so of several that
 * share a kernel the last to write finds no difference, and stays.
 */
export class ClockOwnership {
  /** Set while this daemon steers. */
  control: ClockControl | undefined;
  /** The other daemon, such as `chronyd (pid 412)`. */
  rival: string | undefined;
  /** Kept while a rival steers, since a daemon that has given up root could not take the lock again. */
  private claimed: ClockControl | undefined;
  private watch: SteeringWatch | undefined;
  private readonly unnamed = new UnnamedRival();
  private undone: { change: string; at: Seconds } | undefined;
  private searchedAt: Seconds = 0;
  private reports = 0;

  /** Throws if the clock cannot be had, unless the only reason is another daemon and this one yields. */
  constructor(private readonly options: OwnershipOptions) {
    this.claim();
  }

  get problem(): string | undefined {
    if (this.rival === undefined) return undefined;
    if (!this.control)
      return `The system clock is already steered by ${this.rival}, so this daemon only measures it until that stops`;
    return this.undone && this.rival === UNNAMED
      ? `Another program ${this.undone.change}. This daemon undid that, and gives up the clock if it happens again`
      : `${this.rival} steers the system clock too. Stop one of the two`;
  }

  /** Call it after `timekeeper.checkClock`. */
  review(timekeeper: Timekeeper): void {
    const watch = (this.watch = timekeeper.discipline.oscillator.watch);
    if (!watch) return;
    if (!this.control) this.wait(timekeeper, watch);
    else if (watch.interference !== undefined) this.contest(timekeeper, watch, watch.interference);
    else if (this.isSearchDue('owning')) this.search(timekeeper);
  }

  /** Leaves the clock at its base rate, for good. */
  release(): void {
    this.control = undefined;
    this.claimed?.release();
  }

  private get now(): Seconds {
    return this.options.platform.timers.elapsed();
  }

  private isSearchDue(role: keyof typeof SEARCH_INTERVAL): boolean {
    const isDue = this.now - this.searchedAt >= SEARCH_INTERVAL[role];
    if (isDue) this.searchedAt = this.now;
    return isDue;
  }

  private search(timekeeper: Timekeeper): void {
    const name = this.claimed?.findRival();
    if (name !== undefined && this.options.yields) return this.giveUp(timekeeper, name);
    if (this.undone && this.now - this.undone.at >= NOTICE) this.undone = undefined;
    this.noteRival(name ?? (this.undone && UNNAMED));
  }

  private contest(timekeeper: Timekeeper, watch: SteeringWatch, change: string): void {
    const name = this.claimed?.findRival();
    const isClaim = (): boolean => !watch.isTickReset && this.unnamed.isPersistent(watch.state);
    if (!this.options.isBrief && (name !== undefined || isClaim())) {
      this.options.log.warn(`Another program ${change}`);
      return this.giveUp(timekeeper, name ?? UNNAMED);
    }
    this.undone = { change, at: this.now };
    this.noteRival(UNNAMED);
    this.claimed?.cancelDiscipline();
    watch.noteCancelled();
    // Whatever the cancelled slews add meanwhile is taken out when this one ends.
    timekeeper.discipline.steering.slew(CANCEL_DELAY);
  }

  private giveUp(timekeeper: Timekeeper, rival: string): void {
    this.control = this.undone = this.rival = undefined;
    this.claimed?.leave();
    timekeeper.setControl(undefined);
    this.noteRival(rival);
  }

  private wait(timekeeper: Timekeeper, watch: SteeringWatch): void {
    const isGone = this.unnamed.isGone(timekeeper, watch.state, watch.interference !== undefined);
    watch.interference = undefined;
    timekeeper.followRival();
    if (!isGone || !this.isSearchDue('waiting')) return;
    try {
      this.claim();
    } catch (error) {
      this.options.log.warn(describeError(error));
    }
    if (!this.control) return;
    this.options.log.info('Took control of the system clock');
    timekeeper.setControl(this.control);
  }

  private claim(): void {
    const rival = this.claimed ? this.claimed.findRival() : this.takeLock();
    if (rival === undefined && this.claimed) {
      const { claimed } = this;
      claimed.cancelDiscipline();
      this.control = { ...claimed, setStatus: (status) => this.report(claimed, status) };
    }
    this.noteRival(rival);
  }

  /** Returns who has the clock instead. */
  private takeLock(): string | undefined {
    try {
      this.claimed = this.options.platform.clock.takeControl();
      return undefined;
    } catch (error) {
      if (!this.options.yields || errorCode(error) !== 'EBUSY') throw error;
      return (error as { owner: string }).owner;
    }
  }

  private report(control: ClockControl, status: KernelStatus): void {
    // It would switch off the loop of a rival that may be about to get the clock.
    if (this.watch?.interference !== undefined) return;
    // Without a time to report, a few changing microseconds tell those who wait that we are still here.
    const ceiling = KERNEL_ERROR.limit - (1 + (this.reports++ % 1000)) * 1e-6;
    control.setStatus({ ...status, estimatedError: Math.min(status.estimatedError, ceiling) });
  }

  private noteRival(rival: string | undefined): void {
    const isNews = rival !== this.rival;
    this.rival = rival;
    if (isNews && this.problem !== undefined) this.options.log.warn(this.problem);
  }
}
