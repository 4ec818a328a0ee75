import { ReadingEstimator } from '../../clock/estimator/reading-estimator.js';
import type { RefclockConfig } from '../../shared/config/model/model-hardware.js';
import { CONFIDENCE, type RawInstant, type Sample, type TimeModel, timeOn } from '../../shared/sample.js';
import { minus, plus, PPM, type Rate, type Seconds } from '../../shared/time.js';
import type { SourceContext } from '../model/context.js';

/** It begins once the standard's rate is known this well, as the error becomes a change of the clock's rate. */
const SKEW_TO_BEGIN: Rate = 1 * PPM;
/** A phase error is taken out over this many polls. */
const POLLS_TO_CATCH_UP = 2;

/**
 * The `local` option: compensates the oscillator so that it keeps the pace that it had against a steadier
 * clock when this began. That clock's time and its constant error in rate never reach the system clock.
 */
export class Stabiliser {
  /** It follows the standard against the oscillator as that would run without this compensation. */
  private readonly estimator: ReadingEstimator;
  /** What the compensation had added to the oscillator by its last change. */
  private gained: { at: RawInstant; amount: Seconds };
  /** Where the standard is to stay, against the compensated oscillator. */
  private course: (TimeModel & { era: number }) | undefined;
  /** The compensation without its share for the phase. */
  private steadyRate: Rate;

  constructor(
    private readonly context: SourceContext,
    config: RefclockConfig,
  ) {
    this.estimator = new ReadingEstimator(config, context.clock.ratePrior());
    this.gained = { at: context.clock.oscillator.now(), amount: 0 };
    this.steadyRate = this.compensation;
  }

  private get compensation(): Rate {
    return this.context.clock.oscillator.compensations.standard;
  }

  add(sample: Sample, precision: Seconds, interval: Seconds): void {
    const verdict = this.estimator.add(
      { ...sample, time: plus(sample.time, this.gainedBy(sample.at)) },
      precision,
    );
    const { estimate, ready, era } = this.estimator;
    if (verdict === 'held' || !estimate || !ready) return this.coast();
    if (!this.course && CONFIDENCE * estimate.rateError > SKEW_TO_BEGIN) return;

    const at = this.context.clock.oscillator.now();
    const time = plus(timeOn(estimate, at), -this.gainedBy(at));
    // A jump of the standard is no error of the oscillator, so the course moves with it.
    if (this.course?.era !== era)
      this.course = { at, time, era, rate: this.course?.rate ?? estimate.rate - this.compensation };
    const behind = minus(time, timeOn(this.course, at));
    this.steadyRate = this.limit(estimate.rate - this.course.rate);
    const wanted = estimate.rate - this.course.rate + behind / (POLLS_TO_CATCH_UP * interval);
    // What the limit has held back is not made up for later.
    if (this.limit(wanted) !== wanted) this.course = { ...this.course, at, time };
    this.compensate(this.limit(wanted));
  }

  /** For a poll without a sample: keeps the last known rate. */
  coast(): void {
    if (this.compensation !== this.steadyRate) this.compensate(this.steadyRate);
  }

  /** Another standard takes over from the compensation in force. Without one, it ends. */
  stop(): void {
    if (this.context.config().refclocks.some(({ local }) => local)) this.coast();
    else this.compensate(0);
  }

  private limit(compensation: Rate): Rate {
    const { maxDrift } = this.context.config();
    const { rate } = this.context.clock.timeModel();
    const within = Math.min(Math.max(compensation, -maxDrift - rate), maxDrift - rate);
    return Math.min(Math.max(within, -maxDrift), maxDrift);
  }

  private gainedBy(at: RawInstant): Seconds {
    return this.gained.amount + this.compensation * minus(at, this.gained.at);
  }

  private compensate(compensation: Rate): void {
    const at = this.context.clock.oscillator.now();
    this.gained = { at, amount: this.gainedBy(at) };
    this.context.clock.oscillator.compensate(compensation, 'standard');
  }
}
