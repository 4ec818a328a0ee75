import type { HardwareTimestampingConfig } from '../../shared/config/model/model-hardware.js';
import type { RawInstant } from '../../shared/sample.js';
import { instant, type Instant, minus, plus, PPM, type Rate, type Seconds } from '../../shared/time.js';

/** Two crystals do not change their relative rate by more between readings: such a surprise is a step. */
const LARGEST_RATE_CHANGE: Rate = 10 * PPM;
/** No working clock is further from the oscillator's rate. */
const LARGEST_RATE: Rate = 0.2;
/** Extending a line through uncertain readings multiplies their error. */
const PREDICTION_ERROR_FACTOR = 4;

export interface ClockReading {
  raw: RawInstant;
  nic: Instant;
  error: Seconds;
}

/** At `raw` the NIC's clock showed `nic`, and ran faster than the oscillator by `rate`. */
export interface FittedClock {
  raw: RawInstant;
  nic: Instant;
  rate: Rate;
}

type Limits = Pick<HardwareTimestampingConfig, 'minSamples' | 'maxSamples' | 'precision'>;

export function nicTimeOn(line: FittedClock, raw: RawInstant): Instant {
  return plus(instant(line.nic + raw - line.raw), minus(raw, line.raw) * line.rate);
}

/** Fits a line to as many of the latest readings of a NIC's clock as lie on one. */
export class ClockFit {
  /** Undefined until two readings agree, and again after the NIC's clock has jumped. */
  line: FittedClock | undefined;
  private readings: ClockReading[] = [];

  /** Returns whether the line had foreseen the reading to within its error. */
  add(reading: ClockReading, { minSamples, maxSamples, precision }: Limits): boolean {
    const next = { ...reading, error: reading.error + precision };
    const wasForeseen = this.line !== undefined && miss(this.line, next) <= next.error;
    if (this.isJump(next)) this.readings = [];
    this.readings = [...this.readings, next].slice(-Math.max(maxSamples, 2));
    this.line = fitLine(this.readings);
    // The rate wanders with the temperature, so old readings leave the line.
    while (this.readings.length > Math.max(minSamples, 2) && !this.fitsAll()) {
      this.readings.shift();
      this.line = fitLine(this.readings);
    }
    return wasForeseen;
  }

  private fitsAll(): boolean {
    const { line } = this;
    return line !== undefined && this.readings.every((reading) => miss(line, reading) <= reading.error);
  }

  private isJump(reading: ClockReading): boolean {
    if (!this.line) return this.readings.length > 1;
    const worst = Math.max(reading.error, ...this.readings.map(({ error }) => error));
    const drift = LARGEST_RATE_CHANGE * minus(reading.raw, this.line.raw);
    return miss(this.line, reading) > PREDICTION_ERROR_FACTOR * worst + drift;
  }
}

function miss(line: FittedClock, { raw, nic }: ClockReading): Seconds {
  return Math.abs(minus(nic, nicTimeOn(line, raw)));
}

/** Least squares, in which a reading that was held up on the bus counts for little. */
function fitLine(readings: ClockReading[]): FittedClock | undefined {
  const last = readings.at(-1)!;
  const points = readings.map(({ raw, nic, error }) => ({
    x: minus(raw, last.raw),
    y: Number(nic - last.nic - (raw - last.raw)) / 1e9,
    weight: 1 / Math.max(error, 1e-9) ** 2,
  }));
  const sum = (term: (point: { x: number; y: number }) => number): number =>
    points.reduce((total, point) => total + point.weight * term(point), 0);
  const meanX = sum(({ x }) => x) / sum(() => 1);
  const meanY = sum(({ y }) => y) / sum(() => 1);
  const rate = sum(({ x, y }) => (x - meanX) * (y - meanY)) / sum(({ x }) => (x - meanX) ** 2);
  if (!(Math.abs(rate) < LARGEST_RATE)) return undefined;
  return { raw: last.raw, nic: plus(last.nic, meanY - rate * meanX), rate };
}
