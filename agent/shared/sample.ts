import type { Instant, Rate, Seconds } from './time.js';

/**
 * A reading of the free-running oscillator: the system clock with every step and slew taken out. All
 * estimation is done against it, so that steering the clock never disturbs a source's history.
 */
export type RawInstant = Instant & { readonly raw: true };

/** Error bounds are this many standard deviations. */
export const CONFIDENCE = 3;

/** One exchange with a source. */
export interface Sample {
  /** The middle of the exchange. */
  at: RawInstant;
  /** The source's time at that moment, if both trips took equally long. */
  time: Instant;
  /** The round trip. */
  delay: Seconds;
  /** How far from true time the source says that it may be. */
  rootDistance?: Seconds;
  /** For a reference clock: the standard error that the readings behind it show, if they do. */
  error?: Seconds;
}

/** A straight line from the oscillator to true time. */
export interface TimeModel {
  at: RawInstant;
  time: Instant;
  /** How much faster true time runs than the oscillator. */
  rate: Rate;
}

/** A time model with the standard deviations of its two parts. */
export interface Estimate extends TimeModel {
  timeError: Seconds;
  rateError: Rate;
}

/** What is believed of the oscillator before any sample. */
export interface RatePrior {
  rate: Rate;
  rateError: Rate;
}

export function timeOn(line: TimeModel, at: RawInstant): Instant {
  const elapsed = at - line.at;
  return (line.time + elapsed + BigInt(Math.round(Number(elapsed) * line.rate))) as Instant;
}
