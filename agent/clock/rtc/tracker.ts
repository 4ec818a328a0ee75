import type { Timer } from '../../platform/platform.js';
import { describeError, errorCode } from '../../shared/log.js';
import type { TimeModel } from '../../shared/sample.js';
import { instant, minus, plus, PPM, type Seconds } from '../../shared/time.js';
import type { SideJobContext } from '../discipline/side-job.js';
import { describeRtcError, RtcDevice } from './device.js';
import { offsetOf, type RtcFit, RtcHistory, type RtcSample } from './history.js';
import { loadRtcFile, type RtcLine, saveRtcFile } from './rtc-file.js';

const SECOND = 1_000_000_000n;
const TICKS_PER_SAMPLE = 3;
const INTERVAL = { shortest: 15, longest: 480, samplesPerDoubling: 4 };
/** A PC's RTC ticks half a second after it is set. Others take a whole one, and so end up that much behind. */
const SETTING_PHASE: Seconds = 0.5;
/** A smaller threshold could have such an RTC trimmed for ever. */
const SMALLEST_TRIM: Seconds = 1;

const SETTING_REASONS: Record<string, string> = {
  // The kernel's check of the range, and a driver's own.
  ERANGE: 'it cannot hold this time',
  EINVAL: 'it cannot hold this time',
  // The device is open already, so its mode is not the cause.
  EACCES: 'the daemon lacks CAP_SYS_TIME',
};

export interface TrackerSettings {
  device: string;
  file: string;
  isOnUtc: boolean;
}

/** Measures one RTC against true time, trims it, and keeps its file. */
export class RtcTracker {
  autoTrim: Seconds | undefined;
  readonly troubles = new Map<'device' | 'trim' | 'file', string>();
  private device: RtcDevice | undefined;
  private readonly history: RtcHistory;
  /** What the file holds. */
  private stored: RtcLine | undefined;
  /** The one thing that is waited for: the next measurement, its ticks, or the moment to trim. */
  private pending: Timer | undefined;
  private interval: Seconds = INTERVAL.shortest;
  private isJustTrimmed = false;
  private hasKnownTime = false;

  constructor(
    private readonly context: SideJobContext,
    readonly settings: TrackerSettings,
  ) {
    this.stored = loadRtcFile(context.platform.files, settings.file, context.log);
    this.history = new RtcHistory(this.stored?.rate);
    this.measure();
  }

  get isOpen(): boolean {
    return this.device !== undefined;
  }

  /** Against UTC. Without samples it is what the file says, or else nothing but zeros. */
  fit(): RtcFit {
    const { steering } = this.context.timekeeper.discipline;
    const fit = this.history.fit(this.timeModel);
    if (fit) return { ...fit, offset: fit.offset + steering.leapSeconds };
    return { at: instant(0n), offset: 0, rate: 0, ...this.stored, samples: 0, runs: 0, span: 0 };
  }

  /** The RTC is set within a second, at the moment that suits it. */
  trim(): void {
    const { platform, timekeeper } = this.context;
    const fraction = Number(timekeeper.discipline.steering.now() % SECOND) / 1e9;
    this.pending?.cancel();
    this.pending = platform.timers.after((1 + SETTING_PHASE - fraction) % 1, () => this.set());
  }

  save(): void {
    const fit = this.fit();
    if (fit.samples > 0 || this.stored) this.write(fit);
    else throw new Error(`Could not write rtcfile ${this.settings.file}: the RTC has not been measured yet`);
  }

  /** What was measured against a clock that nobody vouched for must not replace what the file knows. */
  saveIfBetter(): void {
    const fit = this.fit();
    if (fit.samples > 0 && (this.hasKnownTime || !this.stored)) this.writeOrWarn(fit);
  }

  close(): void {
    this.pending?.cancel();
    this.device?.close();
    this.device = undefined;
  }

  private get timeModel(): TimeModel {
    return this.context.timekeeper.discipline.steering.timeModel;
  }

  private measure(): void {
    const { platform, timekeeper } = this.context;
    const ticks: RtcSample[] = [];
    try {
      this.device ??= new RtcDevice(platform, this.settings.device, this.settings.isOnUtc);
      this.device.read();
      this.pending = this.device.watch({
        onError: (error) => this.retry(error),
        onTick: (shown, system) => {
          timekeeper.checkClock();
          if (ticks.push({ shown, raw: timekeeper.discipline.oscillator.at(system) }) < TICKS_PER_SAMPLE)
            return;
          ticks.sort((one, other) => offsetOf(one, this.timeModel) - offsetOf(other, this.timeModel));
          this.take(ticks[(TICKS_PER_SAMPLE - 1) / 2]!);
        },
      });
    } catch (error) {
      this.retry(error);
    }
  }

