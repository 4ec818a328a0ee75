import { median } from '../../shared/median.js';
import { CONFIDENCE, type RawInstant, type TimeModel, timeOn } from '../../shared/sample.js';
import { type Instant, minus, plus, type Rate, type Seconds } from '../../shared/time.js';
import type { Discipline } from './discipline.js';

const MAX_ENTRIES = 16;
/** Entries closer together than this say nothing about the rate. */
const SHORTEST_GAP: Seconds = 1;

interface Entry {
  at: RawInstant;
  time: Instant;
  offsetAsEntered: Seconds;
}

/** Offsets are positive when the local clock is ahead. */
export interface ManualSample {
  time: Instant;
  offset: Seconds;
  offsetAsEntered: Seconds;
  residual: Seconds;
}

/** Keeps the clock by times that an operator reads off a watch. */
export class ManualClock {
  private entries: Entry[] = [];

  constructor(
    private readonly discipline: Discipline,
    private readonly maxUpdateSkew: () => Rate,
  ) {}

  /** Says by how much the clock was ahead or undefined if the entry came too soon or `maxchange` refused it. */
  enter(utc: Instant): Seconds | undefined {
    const { oscillator, steering } = this.discipline;
    const at = oscillator.now();
    const last = this.entries.at(-1);
    if (last && minus(at, last.at) < SHORTEST_GAP) return undefined;
    const time = plus(utc, steering.leapSeconds);
    const entry = { at, time, offsetAsEntered: minus(timeOn(steering.timeModel, at), time) };
    const earlier = this.entries;
    this.entries = [...earlier.slice(1 - MAX_ENTRIES), entry];
    if (this.steer()) return this.discipline.lastOffset;
    this.entries = earlier;
    return undefined;
  }

  samples(): ManualSample[] {
    const { timeModel, leapSeconds } = this.discipline.steering;
    const fit = this.fit();
    return this.entries.map(({ at, time, offsetAsEntered }) => ({
      time: plus(time, -leapSeconds),
      offset: minus(timeOn(timeModel, at), time),
      offsetAsEntered,
      residual: minus(timeOn(fit ?? timeModel, at), time),
    }));
  }

  /** Returns false if there is no such entry. */
  delete(index: number): boolean {
    if (!this.entries[index]) return false;
    this.entries.splice(index, 1);
    this.steer();
    return true;
  }

  reset(): void {
    this.entries = [];
  }

  /** A watch makes the rate no surer, so the skew stays, as far as the rate is still taken with it. */
  private steer(): boolean {
    const fit = this.fit();
    if (!fit) return false;
    const rateError = Math.min(this.discipline.skew, this.maxUpdateSkew() / 2) / CONFIDENCE;
    return this.discipline.update({
      estimate: { ...fit, timeError: 0, rateError },
      interval: 0,
      counts: true,
    });
  }

  /** Medians, so that one mistyped time among several does no harm. */
  private fit(): TimeModel | undefined {
    const last = this.entries.at(-1);
    if (!last) return undefined;
    const rates = this.entries.flatMap((later, index) =>
      this.entries.slice(0, index).map(({ at, time }) => minus(later.time, time) / minus(later.at, at) - 1),
    );
    const rate = this.discipline.limitRate(
      rates.length > 0 ? median(rates) : this.discipline.steering.timeModel.rate,
    );
    const line = { at: last.at, time: last.time, rate };
    return {
      ...line,
      time: plus(last.time, median(this.entries.map(({ at, time }) => minus(time, timeOn(line, at))))),
    };
  }
}
