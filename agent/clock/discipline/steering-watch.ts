import type { SteeringState, SystemClock } from '../../platform/platform.js';
import { PPM, type Rate, type Seconds } from '../../shared/time.js';

/** A smaller difference between the slew that we asked for and the measured one is the error of measuring. */
const NOISE = { offset: 5e-6, rate: 1 * PPM, readings: 4 };
/**
 * A larger one is someone else's doing. The kernel rounds a rate by a share of it, and before Linux 4.19 it
 * takes a new one late.
 */
const TOLERANCE = { offset: 100e-6, rate: 5 * PPM, share: 0.01, delay: 0.1 };
/** A slew that was cancelled runs to the end of the kernel's second. */
export const CANCEL_DELAY: Seconds = 2;

/** Between two readings of the monotonic clock, the system clock gained `slew` more than its known rate explains. */
export interface ForeignSteering {
  from: Seconds;
  to: Seconds;
  slew: Seconds;
  /** The kernel's rate at the end. */
  rate: Rate;
}

/** Compares the kernel's steering with what this daemon last wrote or saw. */
export class SteeringWatch {
  /** What another program has done, in a clause, until someone clears it. */
  interference: string | undefined;
  /** The interference only took the tick towards nominal, as a timefleetd does that gives way to us in mid-slew. */
  isTickReset = false;
  state: SteeringState;
  private lastRateChange: Rate = 0;
  private cancelledAt: Seconds;

  constructor(private readonly clock: SystemClock) {
    this.state = clock.steeringState();
    this.cancelledAt = this.state.monotonic;
  }

  /** Call it just after a `look` and a write. */
  noteRate(rate: Rate): void {
    const { monotonic, slewed, frequency } = this.clock.steeringState();
    this.lastRateChange += Math.abs(rate - this.state.rate);
    this.state = { ...this.state, monotonic, slewed, frequency, rate };
  }

  noteCancelled(): void {
    this.state = { ...this.state, hasLoop: false, pendingSlew: 0 };
    this.cancelledAt = this.state.monotonic;
    this.interference = undefined;
  }

  look(): ForeignSteering | undefined {
    const before = this.state;
    const after = (this.state = this.clock.steeringState());
    const span = after.monotonic - before.monotonic;
    const slew = after.slewed - before.slewed - (span * before.rate) / (1 + before.rate);
    if (this.interference === undefined)
      this.isTickReset = after.frequency === before.frequency && Math.abs(after.rate) < Math.abs(before.rate);
    this.interference ??= describeWrite(before, after) ?? this.describeSlew(before, span, slew);
    if (span > TOLERANCE.delay) this.lastRateChange = 0;
    const noise = NOISE.offset + NOISE.rate * span + NOISE.readings * this.clock.precision;
    if (after.rate === before.rate && Math.abs(slew) <= noise) return undefined;
    return { from: before.monotonic, to: after.monotonic, slew, rate: after.rate };
  }

  /** A short adjtime, or a rate that was changed and put back, leaves no other trace. */
  private describeSlew(before: SteeringState, span: Seconds, slew: Seconds): string | undefined {
    if (before.hasLoop || before.pendingSlew !== 0 || before.monotonic - this.cancelledAt < CANCEL_DELAY)
      return undefined;
    const tolerance =
      TOLERANCE.offset +
      (TOLERANCE.rate + TOLERANCE.share * Math.abs(before.rate)) * span +
      TOLERANCE.delay * this.lastRateChange;
    return Math.abs(slew) > tolerance ? `slewed the system clock by ${slew.toFixed(6)} seconds` : undefined;
  }
}

function describeWrite(before: SteeringState, after: SteeringState): string | undefined {
  if (after.rate !== before.rate)
    return `changed the system clock's frequency by ${((after.rate - before.rate) / PPM).toFixed(3)} ppm`;
  if (after.hasLoop && !before.hasLoop) return "switched the kernel's clock discipline on";
  if (Math.abs(after.pendingSlew) > Math.abs(before.pendingSlew))
    return `began to slew the system clock by ${after.pendingSlew.toFixed(6)} seconds`;
  return undefined;
}
