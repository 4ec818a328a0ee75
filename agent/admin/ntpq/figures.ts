// Our estimates under ntpd's names. Offsets are against the system clock, and positive when it is behind.
import type { Timekeeper } from '../../daemon/timekeeper/timekeeper.js';
import type { Rate, Seconds } from '../../shared/time.js';
import type { Source, SourceLine } from '../../sources/model/source.js';
import { readSource } from '../../sources/select-sources.js';

/** The weight of the newest change in the wander. */
const AVERAGING = 1 / 8;

export type PeerFigures = Record<'offset' | 'delay' | 'dispersion' | 'jitter' | 'age', Seconds>;

/** Undefined before the first sample. */
export function peerFigures(
  timekeeper: Timekeeper,
  { line, source }: { line: SourceLine; source: Source },
): PeerFigures | undefined {
  const reading = readSource(source, line.config, timekeeper.config, timekeeper.clockSnapshot());
  if (!reading) return undefined;
  return {
    offset: reading.offset + timekeeper.discipline.steering.correction(),
    delay: source.endpoint ? source.estimator.minDelay : 0,
    dispersion: source.estimator.dispersion + reading.distance - reading.steadyDistance,
    jitter: reading.jitter,
    age: reading.newestAge,
  };
}

/** The clock as its last update found it. */
export class LoopFigures {
  offset: Seconds = 0;
  /** The RMS change of the frequency from one update to the next. */
  wander: Rate = 0;
  private rate: Rate | undefined;

  constructor(private readonly timekeeper: Timekeeper) {}

  /** Positive when the clock is made to run faster. */
  get frequency(): Rate {
    return this.timekeeper.discipline.steering.timeModel.rate;
  }

  get jitter(): Seconds {
    return this.timekeeper.discipline.rmsOffset;
  }

  /** The poll of the source that is followed, which sets the pace of the updates. */
  get timeConstant(): number | undefined {
    return this.timekeeper.selection.chosen[0]?.id.polling.poll;
  }

  noteUpdate(): void {
    const change = this.frequency - (this.rate ?? this.frequency);
    this.wander = Math.sqrt((1 - AVERAGING) * this.wander ** 2 + AVERAGING * change ** 2);
    this.rate = this.frequency;
    this.offset = this.timekeeper.discipline.steering.correction();
  }
}
