import { ReadingEstimator } from '../../clock/estimator/reading-estimator.js';
import type { RefclockEntry } from '../../clock/journal/formats.js';
import type { Timer } from '../../platform/platform.js';
import type { RefclockConfig } from '../../shared/config/model/model-hardware.js';
import { type Sample, timeOn } from '../../shared/sample.js';
import { formatDuration, minus, plus, type Seconds } from '../../shared/time.js';
import type { SourceContext } from '../model/context.js';
import { Reachability } from '../model/reachability.js';
import type { Source, SourceHeader } from '../model/source.js';
import { logStatistics } from '../model/source-journal.js';
import type { Driver, RefclockReading } from './drivers/driver.js';
import { driverFor } from './drivers/index.js';
import { PollSchedule } from './poll-schedule.js';
import { type Filtered, ReadingFilter } from './reading-filter.js';
import { ReadingIntake } from './reading-intake.js';
import { type DeviceListener, SharedDevice } from './shared-device.js';
import { Stabiliser } from './stabiliser.js';

/** A clock that is polled as often as it reports leaves a poll empty now and then. */
const INNOCENT_MISSES = 2;

/** One reference clock: gathers its driver's readings, and makes a sample of them at each poll. */
export class RefclockSource implements Source {
  estimator: ReadingEstimator;
  header: SourceHeader | undefined;
  readonly address: string;
  readonly dumpName: string;
  readonly referenceId: number;
  readonly fault = undefined;
  readonly timestamping = undefined;
  readonly localAddress = undefined;
  readonly authenticator = undefined;
  isFirstReplyDue = true;
  readonly packets = { sent: 0, received: 0, valid: 0, accepted: 0 };
  readonly reach = new Reachability();
  readonly polling: PollSchedule;
  private readonly driver: Driver;
  private readonly intake: ReadingIntake;
  private readonly listener: DeviceListener = {
    onReading: (reading) => this.noteReading(reading),
    onNonsense: (complaint) => void (this.refusal = this.nonsense = complaint),
    onTimecode: (text) => this.context.observer()?.onTimecode(this.label, text),
  };
  private filter = new ReadingFilter();
  private nonsense: string | undefined;
  private device: SharedDevice | undefined;
  private stabiliser: Stabiliser | undefined;
  private timer: Timer | undefined;
  /** Why the last reading since the last poll was of no use. */
  private refusal: string | undefined;
  private wasNearLeap = false;

  /** `clocks` gives the reference clocks of the same config, for `lock`. */
  constructor(
    private readonly context: SourceContext,
    public config: RefclockConfig,
    clocks: () => RefclockSource[],
  ) {
    this.address = config.refId;
    this.referenceId = Buffer.concat([Buffer.from(config.refId)], 4).readUInt32BE();
    this.dumpName = `refid:${this.referenceId.toString(16).padStart(8, '0')}`;
    this.driver = driverFor(config.driver, config.offset);
    this.polling = new PollSchedule(config);
    this.estimator = new ReadingEstimator(config, context.clock.ratePrior());
    this.intake = new ReadingIntake(
      context,
      (refId) => clocks().find(({ label }) => label === refId)?.intake,
    );
  }

  get label(): string {
    return this.config.refId;
  }

  /** False for a clock that cannot know of leap seconds, whose silence on them must not outvote others. */
  get knowsLeaps(): boolean {
    return this.intake.latest?.leap !== undefined;
  }

  /** Its first samples always come as fast as its readings do. */
  start(_urgently: boolean): void {
    this.device = SharedDevice.join(this.context, this.driver, this.listener);
    this.reach.complaint = this.device.trouble;
    this.polling.restart(this.elapsed());
    this.timer = this.context.platform.timers.after(0, () => this.tick());
  }

  stop(): void {
    this.timer?.cancel();
    this.device?.leave(this.listener);
    this.stabiliser?.stop();
    this.device = this.stabiliser = undefined;
  }

  /** Only the ranking can differ: any other change makes a new source. */
  reconfigure(config: RefclockConfig): void {
    this.config = config;
  }

  /** A clock sets its own pace, and is already followed at that while it is unmeasured. */
  burst(): void {}

  forget(): void {
    this.estimator = new ReadingEstimator(this.config, this.context.clock.ratePrior());
    this.filter = new ReadingFilter();
    this.stabiliser?.coast();
    this.intake.latest = undefined;
    if (!this.device) return;
    this.timer?.cancel();
    this.polling.restart(this.elapsed());
    this.timer = this.context.platform.timers.after(0, () => this.tick());
  }

  private get precision(): Seconds {
    return this.config.precision ?? this.context.clock.precision();
  }

  private elapsed(): Seconds {
    return this.context.platform.timers.elapsed();
  }

