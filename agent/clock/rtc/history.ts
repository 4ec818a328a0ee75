import { type RawInstant, type TimeModel, timeOn } from '../../shared/sample.js';
import { type Instant, minus, PPM, type Rate, type Seconds } from '../../shared/time.js';
import { offsetAt, type RtcLine } from './rtc-file.js';

const MOST_SAMPLES = 64;
const FEWEST_KEPT = 8;
/** Assumed until samples say otherwise. A PC's emulated RTC interrupt is up to 16 ms late. */
const USUAL_SCATTER: Seconds = 0.005;
const RATE_ERROR = { unknown: 100 * PPM, remembered: 2 * PPM };
/** A sample that is further from the line than this means that one of the two clocks has jumped. */
const JUMP = { offset: 0.25, rate: 500 * PPM };

export interface RtcSample {
  shown: Instant;
  raw: RawInstant;
  /** True time. Until the node knows it, the sample moves with each better guess. */
  time?: Instant;
}

/** Its offset is against the time model, which runs on through leap seconds as an RTC does. */
export interface RtcFit extends RtcLine {
  samples: number;
  /** Of residuals with the same sign. */
  runs: number;
  span: Seconds;
}

export function offsetOf({ shown, raw, time }: RtcSample, timeModel: TimeModel): Seconds {
  return minus(shown, time ?? timeOn(timeModel, raw));
}

/** The samples of an RTC, and the straight line through them. */
export class RtcHistory {
  private samples: RtcSample[] = [];

  /** A remembered rate holds until the samples span enough time to know better. */
  constructor(private rememberedRate: Rate | undefined) {}

  /** Returns the size of the jump, if the sample shows one and so begins a new history. */
  add(sample: RtcSample, timeModel: TimeModel): Seconds | undefined {
    const line = this.fit(timeModel);
    const surprise = line ? offsetOf(sample, timeModel) - offsetAt(line, sample.shown) : 0;
    const gap = minus(sample.raw, this.samples.at(-1)?.raw ?? sample.raw);
    const isJump = Math.abs(surprise) > JUMP.offset + JUMP.rate * gap;
    if (isJump) this.restart(timeModel);
    this.samples = [...this.samples.slice(1 - MOST_SAMPLES), sample];
    while (this.samples.length > FEWEST_KEPT && isBent(this.fit(timeModel)!)) this.samples.shift();
    return isJump ? surprise : undefined;
  }

  /** Fixes the samples' true times, so that the oscillator's later wander does not pass for the RTC's. */
  settle(timeModel: TimeModel): void {
    for (const sample of this.samples) sample.time ??= timeOn(timeModel, sample.raw);
  }

  /** Forgets all but the rate. */
  restart(timeModel: TimeModel): void {
    if (this.samples.length >= FEWEST_KEPT) this.rememberedRate = this.fit(timeModel)?.rate;
    this.samples = [];
  }

  fit(timeModel: TimeModel): RtcFit | undefined {
    const at = this.samples.at(-1)?.shown;
    if (at === undefined) return undefined;
    const xs = this.samples.map(({ shown }) => minus(shown, at));
    const ys = this.samples.map((sample) => offsetOf(sample, timeModel));
    const [meanX, meanY] = [sum(xs) / xs.length, sum(ys) / ys.length];
    const spread = sum(xs.map((x) => (x - meanX) ** 2));
    const slope = spread > 0 ? sum(xs.map((x, index) => (x - meanX) * (ys[index]! - meanY))) / spread : 0;
    const residuals = xs.map((x, index) => ys[index]! - meanY - slope * (x - meanX));

    const variance =
      (USUAL_SCATTER ** 2 + sum(residuals.map((each) => each ** 2))) / Math.max(xs.length - 1, 1);
    const priorError = RATE_ERROR[this.rememberedRate === undefined ? 'unknown' : 'remembered'];
    const share = spread / (spread + variance / priorError ** 2);
    const rate = share * slope + (1 - share) * (this.rememberedRate ?? 0);
    const runs = residuals.filter(
      (each, index) => index === 0 || each > 0 !== residuals[index - 1]! > 0,
    ).length;
    return { at, offset: meanY - rate * meanX, rate, samples: xs.length, runs, span: Math.abs(xs[0]!) };
  }
}

/** Far fewer runs than chance gives: the rate has changed, and the oldest samples mislead. */
function isBent({ samples, runs }: RtcFit): boolean {
  return runs < samples / 2 + 1 - 1.5 * Math.sqrt(samples);
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
