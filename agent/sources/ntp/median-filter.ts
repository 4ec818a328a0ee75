import { offsetChange } from '../../clock/estimator/scatter.js';
import type { Sample } from '../../shared/sample.js';
import { minus, plus, type Rate, type Seconds } from '../../shared/time.js';

/** The `filter` option: makes one sample of those from several polls. */
export class MedianFilter {
  private samples: Sample[] = [];
  private firstPoll = 0;

  shift(by: Seconds): void {
    this.samples = this.samples.map((sample) => ({ ...sample, time: plus(sample.time, by) }));
  }

  /** `poll` counts requests, answered or not. Returns the batch's sample once `length` polls have passed. */
  add(sample: Sample, poll: number, length: number, rate: Rate): Sample | undefined {
    if (this.samples.length === 0) this.firstPoll = poll;
    this.samples.push(sample);
    if (poll - this.firstPoll + 1 < length) return undefined;
    const quickest = this.samples
      .toSorted((a, b) => a.delay - b.delay)
      .slice(0, Math.ceil(this.samples.length / 4));
    const level = (each: Sample): number => offsetChange(sample, each) - rate * minus(each.at, sample.at);
    this.samples = [];
    return quickest.toSorted((a, b) => level(a) - level(b))[quickest.length >> 1];
  }
}
