import type { RefclockConfig } from '../../../shared/config/model/model-hardware.js';
import { formatDuration, type Instant, plus, type Seconds } from '../../../shared/time.js';

/** In periods: how far a locked pulse may be from its clock, and how unsure the node's own time may be. */
const TOLERANCE = { lock: 0.4, clock: 0.5 };

/** The time of a pulse by some other clock. */
export interface Guess {
  time: Instant;
  error: Seconds;
  by: 'lock' | 'clock';
  /** That clock, for messages. */
  name: string;
}

/** The time nearest to `near` that is a whole number of periods from `phase`. */
export function nearestPulse(phase: Instant, near: Instant, pulseRate: number): Instant {
  const apart = Number((phase - near) % 1_000_000_000n) / 1e9;
  return plus(near, apart - Math.round(apart * pulseRate) / pulseRate);
}

/** Gives a pulse its full time, or says in a clause why `guess` cannot. */
export function completePulse(
  phase: Instant,
  guess: Guess,
  { pulseRate, pulseWidth }: Pick<RefclockConfig, 'pulseRate' | 'pulseWidth'>,
): Instant | string {
  const time = nearestPulse(phase, guess.time, pulseRate);
  const miss = Math.abs(Number(time - guess.time)) / 1e9;
  const period = 1 / pulseRate;
  // Halfway to the other edge, on whichever side that is nearer.
  const edgeLimit = pulseWidth === undefined ? Infinity : Math.min(pulseWidth, period - pulseWidth) / 2;
  const limit = Math.min(TOLERANCE[guess.by] * period, edgeLimit);
  if (guess.error >= limit)
    return `${guess.name} is only good to ${formatDuration(guess.error)}, and its pulses need ${formatDuration(limit)}`;
  if (miss + (guess.by === 'lock' ? guess.error : 0) > limit)
    return `its pulses are ${formatDuration(miss)} from ${guess.name}, which is too far to pair them`;
  return time;
}
