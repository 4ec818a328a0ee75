import { instant, type Instant, minus, plus, type Seconds } from '../../../shared/time.js';
import type { DriverEvents } from './driver.js';
import { LineSplitter } from './lines.js';
import { type ParsedSentence, parseSentence, type SentenceTime, type SentenceType } from './nmea-sentence.js';

const DAY = 86_400;
/** The standard allows 82 bytes, but binary messages may come before a sentence with no end of line. */
const LONGEST_LINE = 4096;
/** For this long, ZDA goes by what another sentence said of the fix. */
const FIX_MEMORY: Seconds = 10;

/** Finds in a receiver's output the first usable sentence of each second. */
export class NmeaStream {
  private readonly lines = new LineSplitter(LONGEST_LINE);
  private lastSecond: number | undefined;
  private lostFixAt: Seconds = -Infinity;
  private dated: { time: Instant; elapsed: Seconds } | undefined;

  /** With no `types`, all are used. The others still give the date and the fix. */
  constructor(
    private readonly types: SentenceType[],
    private readonly events: Pick<DriverEvents, 'onNonsense' | 'onTimecode'>,
  ) {}

  /** Returns the time told by a sentence that `data` ends. It arrived at `system`, and `elapsed` by the timers. */
  add(data: Uint8Array, system: Instant, elapsed: Seconds): Instant | undefined {
    const times: Instant[] = [];
    for (const line of this.lines.add(data)) {
      const sentence = parseSentence(line);
      if (sentence === 'damaged')
        this.events.onNonsense('it sent a sentence with a wrong or missing checksum');
      const time = typeof sentence === 'object' ? this.take(sentence, system, elapsed) : undefined;
      if (time !== undefined) times.push(time);
    }
    // Several seconds at once have waited somewhere, for nobody knows how long.
    return times.length === 1 ? times[0] : undefined;
  }

  private take(
    { text, type, hasFix, time }: ParsedSentence,
    system: Instant,
    elapsed: Seconds,
  ): Instant | undefined {
    if (hasFix !== undefined) this.lostFixAt = hasFix ? -Infinity : elapsed;
    const isFixed = elapsed - this.lostFixAt > FIX_MEMORY;
    const told = isFixed && time ? this.place(time, system, elapsed) : undefined;
    if (this.types.length > 0 && !this.types.includes(type)) return undefined;
    if (!time || told === undefined) {
      this.events.onTimecode(text);
      if (isFixed) this.events.onNonsense(`its ${type} sentence has no valid time or date`);
      else this.events.onNonsense('the receiver has no fix', 'fix');
      return undefined;
    }
    const previous = this.lastSecond;
    this.lastSecond = time.second;
    if (time.second === previous) return undefined;
    this.events.onTimecode(text);
    // We may have come in halfway through the first second. A leap second has no Unix time.
    return previous === undefined || time.second === DAY ? undefined : told;
  }

  /** Without a date, it is the day that puts it nearest to the receiver's last date, or else to our clock. */
  private place({ second, fraction, day }: SentenceTime, system: Instant, elapsed: Seconds): Instant {
    const near = this.dated ? plus(this.dated.time, elapsed - this.dated.elapsed) : system;
    const days = day ?? Math.round((minus(near, instant(0n)) - second) / DAY);
    const time = plus(instant(BigInt(days * DAY + second) * 1_000_000_000n), fraction);
    if (day !== undefined) this.dated = { time, elapsed };
    return time;
  }
}
