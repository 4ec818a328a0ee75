// The arithmetic of adjtimex: from our units to the kernel's and back.
import type { SteeringReading, Timex } from '../../../native/addon-api.js';
import { PPM, type Rate, type Seconds } from '../../shared/time.js';
import { KERNEL_ERROR, type KernelStatus, type SteeringState } from '../platform.js';

const ADJ_OFFSET = 0x0001;
const ADJ_FREQUENCY = 0x0002;
const ADJ_MAXERROR = 0x0004;
const ADJ_ESTERROR = 0x0008;
const ADJ_STATUS = 0x0010;
const ADJ_TAI = 0x0080;
const ADJ_SETOFFSET = 0x0100;
const ADJ_NANO = 0x2000;
const ADJ_TICK = 0x4000;
const ADJ_OFFSET_SINGLESHOT = 0x8001;
const STA_PLL = 0x0001;
const STA_PPSFREQ = 0x0002;
const STA_PPSTIME = 0x0004;
const STA_FLL = 0x0008;
const STA_INS = 0x0010;
const STA_DEL = 0x0020;
const STA_UNSYNC = 0x0040;

const FREQUENCY_UNITS_PER_PPM = 65536;
const MAX_FREQUENCY_PPM = 500;
const MAX_ERROR: Seconds = KERNEL_ERROR.limit;

export type KernelRate = Pick<Timex, 'tick' | 'frequency'>;

/** The kernel lets the tick's length differ from nominal by a tenth. */
export const MAX_RATE: Rate = 0.1;

/** Cancels the slews that an earlier daemon left to the kernel, and keeps the rate. */
export const CANCEL_DISCIPLINE: readonly Partial<Timex>[] = [
  { modes: ADJ_OFFSET_SINGLESHOT, offset: 0 },
  // The loop takes a new offset only while it is on.
  { modes: ADJ_STATUS | ADJ_OFFSET, status: STA_PLL | STA_UNSYNC, offset: 0 },
  statusRequest({ synchronised: false, maxError: MAX_ERROR, estimatedError: MAX_ERROR }),
];

/**
 * The frequency alone ends at 500 ppm, and beyond that the tick's length takes the coarse part. Up to there the
 * tick stays nominal, as the daemons that write only the frequency take it to be.
 */
export function rateRequest(rate: Rate, ticksPerSecond: number): Pick<Timex, 'modes' | 'tick' | 'frequency'> {
  const ppm = clamp(requireFinite(rate, 'rate'), -MAX_RATE, MAX_RATE) / PPM;
  const tick = clamp(
    nominalTick(ticksPerSecond) + (Math.abs(ppm) <= MAX_FREQUENCY_PPM ? 0 : Math.round(ppm / ticksPerSecond)),
    Math.ceil(900_000 / ticksPerSecond),
    Math.floor(1_100_000 / ticksPerSecond),
  );
  const frequency = Math.round((ppm - tickPpm(tick, ticksPerSecond)) * FREQUENCY_UNITS_PER_PPM);
  return { modes: ADJ_TICK | ADJ_FREQUENCY, tick, frequency };
}

/** Of tick and frequency, each that still holds what we wrote goes back to its base. The other is a rival's. */
export function leavingRate(written: KernelRate, found: KernelRate, base: KernelRate): KernelRate {
  return {
    tick: found.tick === written.tick ? base.tick : found.tick,
    frequency: found.frequency === written.frequency ? base.frequency : found.frequency,
  };
}

export function steeringStateOf(reading: SteeringReading, ticksPerSecond: number): SteeringState {
  return {
    monotonic: reading.monotonic,
    slewed: reading.slewed,
    rate: rateOf(reading, ticksPerSecond),
    frequency: reading.frequency,
    hasLoop: (reading.status & (STA_PLL | STA_FLL | STA_PPSFREQ | STA_PPSTIME)) !== 0,
    pendingSlew: reading.offset / 1e6,
    maxError: reading.maxError / 1e6,
    estimatedError: reading.estimatedError / 1e6,
  };
}

export function rateOf({ tick, frequency }: KernelRate, ticksPerSecond: number): Rate {
  return (tickPpm(tick, ticksPerSecond) + frequency / FREQUENCY_UNITS_PER_PPM) * PPM;
}

/** The kernel wants a fraction that is not negative: -0.25 s is -1 s and 750 ms. */
export function stepRequest(offset: Seconds): Partial<Timex> {
  const whole = Math.floor(requireFinite(offset, 'step'));
  const nanoseconds = Math.round((offset - whole) * 1e9);
  return {
    modes: ADJ_SETOFFSET | ADJ_NANO,
    stepSeconds: nanoseconds === 1e9 ? whole + 1 : whole,
    stepNanoseconds: nanoseconds % 1e9,
  };
}

export function statusRequest(status: KernelStatus): Partial<Timex> {
  const { maxError, estimatedError, taiOffset } = status;
  return {
    modes: ADJ_STATUS | ADJ_MAXERROR | ADJ_ESTERROR | (taiOffset === undefined ? 0 : ADJ_TAI),
    status: statusBits(status),
    ...(taiOffset !== undefined && { constant: taiOffset }),
    maxError: errorMicroseconds(maxError),
    estimatedError: errorMicroseconds(estimatedError),
  };
}

export function statusOf(
  timex: Pick<Timex, 'status' | 'maxError'>,
): Pick<KernelStatus, 'synchronised' | 'maxError'> {
  return { synchronised: (timex.status & STA_UNSYNC) === 0, maxError: timex.maxError / 1e6 };
}

export function statusBits({ synchronised, leap }: Pick<KernelStatus, 'synchronised' | 'leap'>): number {
  return (synchronised ? 0 : STA_UNSYNC) | (leap === 1 ? STA_INS : 0) | (leap === -1 ? STA_DEL : 0);
}

function errorMicroseconds(error: Seconds): number {
  return Math.ceil((error < MAX_ERROR ? Math.max(error, 0) : MAX_ERROR) * 1e6);
}

function nominalTick(ticksPerSecond: number): number {
  return Math.round(1e6 / ticksPerSecond);
}

function tickPpm(tick: number, ticksPerSecond: number): number {
  return (tick - nominalTick(ticksPerSecond)) * ticksPerSecond;
}

function clamp(value: number, min: number, max: number): number {
  return Math.min(Math.max(value, min), max);
}

function requireFinite(value: number, name: string): number {
  if (!Number.isFinite(value)) throw new RangeError(`The clock cannot take a ${name} of ${value}`);
  return value;
}
