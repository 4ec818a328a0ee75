import { KERNEL_ERROR, type SteeringState } from '../../platform/platform.js';
import type { Seconds } from '../../shared/time.js';
import { hasLiveSource } from './report.js';
import type { Timekeeper } from './timekeeper.js';

/**
 * How long a rival must be silent to count as gone. Another timefleetd writes every 16 s, and the slowest
 * daemons every 2048 s. Each time that a rival turns out to be there still, the wait grows.
 */
const SILENCE = { shortest: 40, growth: 4, longest: 2560 };
/** A silent rival that lets the clock run this far astray is not waited for any longer. */
const LARGEST_DRIFT: Seconds = 0.05;
/** The kernel adds to its error once a second. */
const ERROR_JITTER: Seconds = 2 * KERNEL_ERROR.growth;

/** Judges from the kernel's state alone whether a program that we cannot see still steers the clock. */
export class UnnamedRival {
  private contestedAt: Seconds = -Infinity;
  private patience: Seconds = 0;
  private lastSign: SteeringState | undefined;

  /** Notes a write to a clock that we steer. False if it is the first for a long time, and may stay the only one. */
  isPersistent(state: SteeringState): boolean {
    const isRepeat = state.monotonic - this.contestedAt < SILENCE.longest;
    const longer = Math.min(Math.max(SILENCE.growth * this.patience, SILENCE.shortest), SILENCE.longest);
    this.patience = isRepeat ? longer : 0;
    this.contestedAt = state.monotonic;
    this.lastSign = isRepeat ? state : undefined;
    return isRepeat;
  }

  /** Call it at every look while the rival has the clock. */
  isGone(timekeeper: Timekeeper, state: SteeringState, hasSteered: boolean): boolean {
    if (!this.lastSign) return true;
    this.contestedAt = state.monotonic;
    if (hasSteered || hasReported(this.lastSign, state, hasLiveSource(timekeeper))) this.lastSign = state;
    const silence = state.monotonic - this.lastSign.monotonic;
    const { steering } = timekeeper.discipline;
    const drift = steering.correctionRate() * silence;
    const isAstray = Math.abs(drift) > LARGEST_DRIFT && drift * steering.correction() >= 0;
    if (silence < (isAstray ? SILENCE.shortest : this.patience)) return false;
    this.lastSign = undefined;
    return true;
  }
}

/** A rival that reports no time keeps the clock only from those who have none either. */
function hasReported(before: SteeringState, after: SteeringState, hasTime: boolean): boolean {
  if (after.maxError >= KERNEL_ERROR.limit) return !hasTime && after.estimatedError !== before.estimatedError;
  const grown = before.maxError + KERNEL_ERROR.growth * (after.monotonic - before.monotonic);
  return Math.abs(after.maxError - grown) > ERROR_JITTER;
}