  /** An open device is kept unless it has gone, as it may not be had again without root. */
  private retry(error: unknown): void {
    if (errorCode(error) === 'ENODEV') this.close();
    this.complain(
      'device',
      `Could not read RTC ${this.settings.device}, and will keep trying: ${describeRtcError(error)}`,
    );
    this.measureAfter(INTERVAL.shortest);
    if (errorCode(error) === 'EINVAL' && this.isOpen) this.trimIfOff(Infinity);
  }

  private take(sample: RtcSample): void {
    const { log, timekeeper } = this.context;
    if (this.troubles.delete('device')) log.info(`RTC ${this.settings.device} can be read again`);
    const jump = this.history.add(sample, this.timeModel);
    if (jump !== undefined) log.warn(`The RTC jumped by ${jump.toFixed(3)} seconds, and is measured anew`);
    this.hasKnownTime = timekeeper.hasTime;
    if (this.hasKnownTime) this.history.settle(this.timeModel);

    const fit = this.fit();
    this.journal(sample, fit);
    if (this.isJustTrimmed) this.writeOrWarn(fit);
    this.isJustTrimmed = false;
    const doublings = Math.floor(fit.samples / INTERVAL.samplesPerDoubling);
    this.measureAfter(Math.min(INTERVAL.shortest * 2 ** doublings, INTERVAL.longest));
    this.trimIfOff(fit.offset);
  }

  private journal(sample: RtcSample, { offset, rate, samples, runs }: RtcFit): void {
    const { journal, discipline } = this.context.timekeeper;
    if (!journal.wants('rtc')) return;
    journal.write('rtc', {
      offset: offsetOf(sample, this.timeModel) + discipline.steering.leapSeconds,
      isFitted: samples > 2,
      fittedOffset: offset,
      ppm: rate / PPM,
      samples,
      runs,
      interval: this.interval,
    });
  }

  private measureAfter(interval: Seconds): void {
    this.pending?.cancel();
    this.interval = interval;
    this.pending = this.context.platform.timers.after(interval, () => this.measure());
  }

  private trimIfOff(offset: Seconds): void {
    const { autoTrim, context } = this;
    if (autoTrim === undefined || Math.abs(offset) <= Math.max(autoTrim, SMALLEST_TRIM))
      this.troubles.delete('trim');
    else if (context.control() && context.timekeeper.isSynchronised) this.trim();
  }

  private set(): void {
    const { control, log, timekeeper } = this.context;
    this.measureAfter(INTERVAL.shortest);
    if (!control() || !this.device) return;
    timekeeper.checkClock();
    const { offset, rate, samples } = this.fit();
    const now = timekeeper.discipline.steering.now();
    const at = instant((now / SECOND) * SECOND);
    try {
      this.device.set(at);
    } catch (error) {
      const reason = SETTING_REASONS[errorCode(error) ?? ''] ?? describeRtcError(error);
      return this.complain('trim', `Could not set RTC ${this.settings.device}: ${reason}`);
    }
    this.troubles.delete('trim');
    log.info(
      samples > 0 ? `Trimmed the RTC, which was wrong by ${offset.toFixed(3)} seconds` : 'Set the RTC',
    );
    this.history.restart(this.timeModel);
    // After a power cut, the old offset would be applied to the corrected RTC.
    this.writeOrWarn({ at, offset: minus(plus(at, SETTING_PHASE), now), rate });
    this.isJustTrimmed = true;
    this.measureAfter(1);
  }

  private write({ at, offset, rate }: RtcLine): void {
    saveRtcFile(this.context.platform.files, this.settings.file, { at, offset, rate });
    this.stored = { at, offset, rate };
    this.troubles.delete('file');
  }

  private writeOrWarn(line: RtcLine): void {
    try {
      this.write(line);
    } catch (error) {
      this.complain('file', describeError(error));
    }
  }

  private complain(about: 'device' | 'trim' | 'file', problem: string): void {
    if (this.troubles.get(about) !== problem) this.context.log.warn(problem);
    this.troubles.set(about, problem);
  }
}