  private tick(): void {
    const wait = this.polling.advance(this.elapsed(), this.estimator.ready);
    this.timer = this.context.platform.timers.after(wait, () => this.tick());
    this.context.clock.check();
    this.device?.poll();
    if (!this.device) return;
    this.intake.noticeSteps();
    const isDue = this.polling.isDue(this.estimator.ready, !this.filter.isEmpty);
    if (isDue) this.conclude();
    this.reach.complaint = this.device.trouble ?? this.reach.complaint;
    // Last, since the daemon may answer a change by stopping this source.
    if (isDue) this.context.onChange();
  }

  private noteReading(found: RefclockReading): void {
    const { context, device, config } = this;
    context.clock.check();
    const leapSeconds = context.clock.leapSeconds();
    // The offset of TAI is brought up to date by the selection that follows a poll.
    const isUnsure = leapSeconds === undefined || (config.tai && this.wasNearLeap);
    this.wasNearLeap ||= isUnsure;
    if (isUnsure || !device) return;
    const reading = this.driver.interpret ? this.driver.interpret(found, device.host) : found;
    if (!reading) return;
    const cooked = this.intake.cook(reading, config, leapSeconds);
    this.intake.noticeSteps();
    if (typeof cooked === 'string') this.refusal = cooked;
    if (typeof cooked !== 'object') return;
    this.filter.add(cooked, config.filter);
    const entry = { refId: config.refId, leap: cooked.leap ?? 0, dispersion: cooked.dispersion };
    logSample(context, cooked, entry, { reading, driverPoll: this.polling.driverPolls });
  }

  hasLogged(complaint: string): boolean {
    return complaint === this.nonsense || complaint === this.device?.trouble;
  }

  private conclude(): void {
    const { refusal, wasNearLeap } = this;
    const filtered = this.filter.take(this.estimator.estimate?.rate ?? this.context.clock.timeModel().rate);
    this.polling.begin();
    this.refusal = undefined;
    this.wasNearLeap = this.isFirstReplyDue = false;
    this.packets.sent++;
    if (filtered || refusal) this.packets.received++;
    if (filtered) return this.weigh(filtered);
    this.stabiliser?.coast();
    if (wasNearLeap) return;
    this.reach.noteMiss(refusal ?? `${this.driver.name} gives no readings`);
    if (!refusal && this.estimator.ready && this.reach.failures <= INNOCENT_MISSES)
      this.reach.complaint = undefined;
  }

  private weigh({ sample, spread, readError }: Filtered): void {
    const { context, config, estimator, precision } = this;
    this.packets.valid++;
    this.reach.noteReply();
    const dispersion = Math.max(spread ?? 0, precision + readError);
    if (config.maxDispersion !== undefined && spread === undefined) return;
    if (dispersion > (config.maxDispersion ?? Infinity)) {
      this.stabiliser?.coast();
      return this.reach.noteUseless(`its dispersion of ${formatDuration(dispersion)} is above maxdispersion`);
    }
    const leap = this.intake.latest?.leap ?? 0;
    const { referenceId } = this;
    // Late timestamps are late on average too, and no amount of averaging shows by how much.
    const rootDispersion = readError + (spread ?? 0);
    this.header = { leap, stratum: config.stratum, referenceId, rootDelay: 0, rootDispersion };
    logSample(context, sample, { refId: config.refId, leap, dispersion });
    const before = estimator.estimate;
    const verdict = estimator.add(sample, precision);
    if (this.isLocalStandard) {
      this.stabiliser ??= new Stabiliser(context, config);
      this.stabiliser.add(sample, precision, this.polling.interval);
    }
    if (verdict === 'held') return this.reach.noteUseless('its last sample contradicts the earlier ones');
    this.packets.accepted++;
    this.reach.noteSample();
    logStatistics(context, this, before);
  }

  /** A line that is on trial is not in the running config, and so never steers. Only the first `local` does. */
  private get isLocalStandard(): boolean {
    return this.context.config().refclocks.find(({ local }) => local)?.driver === this.config.driver;
  }
}

/** Writes a line of refclocks.log: for one reading, or without `raw` for a filtered sample. */
export function logSample(
  context: SourceContext,
  sample: Sample,
  entry: Pick<RefclockEntry, 'refId' | 'leap' | 'dispersion'>,
  raw?: { reading: RefclockReading; driverPoll: number },
): void {
  if (!context.journal.wants('refclocks')) return;
  const own = timeOn(context.clock.timeModel(), sample.at);
  const measured = raw && {
    driverPoll: raw.driverPoll,
    isPulse: raw.reading.isPulse,
    offset: rawOffset(raw.reading),
  };
  context.journal.write(
    'refclocks',
    { ...entry, raw: measured, offset: minus(sample.time, own) },
    plus(own, -(context.clock.leapSeconds() ?? 0)),
  );
}

function rawOffset({ reference, system, age = 0, isPulse }: RefclockReading): Seconds {
  const stamp = plus(system, -age);
  if (!isPulse) return minus(reference, stamp);
  const fraction = Number((reference - stamp) % 1_000_000_000n) / 1e9;
  return fraction - Math.round(fraction);
}
