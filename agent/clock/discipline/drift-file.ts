import type { Files } from '../../platform/platform.js';
import type { Config } from '../../shared/config/model/model.js';
import { describeError, type Log } from '../../shared/log.js';
import type { RatePrior } from '../../shared/sample.js';
import { PPM, type Rate, type Seconds } from '../../shared/time.js';

/** More than any kernel can correct. */
const LARGEST_PPM = 100_000;
/** ntpd's file does not say how good its rate is. */
const NTPD_ERROR_PPM = 3;
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** The file and the status give how fast the oscillator runs. A rate here is the correction for that. */
export function rateToPpmFast(rate: Rate): number {
  return -rate / (1 + rate) / PPM;
}

type DriftSettings = Pick<Config, 'driftFile' | 'initialRate'>;

/** Reads and writes the drift file, in chrony's format or in ntpd's. Trouble with it is only ever a warning. */
export class DriftFile {
  /** Why the last write failed, if it did. */
  problem: string | undefined;
  /** For `nonvolatile`: the rate in the file, and how far the clock's may stray from it. */
  private written: { rate: Rate; slack: Rate } | undefined;
  private writtenAt: Seconds = -Infinity;

  constructor(
    private readonly files: Files,
    private readonly log: Log,
  ) {}

  load({ driftFile, initialRate }: DriftSettings): RatePrior | undefined {
    if (initialRate !== undefined) return { rate: initialRate, rateError: NTPD_ERROR_PPM * PPM };
    if (!driftFile) return undefined;
    const { path } = driftFile;
    try {
      const content = this.files.read(path);
      if (content === undefined) return undefined;
      const [fast, error] = parse(new TextDecoder().decode(content), driftFile.format === 'ntpd');
      this.log.info(`Frequency ${fast.toFixed(3)} +/- ${error.toFixed(3)} ppm read from ${path}`);
      return { rate: rateToPpmFast(fast * PPM) * PPM, rateError: error * PPM };
    } catch (error) {
      this.log.warn(
        `Could not read valid frequency and skew from driftfile ${path}: ${describeError(error)}`,
      );
      return undefined;
    }
  }

  saveIfDue(settings: DriftSettings, drift: RatePrior, now: Seconds): void {
    const { driftFile } = settings;
    if (!driftFile || now - this.writtenAt < driftFile.interval) return;
    this.writtenAt = now;
    if (this.written && Math.abs(drift.rate - this.written.rate) <= this.written.slack)
      this.written.slack /= 2;
    else this.save(settings, drift);
  }

  save({ driftFile }: DriftSettings, { rate, rateError }: RatePrior): void {
    if (!driftFile) return;
    const { path, format, threshold } = driftFile;
    const columns =
      format === 'ntpd'
        ? [(rate / PPM).toFixed(6)]
        : [rateToPpmFast(rate), rateError / PPM].map((ppm) => ppm.toFixed(6).padStart(20));
    try {
      this.files.write(path, `${columns.join(' ')}\n`, 0o644);
      this.written = threshold === undefined ? undefined : { rate, slack: threshold };
      this.problem = undefined;
    } catch (error) {
      const problem = `Could not write driftfile ${path}: ${describeError(error)}`;
      if (this.problem === undefined) this.log.warn(problem);
      this.problem = problem;
    }
  }
}

/** ntpd's one number is the correction, and so has the opposite sign of chrony's. */
function parse(text: string, isNtpds: boolean): [fast: number, error: number] {
  const words = text.trim().split(/\s+/);
  if (words.length !== (isNtpds ? 1 : 2) || !words.every((word) => NUMBER.test(word))) {
    throw new Error(`it does not hold ${isNtpds ? 'one number' : 'two numbers'}`);
  }
  const first = Number(words[0]);
  const [fast, error] = isNtpds ? [rateToPpmFast(first * PPM), NTPD_ERROR_PPM] : [first, Number(words[1])];
  if (!(Math.abs(fast) <= LARGEST_PPM) || error < 0 || !Number.isFinite(error)) {
    throw new Error('its values are out of range');
  }
  return [fast, Math.min(error, LARGEST_PPM)];
}
