import type { Oscillator } from '../../clock/discipline/oscillator.js';
import type { Reference } from '../../clock/discipline/reference.js';
import type { Journal } from '../../clock/journal/journal.js';
import type { Platform } from '../../platform/platform.js';
import type { Config } from '../../shared/config/model/model.js';
import type { Log } from '../../shared/log.js';
import type { RatePrior, TimeModel } from '../../shared/sample.js';
import type { Instant, Seconds } from '../../shared/time.js';
import type { Source } from './source.js';

/** The node's own time, as its sources need it. */
export interface NodeClock {
  oscillator: Oscillator;
  timeModel(): TimeModel;
  precision(): Seconds;
  ratePrior(): RatePrior;
  /** What the node tells its clients of its own time. */
  reference(): Reference;
  /** The node's best knowledge of the time, and how often a source has corrected it. */
  read(): { time: Instant; updates: number };
  /** TAI - UTC, if it is known. */
  taiOffset(): Seconds | undefined;
  /** What is added to a source's UTC to give the node's time; undefined while a leap second makes that unsure. */
  leapSeconds(): Seconds | undefined;
  /** Call it before a timestamp is trusted, so that someone else's step is noticed first. */
  check(): void;
}

/** Hears of the samples of all sources, those on trial too, whatever `log` asks for. */
export interface SampleObserver {
  /** The source's estimate has taken in a new sample. */
  onSample(source: Source): void;
  /** What a reference clock's receiver said, in its own words. */
  onTimecode(refId: string, text: string): void;
}

/** What every kind of source needs of the daemon around it. */
export interface SourceContext {
  platform: Platform;
  log: Log;
  journal: Journal;
  clock: NodeClock;
  observer(): SampleObserver | undefined;
  /** The config that runs. That of a source on trial is its `credentials().config`. */
  config(): Config;
  /** Gives a new source the history that it had before a restart, if that was kept. */
  recall(source: Source): void;
  /** Something that selection depends on has changed. */
  onChange(): void;
}
