import { type Instant, minus, type Seconds } from '../../shared/time.js';
import type { Lag } from '../discipline/smoothing.js';
import type { LeapKeeper } from './leap-keeper.js';

/** `leapsmearinterval`: the served time takes the leap second in evenly, and has all of it when UTC leaps. */
export function linearSmear(
  leap: LeapKeeper['pending'],
  interval: Seconds | undefined,
  now: Instant,
): Lag | undefined {
  if (!leap || !interval) return undefined;
  const done = 1 - minus(leap.at, now) / interval;
  return done > 0 ? { offset: -leap.sign * Math.min(done, 1), rate: -leap.sign / interval } : undefined;
}

/** ntpd shows the smear to its clients as 254.x.y.z, which holds the offset in units of 2^-22 s. */
export function smearReferenceId(offset: Seconds): number {
  return (0xfe00_0000 | (Math.round(offset * 2 ** 22) & 0xff_ffff)) >>> 0;
}
