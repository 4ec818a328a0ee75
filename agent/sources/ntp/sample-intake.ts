import { offsetChange } from '../../clock/estimator/scatter.js';
import { SourceEstimator } from '../../clock/estimator/source-estimator.js';
import type { Platform } from '../../platform/platform.js';
import type { SourceConfig } from '../../shared/config/model/model.js';
import { headerFault, measure, responseTimeOf, timesFault } from '../../shared/protocol/exchange.js';
import { correctionBetween, withFineRoot } from '../../shared/protocol/experimental-fields.js';
import { MODE_SERVER, type Packet } from '../../shared/protocol/packet.js';
import { referenceIdOf } from '../../shared/protocol/reference-id.js';
import { type RatePrior, type Sample, timeOn } from '../../shared/sample.js';
import { minus, plus, type Seconds } from '../../shared/time.js';
import type { NodeClock } from '../model/context.js';
import type { Reply } from './association.js';
import { type ExchangeRecord, type ReplyDisposition, type SampleRecord, testsOf } from './exchange-record.js';
import { MedianFilter } from './median-filter.js';
import { withoutResidence } from './residence.js';

/** A larger correction is not taken on the server's word: it has to be measured as a jump. */
const LARGEST_TRANSFER: Seconds = 0.1;

/** A peer's first sample is used only if the unknown rate blurs its delay by less than this share. */
const SOUND_BLUR = 0.1;

interface Measurement {
  sample: Sample;
  precision: Seconds;
  /** False when the delay is mostly guesswork. */
  isSound: boolean;
}

export interface IntakeContext {
  clock: NodeClock;
  platform: Pick<Platform, 'clock'>;
  server: { servesOn(address: string): boolean };
}

/** Where and when a reply came. */
export interface ReplyContext {
  address: string;
  /** Counts the requests, answered or not. */
  request: number;
  leapSeconds: Seconds;
}

/** Judges one source's replies, and keeps the history that the good ones make. */
export class SampleIntake {
  estimator: SourceEstimator;
  /** The header of the last reply that carried usable time. */
  header: Packet | undefined;
  /** Why the last reply carried none. */
  fault: string | undefined;
  lastExchange: ExchangeRecord | undefined;
  lastSample: SampleRecord | undefined;
  private filter = new MedianFilter();
  /** The newest measurement with no fault, whether it was used or not. */
  private newest: Sample | undefined;

  constructor(
    private readonly context: IntakeContext,
    private config: SourceConfig,
  ) {
    this.estimator = new SourceEstimator(config, context.clock.ratePrior());
  }

  reconfigure(config: SourceConfig): void {
    this.config = this.estimator.settings = config;
    if (!this.estimator.estimate) this.dropHistory();
  }

  dropHistory(): void {
    this.estimator = new SourceEstimator(this.config, this.context.clock.ratePrior());
    this.filter = new MedianFilter();
    this.newest = this.lastSample = undefined;
  }

  /** Undefined when nothing could be measured. `fault` and `header` are brought up to date all the same. */
  take(reply: Reply, { address, request, leapSeconds }: ReplyContext): ReplyDisposition | undefined {
    const packet = this.config.extensionFields.includes('F323') ? withFineRoot(reply.packet) : reply.packet;
    const badHeader = headerFault(packet) ?? timesFault(packet, reply.times);
    this.fault = badHeader ?? this.loopFault(reply, address);
    const lag = this.fault ? 0 : this.followCorrections(reply);
    if (!this.fault) this.header = packet;
    if (!reply.isMeasurable) return undefined;

    const measured = this.measure(reply, this.config.offset + leapSeconds + lag);
    const corrected = this.config.extensionFields.includes('F324')
      ? { ...measured, sample: withoutResidence(measured.sample, reply) }
      : measured;
    if (this.fault) return this.record(reply, packet, corrected, badHeader ? 'header' : 'loop');
    // Nothing authenticates what the switches report, so it may sharpen the estimate but not the bound.
    const residence = measured.sample.delay - corrected.sample.delay;
    if (residence > 0) this.header = { ...packet, rootDelay: packet.rootDelay + residence };
    corrected.sample.rootDistance = packet.rootDelay / 2 + packet.rootDispersion;
    return this.record(reply, packet, corrected, this.weigh(corrected, request));
  }

  /** Why the last measurement was not used, as a clause. */
  complaintAbout(outcome: ReplyDisposition): string {
    if (outcome === 'maxdelay')
      return `its delay of ${this.lastExchange!.delay.toFixed(6)} s is above maxdelay, ${this.config.maxDelay} s`;
    return outcome === 'held'
      ? 'its last reply contradicts the earlier ones'
      : `its last reply failed ${outcome}`;
  }

