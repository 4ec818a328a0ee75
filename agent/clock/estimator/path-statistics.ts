import type { Sample } from '../../shared/sample.js';
import { minus, type Rate, type Seconds } from '../../shared/time.js';
import type { Waits } from './clock-bank.js';
import type { PathPrior } from './clock-model.js';
import { Magnitudes } from './magnitudes.js';
import type { BothWays, PathModel, PathNoise, RouteChange } from './path-model.js';
import { offsetChange } from './scatter.js';
import { Stalls } from './stalls.js';
import { stalledShare } from './trip-noise.js';

const DELAY_WINDOW = 128;
const SIZE_WINDOW = 128;
/** Until there are this many samples, the sizes are rough guesses. */
export const LEARNING_SAMPLES = 16;
/** Two sizes differ by chance by up to this, over the root of their count, in the logarithm. */
const BY_CHANCE = 3;
const LIKE_BY_CHANCE = 3;
const LIKENESS_MEMORY = 100;
/** The two measures of scatter are both rough. */
const SCATTER_MARGIN = 1.5;
/** What is known of the noise is dropped if so many samples of a new route vary so many times more. */
const FEWEST_ON_ROUTE = 4;
const NOISIER = 3;
/** An exchange that waited so many times the usual was stalled. */
const STALL_IN_SIZES = 3;
const SLOW_IN_SIZES = 4;
const CHANCE_WHEN_SLOW = 0.3;
const WEIGHT_WHEN_SLOW = 0.1;
/** The quiet sizes rise over so many samples. */
const QUIET_MEMORY = 1500;
const QUIET_FALL = 30;
/** Where waits add up over many hops, the real floor lies about so many deviations below the apparent one. */
const HIDDEN_WAIT = 5;
const MOST_HIDDEN = 1.8;

/** What the config knows of the path takes the place of what would be measured. */
export interface KnownOfPath {
  minDelay: Seconds | undefined;
  asymmetry: number | undefined;
}

export interface SeenOfClocks {
  rate: Rate;
  precision: Seconds;
  /** Of the offsets about their neighbours, which no error in `rate` affects. */
  scatter: Seconds;
}

/** Measures how much the trips of one path vary, without knowing their floors. */
export class PathStatistics {
  outbound: Seconds = 0;
  inbound: Seconds = 0;
  /** The shortest recent round trip on the present route. */
  minDelay: Seconds = Infinity;
  private common: Seconds = 0;
  private scatter: Seconds = 0;
  private precision: Seconds = 0;
  private mostScatter: Seconds = 0;
  /** The sizes when there is no congestion. */
  private readonly quiet: BothWays<Seconds> = { outbound: 0, inbound: 0 };
  private delays: Seconds[] = [];
  private previous: Sample | undefined;
  private seen = 0;
  /** From -1 to 1: how much more often the two trips change the same way than opposite ways. */
  private likeness = 0;
  /** From one sample to the next: the changes of each trip, of their sum and of their difference. */
  private readonly changes = {
    outbound: new Magnitudes(SIZE_WINDOW),
    inbound: new Magnitudes(SIZE_WINDOW),
    sum: new Magnitudes(SIZE_WINDOW),
    difference: new Magnitudes(SIZE_WINDOW),
  };
  private readonly stalls = { outbound: new Stalls(), inbound: new Stalls() };

  constructor(private readonly known: KnownOfPath) {}

  /** How much the round trip varies. */
  get spread(): Seconds {
    return Math.hypot(this.outbound, this.inbound, 2 * this.common);
  }

  /** Two exponential waits differ on average by their mean, and two normal ones by about their deviation. */
  observe(sample: Sample, clock: SeenOfClocks): void {
    const { previous, changes } = this;
    this.previous = sample;
    this.precision = clock.precision;
    this.seen++;
    if (previous) {
      const sum = sample.delay - previous.delay;
      const offset = offsetChange(previous, sample) - clock.rate * minus(sample.at, previous.at);
      changes.outbound.add(sum / 2 + offset);
      changes.inbound.add(sum / 2 - offset);
      changes.sum.add(sum);
      changes.difference.add(2 * offset);
      this.likeness +=
        (Math.sign(Math.abs(sum) - Math.abs(2 * offset)) - this.likeness) /
        Math.min(this.seen - 1, LIKENESS_MEMORY);
    }
    this.mostScatter = SCATTER_MARGIN * clock.scatter;
    this.measure(sample.delay);
  }

