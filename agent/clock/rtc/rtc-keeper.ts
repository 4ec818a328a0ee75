import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../shared/config/model/model.js';
import type { Instant, Rate, Seconds } from '../../shared/time.js';
import type { SideJob, SideJobContext } from '../discipline/side-job.js';
import { RtcTracker } from './tracker.js';
import { keepsUtc } from './zone.js';

/** Positive when the RTC is ahead, or fast. */
export interface RtcReport {
  at: Instant;
  samples: number;
  runs: number;
  span: Seconds;
  offset: Seconds;
  rate: Rate;
}

/** Tracks the RTC while the config has an `rtcfile`, and otherwise does nothing at all. */
export class RtcKeeper implements SideJob {
  private tracker: RtcTracker | undefined;

  constructor(readonly context: SideJobContext) {}

  configure({ rtc }: Config): void {
    const { device, file, autoTrim } = rtc;
    if (file === undefined) return this.stop();
    const { platform, log } = this.context;
    const settings = { device, file, isOnUtc: keepsUtc(rtc, platform.files, log) };
    const previous = this.tracker;
    if (!previous || !isDeepStrictEqual(previous.settings, settings)) {
      previous?.saveIfBetter();
      // In this order the device stays open, which it must if only root may open it.
      this.tracker = new RtcTracker(this.context, settings);
      previous?.close();
    }
    this.tracker!.autoTrim = autoTrim;
  }

  /** Undefined while the RTC is not tracked. */
  report(): RtcReport | undefined {
    return this.tracker?.isOpen ? this.tracker.fit() : undefined;
  }

  /** Sets the RTC to the time, or throws if this daemon does not steer. Only while it is tracked. */
  trim(): void {
    if (!this.context.control())
      throw new Error('The RTC is not set by a daemon that leaves the system clock alone');
    if (this.tracker?.isOpen) this.tracker.trim();
  }

  /** Writes the `rtcfile`, or throws. Only while it is tracked. */
  save(): void {
    this.tracker?.save();
  }

  problems(): string[] {
    return [...(this.tracker?.troubles.values() ?? [])];
  }

  stop(): void {
    this.tracker?.saveIfBetter();
    this.tracker?.close();
    this.tracker = undefined;
  }
}
