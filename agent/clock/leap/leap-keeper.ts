import type { Platform, Timer } from '../../platform/platform.js';
import type { LeapConfig } from '../../shared/config/model/model.js';
import type { Log } from '../../shared/log.js';
import { instant, type Instant, minus, type Seconds } from '../../shared/time.js';
import type { Discipline } from '../discipline/discipline.js';
import { LeapFile } from './leap-file.js';
import { taiOffsetAt } from './leap-table.js';

const DAY = 86_400;
/** Clocks do not all leap at the same moment, so samples this close to a leap second are not used. */
const UNCERTAIN: Seconds = 5;
/** A kernel that has not leapt by then will not. */
const KERNEL_GRACE: Seconds = 2;
/** A step disarms the kernel's leap second. It takes a new one only after a whole second without any. */
const REARM_PAUSE: Seconds = 2;
const KERNEL_POLL: Seconds = 0.02;
const LONGEST_WAIT: Seconds = 60;

/** 1 inserts a second, and -1 deletes one. */
export type LeapSign = 1 | -1;

interface Leap {
  sign: LeapSign;
  /** When the clock is set back or forward: midnight, or a second before it. */
  at: Instant;
}

export interface LeapKeeperOptions {
  platform: Platform;
  log: Log;
  discipline: Discipline;
  config: () => LeapConfig;
  /** Notices steps of the system clock, and passes them to `explains`. */
  checkClock: () => void;
  onChange: () => void;
}

/** Knows whether today ends with a leap second, and sees it through in the configured mode. */
export class LeapKeeper {
  readonly file: LeapFile;
  pending: Leap | undefined;
  /** TAI - UTC, if a table tells. */
  taiOffset: number | undefined;
  private last: (Leap & { elapsed: Seconds }) | undefined;
  private timer: Timer | undefined;
  private rearming: Timer | undefined;
  private generation = 0;

  constructor(private readonly options: LeapKeeperOptions) {
    this.file = new LeapFile(options.platform, options.log);
  }

  /** What the kernel is to do at midnight. */
  get forKernel(): LeapSign | undefined {
    return this.options.config().mode === 'system' && !this.rearming ? this.pending?.sign : undefined;
  }

  /** Whether a leap second is at most `margin` away, on either side. */
  isClose(margin: Seconds = UNCERTAIN): boolean {
    const { pending, last, options } = this;
    if (pending && minus(pending.at, options.discipline.steering.now()) < margin) return true;
    return last !== undefined && options.platform.timers.elapsed() - last.elapsed < margin;
  }

  /** `announced` is what most sources say, or 'unknown' while none is selected: what was known then stands. */
  review(announced: LeapSign | undefined | 'unknown'): void {
    this.noticeSteps();
    if (this.isClose()) return;
    const now = Number(this.options.discipline.steering.now() / 1_000_000_000n);
    const midnight = (Math.floor(now / DAY) + 1) * DAY;
    const table = this.file.current(this.options.config(), now);
    this.taiOffset = table && taiOffsetAt(table, now);
    const listed = table && Math.sign((taiOffsetAt(table, midnight) ?? 0) - (this.taiOffset ?? 0));
    const heard = announced === 'unknown' ? this.pending?.sign : announced;
    const sign = endsHalfYear(midnight) ? listed || heard : undefined;
    this.expect(sign ? { sign: sign as LeapSign, at: leapMoment(midnight, sign) } : undefined);
  }

  /** Whether a step of the system clock is the leap second, made by the kernel or by whoever steers it. */
  explains(step: Seconds): boolean {
    const leap = this.pending ?? this.last;
    if (!leap || !this.isClose() || Math.abs(step + leap.sign) > 0.01) return false;
    const { mode } = this.options.config();
    if (this.pending) this.pass(this.pending, 'follow');
    else if (mode === 'ignore') this.options.discipline.leap(leap, 'follow');
    this.options.onChange();
    return true;
  }

  /** For when the clock has been set. */
  reschedule(): void {
    this.wait();
  }

  stop(): void {
    this.timer?.cancel();
    this.rearming?.cancel();
  }

  private noticeSteps(): void {
    const { discipline, platform, onChange } = this.options;
    const isStepped = this.generation !== discipline.oscillator.generation;
    this.generation = discipline.oscillator.generation;
    if (!isStepped || !this.pending) return;
    this.rearming?.cancel();
    this.rearming = platform.timers.after(REARM_PAUSE, () => {
      this.rearming = undefined;
      onChange();
    });
  }

  private expect(leap: Leap | undefined): void {
    if (leap?.at === this.pending?.at) return;
    if (leap) this.options.log.info(`A leap second will be ${verbOf(leap)} at the end of this UTC day`);
    this.pending = leap;
    this.wait();
  }

  private wait(): void {
    this.timer?.cancel();
    const { pending } = this;
    if (!pending) return;
    const { platform, discipline, config } = this.options;
    const left = minus(pending.at, discipline.steering.now());
    const { mode } = config();
    const isKernels = mode === 'system' && discipline.steers;
    if (left > 0 || (isKernels && left > -KERNEL_GRACE)) {
      // In halves, since the timers' clock may be slewed.
      const delay = left > 0 ? Math.min(Math.max(left / 2, 0.001), LONGEST_WAIT) : KERNEL_POLL;
      this.timer = platform.timers.after(delay, () => this.wake());
    } else if (left < -LONGEST_WAIT) {
      // The clock was set past it.
      this.pending = undefined;
    } else {
      this.pass(pending, mode === 'system' ? 'step' : mode);
    }
  }

  private wake(): void {
    this.options.checkClock();
    this.wait();
    this.options.onChange();
  }

  private pass(leap: Leap, how: 'step' | 'slew' | 'ignore' | 'follow'): void {
    const { discipline, platform, log } = this.options;
    this.timer?.cancel();
    this.pending = undefined;
    this.last = { ...leap, elapsed: platform.timers.elapsed() };
    if (this.taiOffset !== undefined) this.taiOffset += leap.sign;
    if (how !== 'ignore') discipline.leap(leap, how);
    log.info(how === 'ignore' ? 'Ignored a leap second' : `A leap second was ${verbOf(leap)}`);
  }
}

function verbOf({ sign }: Leap): string {
  return sign > 0 ? 'inserted' : 'deleted';
}

function leapMoment(midnight: number, sign: number): Instant {
  return instant(BigInt(midnight + Math.min(sign, 0)) * 1_000_000_000n);
}

/** Leap seconds have only ever ended June and December, and servers announce them up to a month early. */
function endsHalfYear(midnight: number): boolean {
  const date = new Date(midnight * 1000);
  return date.getUTCDate() === 1 && date.getUTCMonth() % 6 === 0;
}
