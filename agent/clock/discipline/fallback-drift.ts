import type { FallbackDriftConfig } from '../../shared/config/model/model.js';
import type { Rate, Seconds } from '../../shared/time.js';

/** An average reaches back over so many of its spans, with the most weight in the middle. */
const SPANS_WEIGHED = 4;
const PIECES_PER_SPAN = 8;

interface Piece {
  length: Seconds;
  /** What the rate added up to in it. */
  gain: Seconds;
}

/** Averages of the clock's rate over doubling spans, for when the last estimate has grown too old. */
export class FallbackDrift {
  private readonly pieces = new Map<number, Piece[]>();
  private updatedAt: Seconds | undefined;

  noteRate({ min, max }: FallbackDriftConfig, rate: Rate, now: Seconds): void {
    const elapsed = now - (this.updatedAt ?? now);
    this.updatedAt = now;
    if (elapsed <= 0) return;
    for (let level = min; level <= max; level++) {
      const pieces = this.pieces.get(level) ?? [];
      this.pieces.set(level, pieces);
      if ((pieces.at(-1)?.length ?? Infinity) >= 2 ** level / PIECES_PER_SPAN)
        pieces.push({ length: 0, gain: 0 });
      // A gap says no more about the rate than the span that it is longer than.
      const length = Math.min(elapsed, 2 ** level);
      pieces.at(-1)!.length += length;
      pieces.at(-1)!.gain += rate * length;
      while (lengthOf(pieces) - pieces[0]!.length >= SPANS_WEIGHED * 2 ** level) pieces.shift();
    }
  }

  /** The average for the longest span that has passed without an update, and that has been measured in full. */
  due({ min, max }: FallbackDriftConfig, now: Seconds): Rate | undefined {
    const age = now - (this.updatedAt ?? now);
    for (let level = max; level >= min; level--) {
      const pieces = this.pieces.get(level) ?? [];
      if (age >= 2 ** level && lengthOf(pieces) >= 2 ** level) return taperedRate(pieces);
    }
    return undefined;
  }
}

function lengthOf(pieces: Piece[]): Seconds {
  return pieces.reduce((sum, { length }) => sum + length, 0);
}

/** A plain average keeps a part of any cycle that does not fit its span. Weights that fade at both ends do not. */
function taperedRate(pieces: Piece[]): Rate {
  const whole = lengthOf(pieces);
  let [start, gained, weighed] = [0, 0, 0];
  for (const { length, gain } of pieces) {
    const weight = Math.sin((Math.PI * (start + length / 2)) / whole) ** 4;
    gained += weight * gain;
    weighed += weight * length;
    start += length;
  }
  return gained / weighed;
}
