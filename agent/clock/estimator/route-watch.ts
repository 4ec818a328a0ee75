import { median } from '../../shared/median.js';
import type { Seconds } from '../../shared/time.js';
import type { PathPrior } from './clock-model.js';
import type { RouteChange } from './path-model.js';

/** What is expected of a round trip. */
export interface Floor extends Pick<PathPrior, 'trip' | 'tripError'> {
  /** How much it usually varies. */
  spread: Seconds;
  /** The deviation of its normal part, by which it can fall below the floor. */
  blur: Seconds;
}

interface Run {
  length: number;
  quantile: number;
  margin: number;
  /** A new route may be noisier than the old, by this share of its step. */
  roughness: number;
}

const ROUTE_WINDOW = 96;
const FEWEST_PAST = 6;
/**
 * So many round trips in a row, all beyond this quantile of the earlier ones by this many spreads, mark a new
 * route. Chance gives each about once in a million samples, whatever the distribution.
 */
const RUNS: Run[] = [
  { length: 4, quantile: 0.9, margin: 1.5, roughness: 0 },
  { length: 8, quantile: 0.8, margin: 0.2, roughness: 0.3 },
  { length: 16, quantile: 0.6, margin: 0, roughness: 0.5 },
];
/** A queue varies with its length. A run that varies more than so many spreads is a queue, and no new floor. */
const STEADY = 2.5;
/** In standard deviations, below all earlier round trips. */
const BELOW_FLOOR = 3;

/** The quantile that is enough when the offsets have jumped too. */
const WITH_JUMP = 0.85;

/** The shortest route is forgotten over so many samples. */
const SHORTEST_MEMORY = 3000;

/** Notices from the round trips alone, which no clock affects, that a path's floor has stepped. */
export class RouteWatch {
  /** The latest round trips, less the floor that was expected of each. */
  private excesses: Seconds[] = [];
  private shortest: Seconds = Infinity;

  /** How much longer each way is than on the shortest route. */
  detourOf(trip: Seconds): Seconds {
    return Math.max(trip - this.shortest, 0);
  }

  /** `miss` is how far the exchange's offset is from the prediction. */
  observe(delay: Seconds, miss: Seconds, floor: Floor): RouteChange | undefined {
    const { excesses, shortest } = this;
    const margin = floor.spread + 2 * floor.tripError;
    const length = this.isBelowFloor(delay, floor) ? 1 : 0;
    excesses.push(delay - 2 * floor.trip);
    if (excesses.length > ROUTE_WINDOW) excesses.shift();
    const run = length || RUNS.find((each) => this.endsIn(each, margin))?.length;
    const change = run ? this.changeShownBy(excesses.splice(-run), miss, floor) : undefined;
    this.shortest = Math.min(
      shortest + this.detourOf(floor.trip) / SHORTEST_MEMORY,
      (delay + BELOW_FLOOR * floor.blur) / 2,
    );
    return change;
  }

  /** No queue shortens a trip, so one such exchange is enough to show a shorter route. */
  isBelowFloor(delay: Seconds, { trip, tripError, blur }: Floor): boolean {
    const lowest = Math.min(...this.excesses, 0) - BELOW_FLOOR * Math.hypot(2 * tripError, blur);
    return this.excesses.length >= FEWEST_PAST && delay - 2 * trip < lowest;
  }

  /**
   * For exchanges whose offsets have jumped by `miss`. One way may have become shorter as the other became longer, which
   * is believed if the round trip has changed too, and the routes are long enough for it.
   */
  explain(delays: Seconds[], miss: Seconds, floor: Floor): RouteChange | undefined {
    this.excesses.push(...delays.map((delay) => delay - 2 * floor.trip));
    const hasChanged = this.endsIn(
      { length: delays.length, quantile: WITH_JUMP, margin: 0, roughness: 0 },
      floor.spread,
    );
    const run = this.excesses.splice(-delays.length);
    return hasChanged && Math.abs(miss) <= floor.trip ? this.changeShownBy(run, miss, floor) : undefined;
  }

  private changeShownBy(run: Seconds[], swerve: Seconds, floor: Floor): RouteChange {
    const { spread } = floor;
    const [low, high] = [Math.min(...run), Math.max(...run)];
    const step = median(run) - Math.min(median(this.excesses), 2 * spread);
    // The end of congestion shortens the round trips too, but leaves them above the floor.
    const by = Math.max(step, Math.min(2 * low - high, 0)) / 2;
    if (!isSteady(high - low, run.length, spread)) this.excesses = [];
    this.excesses.push(...run.map((excess) => excess - step));
    return { by, swerve, samples: run.length, gain: Math.max(this.shortest - spread - floor.trip - by, 0) };
  }

  private endsIn({ length, quantile, margin, roughness }: Run, spread: Seconds): boolean {
    const { excesses } = this;
    const past = excesses.length - length;
    if (past < Math.max(length, FEWEST_PAST)) return false;
    const run = excesses.slice(past);
    const [low, high] = [Math.min(...run), Math.max(...run)];
    if (!isSteady(high - low, length, spread) && high - low > roughness * low) return false;
    let [below, above] = [0, 0];
    for (let index = 0; index < past; index++) {
      if (excesses[index]! < low - margin * spread) below++;
      else if (excesses[index]! > high + margin * spread) above++;
    }
    return below > quantile * past || (above > quantile * past && low < 0 && high < spread);
  }
}

function isSteady(range: Seconds, length: number, spread: Seconds): boolean {
  return range <= STEADY * spread * Math.log(2 * length);
}
