import type { Sample } from '../../shared/sample.js';
import { minus, type Rate, type Seconds } from '../../shared/time.js';
import { bend, offsetChange } from './scatter.js';

/** Samples that contradict the past but agree with each other. */
export interface Jump {
  samples: Sample[];
  /** Set when they also show another rate than the past did. */
  rate?: Rate;
}

/**
 * Holds back samples that no network delay can explain. One is a spike. Two that agree are a jump in
 * time, which must not be read as an error in rate. Only three on a sloping line change the rate.
 */
export class JumpWatch {
  private held: Sample[] = [];
  /** How far the last sample is from the prediction, while it is held. */
  unconfirmedOffset: Seconds = 0;

  clear(): void {
    this.held = [];
    this.unconfirmedOffset = 0;
  }

  hold(sample: Sample, miss: Seconds, expected: { rate: Rate; tolerance: Seconds }): Jump | undefined {
    this.held = [...this.held.slice(-2), sample];
    this.unconfirmedOffset = miss;
    const [last, middle, first] = this.held.toReversed();
    if (!last || !middle) return undefined;
    const drift = offsetChange(middle, last) - expected.rate * minus(last.at, middle.at);
    if (Math.abs(drift) <= expected.tolerance) return { samples: [middle, last] };
    if (!first) return undefined;
    const change = offsetChange(first, last);
    const isLine = Math.abs(bend(first, middle, last)) <= expected.tolerance;
    return isLine ? { samples: this.held, rate: change / minus(last.at, first.at) } : undefined;
  }
}
