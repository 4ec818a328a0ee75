import type { RefclockConfig } from '../../shared/config/model/model-hardware.js';
import type { LeapIndicator } from '../../shared/protocol/packet.js';
import { type RawInstant, timeOn } from '../../shared/sample.js';
import { formatDuration, type Instant, minus, plus, type Seconds } from '../../shared/time.js';
import type { SourceContext } from '../model/context.js';
import type { RefclockReading } from './drivers/driver.js';
import { completePulse, type Guess, nearestPulse } from './drivers/pulses.js';
import type { CookedReading } from './reading-filter.js';

/** However short the polling interval, a receiver may take this long to report. */
const SHORTEST_AGE_LIMIT: Seconds = 2;
/** An age is measured, so that of a fresh reading may come out below zero. */
const AGE_NOISE: Seconds = 1e-3;
/** In pulses. After a longer gap, a `local` clock takes whichever edge comes. */
const OWN_LOCK_AGE = 3;

export interface TimedReading extends CookedReading {
  /** Undefined when the clock knows nothing of leap seconds. */
  leap: LeapIndicator | undefined;
  /** How far it may be off. */
  dispersion: Seconds;
}

/** Checks a clock's readings, corrects them, and tells which second a pulse marks. */
export class ReadingIntake {
  /** For the pulses that are locked to this clock. */
  latest: TimedReading | undefined;
  private generation: number;
  /** What was stamped before this may be from before a step. */
  private steadySince: Instant | undefined;

  constructor(
    private readonly context: SourceContext,
    private readonly findLock: (refId: string) => ReadingIntake | undefined,
  ) {
    this.generation = context.clock.oscillator.generation;
  }

  /** To be called once a poll or an event is over. Until then, a step voids whatever it brings. */
  noticeSteps(): void {
    if (this.generation === this.context.clock.oscillator.generation) return;
    this.generation = this.context.clock.oscillator.generation;
    this.steadySince = this.context.platform.clock.now();
  }

  /** Returns a clause that says what is wrong with the reading, or undefined if it is only ill-timed. */
  cook(
    reading: RefclockReading,
    config: RefclockConfig,
    leapSeconds: Seconds,
  ): TimedReading | string | undefined {
    const { oscillator } = this.context.clock;
    if (this.generation !== oscillator.generation || reading.system < (this.steadySince ?? reading.system))
      return undefined;
    const fault = this.findFault(reading, config);
    if (fault) return fault;
    const at = plus(oscillator.at(reading.system), -(reading.age ?? 0)) as RawInstant;
    if (this.latest && at <= this.latest.at) return undefined;

    const shown = plus(plus(reading.reference, config.offset), leapSeconds);
    const timed =
      reading.isPulse || config.pps ? this.timePulse(shown, at, config) : this.timeFull(shown, config);
    if (typeof timed === 'string') return timed;
    const readError = reading.error ?? 0;
    this.latest = {
      at,
      time: timed.time,
      delay: config.delay,
      readError,
      dispersion: readError + (config.precision ?? this.context.clock.precision()),
      leap: timed.leap ?? (reading.leap as LeapIndicator | undefined),
    };
    return this.latest;
  }

  private findFault(
    { system, reference, age = 0, leap = 0 }: RefclockReading,
    config: RefclockConfig,
  ): string | undefined {
    if (leap === 3) return 'it says that it is unsynchronised';
    if (leap < 0 || leap > 3) return `its leap indicator is ${leap}`;
    const waited = minus(this.context.platform.clock.now(), system);
    if (waited < 0 || age < -AGE_NOISE) return 'its readings are stamped in the future';
    if (waited + age > Math.max(2 ** (config.poll + 1), SHORTEST_AGE_LIMIT))
      return `its last reading was ${formatDuration(waited + age)} old`;
    const year = 1970 + minus(plus(reference, config.offset), 0n as Instant) / 31_556_952;
    return year > 1969 && year < 2115 ? undefined : `it says that the year is ${Math.floor(year)}`;
  }

  private timeFull(shown: Instant, { tai }: RefclockConfig): Timed | string {
    const taiOffset = tai ? this.context.clock.taiOffset() : 0;
    return taiOffset === undefined
      ? 'it keeps TAI, and no current leapsectz or leapseclist gives the offset'
      : { time: plus(shown, -taiOffset) };
  }

  private timePulse(phase: Instant, at: RawInstant, config: RefclockConfig): Timed | string {
    if (config.local) return this.timeByItself(phase, at, config);
    const guess = config.lock === undefined ? this.askClock(at) : this.askLock(config.lock, at, config);
    if (typeof guess === 'string') return guess;
    const time = completePulse(phase, guess, config);
    return typeof time === 'string' ? time : { time, leap: guess.leap };
  }

  private askClock(at: RawInstant): LeapGuess | string {
    const { kind, rootDelay, rootDispersion } = this.context.clock.reference();
    if (kind === 'none') return 'its pulses wait for another source to tell which second they mark';
    const time = timeOn(this.context.clock.timeModel(), at);
    return { time, error: rootDelay / 2 + rootDispersion, by: 'clock', name: "the node's time" };
  }

  private askLock(refId: string, at: RawInstant, config: RefclockConfig): LeapGuess | string {
    const lock = this.findLock(refId);
    if (!lock || lock === this) return `there is no other reference clock ${refId} to lock to`;
    const { latest } = lock;
    if (!latest || Math.abs(minus(at, latest.at)) > Math.max(config.maxLockAge, 1) / config.pulseRate)
      return `${refId}, which it is locked to, has no reading within maxlockage`;
    return {
      time: this.carry(latest, at),
      error: latest.dispersion,
      by: 'lock',
      name: refId,
      leap: latest.leap,
    };
  }

  /** A local standard has no right time, so each pulse only has to follow on from the last. */
  private timeByItself(phase: Instant, at: RawInstant, config: RefclockConfig): Timed | string {
    const { latest } = this;
    const near = latest ? this.carry(latest, at) : timeOn(this.context.clock.timeModel(), at);
    const longest = Math.max(config.maxLockAge, OWN_LOCK_AGE) / config.pulseRate;
    const time =
      latest && minus(at, latest.at) <= longest
        ? completePulse(phase, { time: near, error: 0, by: 'lock', name: 'the ones before' }, config)
        : nearestPulse(phase, near, config.pulseRate);
    return typeof time === 'string' ? time : { time };
  }

  private carry(reading: TimedReading, to: RawInstant): Instant {
    return timeOn({ ...reading, rate: this.context.clock.timeModel().rate }, to);
  }
}

interface Timed {
  time: Instant;
  leap?: LeapIndicator | undefined;
}

type LeapGuess = Guess & Timed;
