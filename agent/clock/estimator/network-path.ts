import type { Sample } from '../../shared/sample.js';
import type { Seconds } from '../../shared/time.js';
import type { Waits } from './clock-bank.js';
import type { PathPrior } from './clock-model.js';
import { SURPRISE } from './jump-watch.js';
import { PathBank } from './path-bank.js';
import { modelPath, type PathModel, type PathNoise, type RouteChange } from './path-model.js';
import { type KnownOfPath, PathStatistics, type SeenOfClocks } from './path-statistics.js';
import { type Floor, RouteWatch } from './route-watch.js';

/** Besides its statistical error, a floor may be misplaced by this share of the waits above it. */
const FLOOR_DOUBT = 0.5;
/** An exchange that waited no more than so many times the quicker trip's usual wait had no stall. */
const UNSTALLED = 3;

/** A sample beside what the filters expected of it. */
export interface Exchange {
  sample: Sample;
  waits: Waits;
  floor: Pick<PathPrior, 'trip' | 'tripError'>;
}

/** What an exchange shows of the clocks when one of its trips was impossibly quick. */
export interface Surprise {
  /** The smallest jump that explains it. */
  miss: Seconds;
  /** The rest of the sample's offset, which comes from a stall. */
  stalled: Seconds;
  tolerance: Seconds;
}

/** All that is learnt of the way to one source: how noisy it is, in what manner, and when its route changes. */
export class NetworkPath {
  readonly statistics: PathStatistics;
  readonly bank: PathBank;
  private readonly routes = new RouteWatch();

  constructor(
    private readonly known: KnownOfPath,
    isReading: boolean,
  ) {
    this.statistics = new PathStatistics(known);
    this.bank = new PathBank(isReading);
  }

  noiseOf(delay: Seconds, trip: Seconds, change?: RouteChange): PathNoise {
    const floor = trip + (change?.by ?? 0);
    return { ...this.statistics.noise(delay - 2 * floor), detour: this.routes.detourOf(floor), change };
  }

  modelOf(noise: PathNoise): PathModel {
    return modelPath(noise, this.bank.hypothesis);
  }

  /**
   * Learns from an exchange and says how to weigh it, unless the path cannot explain it. A trip may be quicker than its
   * floor by chance, by `leeway`, because the whole route is shorter, or because a detour has ended in its direction.
   */
  explain(exchange: Exchange, clock: SeenOfClocks, leeway: Seconds): PathNoise | Surprise {
    const { sample, waits } = exchange;
    const { model, floor } = this.expect(exchange);
    const quicker = waits.outbound < waits.inbound ? 'outbound' : 'inbound';
    // Samples that were held back count in this measure, so a source with noisy timestamps is learnt.
    const scatter = Math.max(model.scatter, clock.scatter ** 2 - floor.spread ** 2 / 2);
    const usualWait = this.statistics[quicker];
    const blur = model[quicker].variance + model.common + scatter + model.step.trip + model.step.imbalance;
    const tolerance = SURPRISE * Math.sqrt(waits.error ** 2 + blur) + usualWait + leeway;
    const [shortfall, excess] = [-waits[quicker], waits.outbound + waits.inbound];
    const miss = (waits.outbound - waits.inbound) / 2;

    const isUnexplained =
      shortfall > tolerance + Math.max(-excess, 0) &&
      !(Math.abs(miss) < floor.trip && this.routes.isBelowFloor(sample.delay, floor));
    const endsDetour =
      excess > tolerance && shortfall <= Math.min(excess, 2 * this.routes.detourOf(floor.trip)) + tolerance;
    if (isUnexplained && !endsDetour) {
      const stalled = (Math.sign(miss) * Math.max(excess - UNSTALLED * usualWait, 0)) / 2;
      return { miss: miss - stalled, stalled, tolerance };
    }
    const shortcut = isUnexplained
      ? { by: -shortfall / 2, swerve: shortfall / 2, gain: 0, samples: 1 }
      : undefined;
    const change = this.isFixed ? undefined : (this.routes.observe(sample.delay, miss, floor) ?? shortcut);
    this.statistics.observe(sample, clock);
    if (change) this.statistics.startRoute(change);
    const noise = this.noiseOf(sample.delay, floor.trip, change);
    this.statistics.noteWaits(waits, this.modelOf(noise));
    return noise;
  }

  /** How to weigh the last of some samples that agree on a jump by `miss`, if a new route is behind it. */
  explainJump(samples: Sample[], miss: Seconds, expected: Exchange['floor']): PathNoise | undefined {
    const sample = samples.at(-1)!;
    const delays = samples.map(({ delay }) => delay);
    const { floor } = this.expect({ sample, floor: expected });
    const change = this.isFixed ? undefined : this.routes.explain(delays, miss, floor);
    if (!change) return undefined;
    this.statistics.startRoute(change);
    return this.noiseOf(sample.delay, floor.trip, change);
  }

  private get isFixed(): boolean {
    return this.known.minDelay !== undefined;
  }

  private expect({ sample, floor }: Omit<Exchange, 'waits'>): { model: PathModel; floor: Floor } {
    const { outbound, inbound, spread } = this.statistics;
    const model = this.modelOf(this.noiseOf(sample.delay, floor.trip));
    const variance = model.outbound.variance + model.inbound.variance + 4 * (model.common + model.step.trip);
    const blur = Math.sqrt(variance) + FLOOR_DOUBT * Math.min(outbound, inbound);
    return { model, floor: { ...floor, spread, blur } };
  }
}