  /**
   * F323: moves the history along with the server's corrections of its own offset, which would otherwise
   * pass for changes of rate. Returns how far the exchange that `reply` completes has to move too.
   */
  private followCorrections({ packet, earlier }: Reply): Seconds {
    if (!this.header || !this.config.extensionFields.includes('F323')) return 0;
    const correction = correctionBetween(this.header, packet);
    if (correction === 0 || Math.abs(correction) > LARGEST_TRANSFER) return 0;
    this.estimator.shift(correction);
    this.filter.shift(correction);
    return earlier ? correctionBetween(earlier, packet) : 0;
  }

  /** On one address, a port tells servers apart and a reference id does not. */
  private loopFault({ packet, localAddress }: Reply, address: string): string | undefined {
    const couldBeUs =
      packet.stratum > 1 &&
      localAddress !== address &&
      (packet.mode !== MODE_SERVER || this.context.server.servesOn(localAddress));
    return couldBeUs && packet.referenceId === referenceIdOf(localAddress)
      ? 'it takes its time from this node'
      : undefined;
  }

  /** A reply's sample on the time model's scale, with the configured correction. */
  private measure({ packet, times }: Reply, shift: Seconds): Measurement {
    const { context } = this;
    const near = context.platform.clock.now();
    const sampleAt = (rate: number): Sample => {
      const sample = measure(times, near, rate);
      return { ...sample, time: plus(sample.time, shift) };
    };
    const sample = sampleAt(context.clock.ratePrior().rate);
    // Each clock's reading is off by a uniform share of its precision.
    const precision =
      Math.hypot(context.clock.precision(), 2 ** Math.min(packet.precision, 0)) / Math.sqrt(12);
    if (packet.mode === MODE_SERVER) return { sample, precision, isSound: true };

    // A peer holds our packet for part of an interval, so the delay is only as good as the rate.
    const { rate, rateError } = this.bestRate(sample);
    const blur = Math.abs(responseTimeOf(times)) * rateError;
    const revised = sampleAt(rate);
    const isSound = this.newest !== undefined || blur < SOUND_BLUR * revised.delay;
    // Too short a delay would pass for the path's floor, while one too long only counts for less.
    const cautious = { ...revised, delay: revised.delay + blur };
    return { sample: cautious, precision: Math.hypot(precision, blur / 2), isSound };
  }

  /** A sample's offset does not depend on the rate, so two of them give a first one. */
  private bestRate(sample: Sample): RatePrior {
    const { newest, estimator } = this;
    const known = estimator.estimate ?? this.context.clock.ratePrior();
    if (estimator.ready || !newest || sample.at <= newest.at) return known;
    const span = minus(sample.at, newest.at);
    const chord = { rate: offsetChange(newest, sample) / span, rateError: sample.delay / 2 / span };
    return chord.rateError < known.rateError ? chord : known;
  }

  /** The first samples skip the `filter` option, so that it does not delay the first update. */
  private weigh({ sample, precision, isSound }: Measurement, request: number): ReplyDisposition {
    const { maxDelay, filter } = this.config;
    // The first interleaved reply is about an exchange that a basic one has covered.
    if (this.newest && sample.at <= this.newest.at) return 'redundant';
    this.newest = sample;
    if (!isSound) return 'redundant';
    if (sample.delay > maxDelay) return 'maxdelay';
    const rate = this.estimator.estimate?.rate ?? 0;
    const chosen = this.estimator.ready ? this.filter.add(sample, request, filter, rate) : sample;
    return chosen ? this.estimator.add(chosen, precision) : 'gathered';
  }

  private record(
    reply: Reply,
    packet: Packet,
    { sample, precision }: Measurement,
    outcome: ReplyDisposition,
  ): ReplyDisposition {
    const { times, isInterleaved } = reply;
    const offset = minus(sample.time, timeOn(this.context.clock.timeModel(), sample.at));
    this.lastExchange = {
      packet,
      offset,
      delay: sample.delay,
      dispersion: precision,
      responseTime: Math.abs(responseTimeOf(times)),
      tests: testsOf(packet, outcome),
      isInterleaved,
      isAuthenticated: this.config.authentication !== undefined,
      timestamping: { transmit: times.sent.origin, receive: times.received.origin },
    };
    if (outcome === 'accepted' || outcome === 'jumped') {
      const errorBound = (this.header!.rootDelay + sample.delay) / 2 + packet.rootDispersion + precision;
      this.lastSample = { sample, offset, errorBound };
    }
    return outcome;
  }
}
