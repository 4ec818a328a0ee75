import type { RawInstant, Sample } from '../../shared/sample.js';
import { minus, PPM, type Rate, type Seconds } from '../../shared/time.js';

/** In standard deviations: a sample further than this from the prediction is held back. */
export const SURPRISE = 6;
/** A miss may have built up in a small part of the interval. Changes of rate above the second figure are rare. */
const SUDDEN = { factor: 16, most: 100 * PPM };
/** A larger miss is a jump in time. */
const LARGEST_CHANGE: Rate = 2000 * PPM;

/** Samples that contradict the past but agree with each other. */
export interface Jump {
  samples: Sample[];
  /** Set when they also show another rate than the past did. */
  rate?: Rate;
}

/** What the accepted samples lead to expect. */
export interface Expectation {
  /** The time of the last. */
  since: RawInstant;
  rate: Rate;
  tolerance: Seconds;
}

/**
 * Holds back samples that no network delay can explain. One is a spike. Two that agree are a jump in time, which must
 * not be read as an error in rate. The rate changes only for three on a line, or two on a line that meets the old one.
 */
export class JumpWatch {
  private held: { sample: Sample; miss: Seconds }[] = [];
  private growth: Rate = 0;

  /** The sample that began the present run of held ones. */
  first: Sample | undefined;

  clear(): void {
    this.held = [];
    this.first = undefined;
  }

  /** How far off the prediction may be at `now`, if the held sample is right. */
  unconfirmedOffset(now: RawInstant): Seconds {
    const last = this.held.at(-1);
    return last ? Math.abs(last.miss) + this.growth * Math.max(minus(now, last.sample.at), 0) : 0;
  }

  /** `miss` is how far the sample is ahead of the prediction. */
  hold(sample: Sample, miss: Seconds, { since, rate, tolerance }: Expectation): Jump | undefined {
    this.first ??= sample;
    const [middle, first] = this.held.toReversed();
    this.held = [...this.held.slice(-2), { sample, miss }];
    const span = minus(sample.at, middle?.sample.at ?? since);
    const pace = Math.abs(miss - (middle?.miss ?? 0)) / span;
    this.growth = Math.min(2 * pace, LARGEST_CHANGE) + Math.min(SUDDEN.factor * pace, SUDDEN.most);
    if (!middle) return undefined;

    const samples = this.held.map((each) => each.sample);
    const drift = miss - middle.miss;
    if (Math.abs(drift) <= tolerance) return { samples: samples.slice(-2) };
    if (first) {
      const slope = (miss - first.miss) / minus(sample.at, first.sample.at);
      return Math.abs(drift - slope * span) <= tolerance ? { samples, rate: rate + slope } : undefined;
    }
    // What the first miss would be, had the new rate held ever since the last accepted sample.
    const stretch = minus(middle.sample.at, since) / span;
    const [whole, slack] = [drift * stretch, tolerance * (1 + stretch)];
    const isLine = Math.abs(middle.miss - whole) <= slack;
    const beganBetween =
      whole * middle.miss > 0 && Math.abs(middle.miss) < Math.abs(whole) && pace < LARGEST_CHANGE;
    return isLine || beganBetween ? { samples, rate: rate + drift / span } : undefined;
  }
}
