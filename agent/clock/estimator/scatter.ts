import type { Sample } from '../../shared/sample.js';
import { minus, type Seconds } from '../../shared/time.js';
import { Magnitudes } from './magnitudes.js';

const WINDOW = 64;
/** With fewer, one jump of the source's clock would decide the median. */
const FEWEST = 5;
/** From the median of |deviation from the neighbours' line| to a standard deviation, for normal noise. */
const MEDIAN_TO_DEVIATION = 1.4826 / Math.sqrt(1.5);

/** How far the offset of `middle` is from the straight line through its neighbours. */
export function bend(first: Sample, middle: Sample, last: Sample): Seconds {
  const share = minus(middle.at, first.at) / minus(last.at, first.at);
  return offsetChange(first, middle) - share * offsetChange(first, last);
}

export function offsetChange(from: Sample, to: Sample): Seconds {
  return minus(to.time, from.time) - minus(to.at, from.at);
}

/** The scatter of a source's offsets, measured with no model and blind to a rare jump. */
export class Scatter {
  private recent: Sample[] = [];
  private readonly bends = new Magnitudes(WINDOW);
  private largest: Seconds = 0;
  value: Seconds = 0;

  /** Errs on the high side while there are few samples, and is undefined for the first two. */
  get cautious(): Seconds | undefined {
    const { count, usual } = this.bends;
    if (count === 0) return undefined;
    return Math.max(this.value, usual, this.isKnown ? 0 : this.largest / 2) * (1 + 4 / count);
  }

  /** Whether `value` rests on enough samples. */
  get isKnown(): boolean {
    return this.bends.count >= FEWEST;
  }

  add(sample: Sample): void {
    const [first, middle] = this.recent;
    this.recent = [...this.recent.slice(-1), sample];
    if (!first || !middle) return;
    const size = Math.abs(bend(first, middle, sample));
    this.bends.add(size);
    this.largest = Math.max(this.largest, size);
    if (this.isKnown) this.value = this.bends.median * MEDIAN_TO_DEVIATION;
  }
}
