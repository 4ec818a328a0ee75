import type { PathChange, PathNoise, Sample } from '../../shared/sample.js';
import { minus, type Rate, type Seconds } from '../../shared/time.js';
import type { PathPrior } from './clock-model.js';
import { Magnitudes } from './magnitudes.js';
import { offsetChange } from './scatter.js';

const DELAY_WINDOW = 128;
/** Until there are this many samples, the waits are rough guesses. */
export const LEARNING_SAMPLES = 16;

/** A round trip this many mean waits above the shortest is slow. On a steady path one in five is. */
const SLOW = 1.5;
/** So this many in a row mean that the path has changed. One that a delay filter refused counts as three. */
const SLOW_RUN = 12;
const REFUSED_WEIGHT = 3;

/** Stalls are rare, but come in spells: after one slow sample, the next is likely slow for the same cause. */
const STALL_CHANCE = { usual: 0.005, onSpikyPath: 0.05, inSpell: 0.5 };
const STALL_IN_MEAN_WAITS = 4;
/** A new route starts with this much of the old one's noise, which a few samples then outweigh. */
const CHANGES_CARRIED = 3;
/** So many of the latest changes, each so many times the usual, mean that congestion has set in. One stall makes two. */
const SURGES = [
  { count: 3, latest: 3, factor: 5 },
  { count: 4, latest: 7, factor: 6 },
];
/** So many changes in a row, each smaller than the usual by this factor, mean that congestion has ended. */
const CALM = { latest: 6, factor: 5 };
/** In standard deviations. */
const BELOW_FLOOR = 4;

/** A quarter of the changes between exponential waits are below this share of their mean. */
const QUARTILE_IN_MEANS = Math.log(4 / 3);
/** A quartile is a noisy measure, so it takes this many changes, and is believed only by this margin. */
const QUARTILE = { fewest: 24, margin: 1.5 };

/** Below 1 where most packets wait little and some very long, as on a radio link: the mean then hides the good ones. */
function usualShare({ count, lowerQuartile, mean }: Magnitudes): number {
  if (count < QUARTILE.fewest || lowerQuartile === 0) return 1;
  return Math.min((QUARTILE.margin * lowerQuartile) / QUARTILE_IN_MEANS / mean, 1);
}

/** Tracks the delay of one path: its floor, the waits above it in each direction, and changes of route. */
export class PathStatistics {
  outbound: Seconds = 0;
  inbound: Seconds = 0;
  /** The shortest recent round trip on the present route. */
  minDelay: Seconds = Infinity;
  private delays: Seconds[] = [];
  private previous: Sample | undefined;
  private seen = 0;
  /** How much each trip time changes from one sample to the next. */
  private readonly changes = {
    outbound: new Magnitudes(),
    inbound: new Magnitudes(),
    round: new Magnitudes(),
  };
  /** Set while the route is longer than an earlier one. */
  private shortestDelay: Seconds | undefined;
  private slowRun: Seconds[] = [];
  private slowScore = 0;

  /** What the config knows of the path takes the place of what would be measured. */
  constructor(private readonly known: { minDelay: Seconds | undefined; asymmetry: number | undefined }) {}

  get meanWait(): Seconds {
    return this.outbound + this.inbound;
  }

  /**
   * Two exponential waits differ on average by their mean. So the changes give each direction's mean wait
   * without knowing either floor, which the filter could otherwise trade against them.
   */
  observe(sample: Sample, clock: { rate: Rate; precision: Seconds }): void {
    const { previous, changes } = this;
    this.previous = sample;
    this.seen++;
    if (previous) {
      const round = sample.delay - previous.delay;
      const offset = offsetChange(previous, sample) - clock.rate * minus(sample.at, previous.at);
      changes.outbound.add(round / 2 + offset);
      changes.inbound.add(round / 2 - offset);
      changes.round.add(round);
      this.noticeSurge();
      this.noticeCalm();
    }
    this.estimateWaits(sample.delay, clock.precision);
  }

  /** The usual waits, and how likely it is that a sample with this delay was stalled, and for how long. */
  waits(delay: Seconds, precision: Seconds): Pick<PathNoise, 'outbound' | 'inbound' | 'stall'> {
    const shares = [usualShare(this.changes.outbound), usualShare(this.changes.inbound)] as const;
    const outbound = Math.max(this.outbound * shares[0], precision);
    const inbound = Math.max(this.inbound * shares[1], precision);
    const [excess, long] = [delay - this.minDelay, STALL_IN_MEAN_WAITS * (outbound + inbound)];
    const isSpell = this.slowRun.length > 1 || excess > long;
    const ordinary = Math.min(...shares) < 1 ? STALL_CHANCE.onSpikyPath : STALL_CHANCE.usual;
    const meanWait = Math.max(long, 2 * this.meanWait, excess / 2);
    return { outbound, inbound, stall: { chance: isSpell ? STALL_CHANCE.inSpell : ordinary, meanWait } };
  }

