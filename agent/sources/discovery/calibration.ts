import type { SourceConfig } from '../../shared/config/model/model.js';
import { CONFIDENCE, type RawInstant, timeOn } from '../../shared/sample.js';
import { type Instant, minus, plus, type Seconds } from '../../shared/time.js';
import type { RoundTripBound } from '../model/source.js';
import type { Reply } from '../ntp/association.js';
import type { NtpContext } from '../ntp/ntp-context.js';
import { SampleIntake } from '../ntp/sample-intake.js';
import { TRIP_MARGIN } from './freshness.js';

/** It is renewed when the clock may have drifted this far, and at the latest after so many intervals. */
const RENEWAL = { drift: 0.002, intervals: 64 };

/**
 * What is known of a broadcast server from round trips alone. A broadcast can be held back for any length of
 * time and an answer to our own request cannot, so this judges the broadcasts and carries the error bound.
 */
export class Calibration {
  private readonly intake: SampleIntake;
  private requests = 0;

  constructor(
    private readonly context: NtpContext,
    config: SourceConfig,
  ) {
    this.intake = new SampleIntake(context, config);
  }

  get isReady(): boolean {
    return this.intake.estimator.ready;
  }

  /** The time that a broadcast takes. */
  get trip(): Seconds {
    return this.intake.estimator.minDelay / 2;
  }

  take(reply: Reply, address: string): void {
    const leapSeconds = this.context.clock.leapSeconds();
    if (leapSeconds === undefined) return;
    this.intake.take(reply, { address, request: ++this.requests, leapSeconds });
  }

  forget(): void {
    this.intake.dropHistory();
  }

  roundTripBound(now: RawInstant): RoundTripBound | undefined {
    const { estimator } = this.intake;
    if (!estimator.estimate) return undefined;
    const error = estimator.worstError(this.context.config().maxClockError) + this.driftBy(now);
    return { time: timeOn(estimator.estimate, now), error };
  }

  isDue(now: RawInstant, interval: Seconds): boolean {
    const age = minus(now, this.intake.estimator.estimate!.at);
    return age > RENEWAL.intervals * interval || this.driftBy(now) > RENEWAL.drift;
  }

  /** Whether a broadcast that left at `sent` can have arrived at `at`. */
  vouchesFor(sent: Instant, at: RawInstant): boolean {
    const { estimate, jitter } = this.intake.estimator;
    const miss = minus(plus(sent, this.trip), timeOn(estimate!, at));
    return Math.abs(miss) <= TRIP_MARGIN + CONFIDENCE * jitter + Math.min(this.driftBy(at), RENEWAL.drift);
  }

  private driftBy(now: RawInstant): Seconds {
    const { at, rateError } = this.intake.estimator.estimate!;
    return (CONFIDENCE * rateError + this.context.config().maxClockError) * Math.abs(minus(now, at));
  }
}
