import { CONFIDENCE, type RatePrior, type TimeModel } from '../../shared/sample.js';
import { minus, plus, type Rate, type Seconds } from '../../shared/time.js';

/** The source's time at one moment, and how far from true time it said that it might be. */
interface Anchor extends Pick<TimeModel, 'at' | 'time'> {
  distance: Seconds;
}

/** Two anchors are kept for each doubling of age, at most. */
const THINNING = 2;

/**
 * A source may move anywhere within the root distance that it admits, and a filter learns such a move as a rate. So the
 * true rate is known only as well as the source's time at two moments confines it, however smooth the samples are.
 */
export class RateEvidence {
  /** The most that the estimated rate can be off because of the source's own errors. */
  bound: Rate = 0;
  /** The part of `bound` by which the estimate already differs from the source's past. */
  departure: Rate = 0;
  private anchors: Anchor[] = [];

  constructor(private readonly prior: RatePrior) {}

  add({ at, time, rate }: TimeModel, distance: Seconds): void {
    const ageOf = (anchor: Anchor): Seconds => minus(at, anchor.at);
    let [bound, departure] = [Infinity, 0];
    for (const anchor of this.anchors) {
      const age = ageOf(anchor);
      const difference = Math.abs(minus(time, anchor.time) / age - 1 - rate);
      const confined = difference + (distance + anchor.distance) / age;
      if (confined < bound) [bound, departure] = [confined, difference];
    }
    this.bound = Math.min(bound, Math.abs(rate - this.prior.rate) + CONFIDENCE * this.prior.rateError);
    this.departure = Math.min(departure, this.bound);

    const kept: Anchor[] = [];
    this.anchors.forEach((anchor, index) => {
      const [older, newer] = [kept.at(-1), this.anchors[index + 1]];
      if (!older || !newer || ageOf(older) > THINNING * ageOf(newer)) kept.push(anchor);
    });
    this.anchors = [...kept, { at, time, distance }];
  }

  shift(by: Seconds): void {
    for (const anchor of this.anchors) anchor.time = plus(anchor.time, by);
  }
}