  /** For an exchange whose round trip was `excess` above the floor. */
  noise(excess: Seconds): Omit<PathNoise, 'detour'> {
    const { outbound, inbound, common, scatter, precision } = this;
    const isSlow = excess > SLOW_IN_SIZES * (outbound + inbound + common);
    const stall = (way: keyof BothWays<unknown>): PathModel['inbound']['stall'] => ({
      chance: Math.max(this.stalls[way].chance, isSlow ? CHANCE_WHEN_SLOW : 0),
      meanWait: Math.max(STALL_IN_SIZES * this[way], excess / 2),
    });
    const stalls = { outbound: stall('outbound'), inbound: stall('inbound') };
    return { outbound, inbound, common, scatter, precision, stalls, weight: isSlow ? WEIGHT_WHEN_SLOW : 1 };
  }

  noteWaits(waits: Waits, { step, common, ...model }: PathModel): void {
    const variance = waits.error ** 2 + step.trip + step.imbalance + common + model.scatter;
    for (const way of ['outbound', 'inbound'] as const)
      this.stalls[way].note(stalledShare(waits[way] - step.mean, variance, model[way]));
  }

  /** What to add to the source's time, when the waits that no packet escapes are longer one way. */
  floorCorrection(blur: number): Seconds {
    return (Math.min(HIDDEN_WAIT * blur ** 2, MOST_HIDDEN) * (this.quiet.inbound - this.quiet.outbound)) / 2;
  }

  record(delay: Seconds): void {
    this.delays.push(delay);
    if (this.delays.length > DELAY_WINDOW) this.delays.shift();
    this.minDelay = this.known.minDelay ?? Math.min(...this.delays);
  }

  startRoute({ samples }: RouteChange): void {
    this.delays = [];
    const { sum } = this.changes;
    if (samples < FEWEST_ON_ROUTE || sum.latest(samples - 1) < NOISIER * sum.usual) return;
    for (const changes of Object.values(this.changes)) changes.keep(samples - 1);
    this.measure(0);
  }

  guessTrip(): Pick<PathPrior, 'trip' | 'tripError'> {
    const meanWait = this.outbound + this.inbound;
    const uncertainty = this.known.minDelay === undefined ? meanWait / Math.sqrt(this.delays.length) : 0;
    return { trip: (this.minDelay - 0.7 * uncertainty) / 2, tripError: uncertainty / 2 };
  }

  private measure(delay: Seconds): void {
    const { count, usual: sum } = this.changes.sum;
    const difference = this.changes.difference.usual;
    const [out, back] = this.split();
    // The clocks show in the difference alone, and what both ways share in the sum alone.
    const isYoung = this.seen < LEARNING_SAMPLES;
    const areLinked =
      Math.abs(this.likeness) > LIKE_BY_CHANCE / Math.sqrt(Math.min(count, 2 * LIKENESS_MEMORY));
    const own = isYoung ? sum : areLinked ? Math.min(sum, difference) : Infinity;
    const scale = Math.min(own / Math.hypot(out, back) || 0, 1) * (1 + 2 / (count + 1));
    // A few delays may be alike by chance, so early guesses err on the high side.
    const youth = Math.max(0, 1 - this.seen / LEARNING_SAMPLES);
    const caution = (youth * delay) / (4 * this.seen ** 2) + this.precision;
    this.outbound = out * scale + caution;
    this.inbound = back * scale + caution;
    this.common = Math.sqrt(Math.max(sum ** 2 - own ** 2, 0)) / 2;
    this.scatter = Math.min(Math.sqrt(Math.max(difference ** 2 - own ** 2, 0)) / 2, this.mostScatter);
    if (isYoung) return;
    for (const way of ['outbound', 'inbound'] as const) {
      const [size, quiet] = [this[way], this.quiet[way] || this[way]];
      this.quiet[way] = quiet * (size / quiet) ** (1 / (size < quiet ? QUIET_FALL : QUIET_MEMORY));
    }
  }

  /** The two directions count as alike, but for what chance does not explain. */
  private split(): [Seconds, Seconds] {
    const { outbound, inbound } = this.changes;
    const { asymmetry } = this.known;
    const size = Math.hypot(outbound.usual, inbound.usual);
    if (asymmetry !== undefined)
      return [size * Math.sqrt(0.5 - asymmetry), size * Math.sqrt(0.5 + asymmetry)];
    const ratio = Math.log(outbound.usual / inbound.usual);
    if (!Number.isFinite(ratio)) return [outbound.usual, inbound.usual];
    const doubt = BY_CHANCE ** 2 / outbound.count;
    const believed = Math.exp(ratio * Math.max(1 - (doubt / ratio ** 2) ** 2, 0));
    const back = size / Math.hypot(believed, 1);
    return [believed * back, back];
  }
}
