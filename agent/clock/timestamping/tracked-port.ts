import type { NicLine, Phc, ReceiveFilter } from '../../platform/phc.js';
import type { Timer } from '../../platform/platform.js';
import type { HardwareTimestampingConfig } from '../../shared/config/model/model-hardware.js';
import { describeError, errorCode } from '../../shared/log.js';
import { minus, plus, type Rate, type Seconds } from '../../shared/time.js';
import type { SideJobContext } from '../discipline/side-job.js';
import { ClockFit, nicTimeOn } from './clock-fit.js';
import { setUpNic } from './nic-setup.js';
import type { Port } from './ports.js';

/** A line outlives one missed reading, and this much of a late timer. */
const GRACE: Seconds = 1;
/** The oscillator passes over steps that are smaller than this. */
const UNNOTICED_STEP: Seconds = 100e-6;
/** Readings in a row that give no line, before that counts as a fault of the clock. */
const PATIENCE = 8;
/** The year 2096. The addon takes no time much beyond it. */
const LARGEST_TIME = 4n * 10n ** 18n;

/**
 * One physical interface that is to stamp packets, and whose clock is read at intervals. The clock stays open
 * through faults, since a daemon that has dropped root may be unable to open it again.
 */
export class TrackedPort {
  /** Its clock has been unplugged, and must be opened anew. */
  isGone = false;
  private setUpFault: string | undefined;
  private readFault: string | undefined;
  private readonly phc: Phc;
  private readonly fit = new ClockFit();
  private timer: Timer | undefined;
  private poll = -Infinity;
  private dueAt: Seconds = 0;
  private readingsWithoutLine = 0;
  private shortfall: string | undefined;
  private byteTime: Seconds = 0;
  private rate: Rate | undefined;

  constructor(
    private readonly context: SideJobContext,
    readonly port: Port,
    private config: HardwareTimestampingConfig,
    private readonly onReading: () => void,
  ) {
    this.phc = context.platform.devices.phc.open(port.phc);
  }

  get isEnabled(): boolean {
    return this.setUpFault === undefined && this.readFault === undefined;
  }

  /** Why some or all packets have only the kernel's timestamps. */
  get problem(): string | undefined {
    if (!this.isEnabled) return this.readFault ?? this.setUpFault;
    return this.shortfall && `${this.shortfall}, so only sent packets are stamped`;
  }

  /** Also mends a setting that a reset of the NIC or another program has undone. */
  setUp(config: HardwareTimestampingConfig, filter: ReceiveFilter): void {
    const { nic } = this.context.platform.devices;
    try {
      this.shortfall = setUpNic(nic, this.port, filter);
      this.byteTime = nic.byteTime(this.port.name);
      this.setUpFault = undefined;
    } catch (error) {
      this.setUpFault = describeError(error);
    }
    this.config = config;
    if (this.poll >= config.minPoll && this.poll <= config.maxPoll) return;
    this.poll = config.minPoll;
    this.readAfter(0);
  }

  /** The line as of now. It holds until the system clock's rate changes. */
  line(): NicLine | undefined {
    const { line } = this.fit;
    if (!line || !this.isEnabled) return undefined;
    const { clock, timers } = this.context.platform;
    const { oscillator } = this.context.timekeeper.discipline;
    const monotonicOffset = clock.monotonicOffset();
    // After someone else's step, the oscillator's account is wrong until it has noticed.
    if (Math.abs(minus(monotonicOffset, oscillator.monotonicOffset)) > UNNOTICED_STEP) return undefined;
    const system = clock.now();
    const rate = (oscillator.rate - line.rate) / (1 + line.rate);
    const earlierRate = this.rate ?? rate;
    this.rate = rate;
    return {
      interface: this.port.index,
      nic: nicTimeOn(line, oscillator.at(system)),
      system,
      rate,
      earlierRate,
      expires: plus(system, this.dueAt - timers.elapsed() + 2 ** this.poll + GRACE),
      monotonicOffset,
      transmitCompensation: this.config.transmitCompensation,
      receiveCompensation: this.config.receiveCompensation,
      byteTime: this.byteTime,
      stampsReceived: this.config.receiveFilter !== 'none',
    };
  }

  stop(): void {
    this.timer?.cancel();
    this.phc.close();
  }

  private readAfter(delay: Seconds): void {
    const { timers } = this.context.platform;
    this.timer?.cancel();
    this.dueAt = timers.elapsed() + delay;
    this.timer = timers.after(delay, () => {
      this.context.timekeeper.checkClock();
      try {
        this.read();
      } catch (error) {
        this.readFault = `could not read its clock ${this.port.phc}: ${describeError(error)}`;
        this.isGone = errorCode(error) === 'ENODEV';
      }
      this.readAfter(2 ** this.poll);
      this.onReading();
    });
  }

  /** A clock that keeps to its line is read less often. */
  private read(): void {
    const { config } = this;
    const { system, phc, error } = this.phc.read(config);
    if (phc <= -LARGEST_TIME || phc >= LARGEST_TIME) throw new Error('its time is out of range');
    const raw = this.context.timekeeper.discipline.oscillator.at(system);
    const wasForeseen = this.fit.add({ raw, nic: phc, error }, config);
    this.poll = wasForeseen ? Math.min(this.poll + 1, config.maxPoll) : config.minPoll;
    this.readingsWithoutLine = this.fit.line ? 0 : this.readingsWithoutLine + 1;
    const isErratic = this.readingsWithoutLine >= PATIENCE;
    this.readFault = isErratic ? `its clock ${this.port.phc} stands still or keeps jumping` : undefined;
    this.rate = undefined;
  }
}