  record(delay: Seconds): void {
    this.delays.push(delay);
    if (this.delays.length > DELAY_WINDOW) this.delays.shift();
    this.minDelay = this.known.minDelay ?? Math.min(...this.delays);
  }

  guessTrip(): Pick<PathPrior, 'trip' | 'tripError'> {
    const uncertainty = this.known.minDelay === undefined ? this.meanWait / Math.sqrt(this.delays.length) : 0;
    return { trip: (this.minDelay - 0.7 * uncertainty) / 2, tripError: uncertainty / 2 };
  }

  /** A round trip cannot be shorter than the path, so one sample is enough to show a shorter one. */
  noticeShortening(delay: Seconds, floor: Pick<PathPrior, 'trip' | 'tripError'>): PathChange | undefined {
    if (this.known.minDelay !== undefined) return undefined;
    const { shortestDelay, minDelay, meanWait } = this;
    const isBack = shortestDelay !== undefined && delay < (minDelay + shortestDelay) / 2;
    const leastWait = Math.min(this.outbound, this.inbound);
    const lowestFloor = Math.min(2 * (floor.trip - BELOW_FLOOR * floor.tripError), minDelay) - leastWait;
    if (!isBack && delay > Math.max(lowestFloor, minDelay - meanWait)) return undefined;
    this.startRoute([], CHANGES_CARRIED);
    if (shortestDelay !== undefined && delay > shortestDelay + meanWait) return { isDetour: true, shift: 0 };
    this.shortestDelay = undefined;
    const gain = Math.max((shortestDelay ?? minDelay) - delay, 0);
    return { isDetour: false, shift: gain + leastWait };
  }

  noticeLengthening(delay: Seconds, refused: boolean, precision: Seconds): PathChange | undefined {
    if (!refused && delay - this.minDelay < SLOW * this.meanWait) {
      this.endRun();
      return undefined;
    }
    this.slowRun.push(delay);
    this.slowScore += refused ? REFUSED_WEIGHT : 1;
    if (this.known.minDelay !== undefined) this.slowRun = this.slowRun.slice(-SLOW_RUN);
    if (this.slowScore < SLOW_RUN || this.known.minDelay !== undefined) return undefined;

    this.shortestDelay ??= this.minDelay;
    this.startRoute(this.slowRun, this.slowRun.length - 1);
    this.estimateWaits(delay, precision);
    return { isDetour: true, shift: 0 };
  }

  /** Until the quiet past had faded, the filter would blame the new waits on the clock. */
  private noticeSurge(): void {
    const { outbound, inbound, round } = this.changes;
    // What the clock does never shows in the round trip.
    const surge = SURGES.find(({ count, latest, factor }) =>
      [outbound, inbound].some((direction) =>
        [direction, round].every((changes) => changes.countAbove(factor * direction.mean, latest) >= count),
      ),
    );
    if (!surge) return;
    for (const changes of Object.values(this.changes)) changes.keep(surge.latest);
    this.endRun();
  }

  /** Until the congested past had faded, good samples would count for little. */
  private noticeCalm(): void {
    const { round } = this.changes;
    if (round.countAbove(round.mean / CALM.factor, CALM.latest) > 0) return;
    for (const changes of Object.values(this.changes)) changes.keep(CALM.latest);
  }

  private estimateWaits(delay: Seconds, precision: Seconds): void {
    const { outbound, inbound, round } = this.changes;
    // Noise in the clocks shows in both directions and not in the round trip, so that sets the scale.
    const scale = Math.min(round.mean / Math.hypot(outbound.mean, inbound.mean) || 0, 1);
    // A few delays may be alike by chance, so early guesses err on the high side.
    const youth = Math.max(0, 1 - this.seen / LEARNING_SAMPLES);
    const caution = (youth * delay) / (4 * this.seen ** 2) + precision;
    const unconfirmedOffset = 1 + 2 / (round.count + 1);
    const { asymmetry } = this.known;
    const size = Math.hypot(outbound.mean, inbound.mean);
    const [out, back] =
      asymmetry === undefined
        ? [outbound.mean, inbound.mean]
        : [size * Math.sqrt(0.5 - asymmetry), size * Math.sqrt(0.5 + asymmetry)];
    this.outbound = out * scale * unconfirmedOffset + caution;
    this.inbound = back * scale * unconfirmedOffset + caution;
  }

  private startRoute(delays: Seconds[], changesKept: number): void {
    for (const changes of Object.values(this.changes)) changes.keep(changesKept);
    this.delays = delays;
    this.endRun();
  }

  private endRun(): void {
    this.slowRun = [];
    this.slowScore = 0;
  }
}
