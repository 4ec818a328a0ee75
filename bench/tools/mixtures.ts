import { SeededRandom } from '../../agent/simulation/seeded-random.js';

/** Gives one value for each second, in order. */
type Series = () => number;

export interface Mixture {
  /** The kind of network, the kind of machine, and how it polls. */
  name: string;
  duration: number;
  settle: number;
  frequency: Float64Array;
  /** `poll` is undefined for the default range. */
  servers: { address: string; poll: number | undefined; out: Float64Array; back: Float64Array }[];
  config: string;
}

const DAY = 86_400;
const POLLS_IN_A_RUN = 2000;
const DEFAULT_POLLING_RUN = 300_000;

/** Draws the settings of one site, and builds its noise. */
class Dice {
  constructor(private readonly random: SeededRandom) {}

  /** Evenly over the orders of magnitude. */
  between(least: number, most: number): number {
    return least * (most / least) ** this.random.fraction();
  }

  oneOf<Value>(values: readonly Value[]): Value {
    return values[Math.floor(this.random.fraction() * values.length)];
  }

  happens(chance: number): boolean {
    return this.random.fraction() < chance;
  }

  maybe(chance: number, make: () => Series): Series {
    return this.happens(chance) ? make() : () => 0;
  }

  normal(deviation: number): Series {
    return () => this.random.normal(deviation);
  }

  slot(length: number): Series {
    return () => length * this.random.fraction();
  }

  hops(count: number, meanWait: number): Series {
    return total(...Array.from({ length: count }, () => () => this.random.exponential(meanWait / count)));
  }

  longTailed(typical: number, width: number): Series {
    return () => typical * Math.exp(this.random.normal(width));
  }

  seldom(chance: number, series: Series): Series {
    return () => (this.happens(chance) ? series() : 0);
  }

  /** Strays about zero, and forgets where it was in `time` seconds. */
  straying(deviation: number, time: number): Series {
    let value = this.random.normal(deviation);
    return () => (value += this.random.normal(deviation * Math.sqrt(2 / time)) - value / time);
  }

  walk(step: number): Series {
    let value = 0;
    return () => (value += this.random.normal(step));
  }

  cycle(height: number, period: number): Series {
    let phase = this.random.fraction();
    return () => height * Math.sin(2 * Math.PI * (phase += 1 / period));
  }

  /** Takes a new value of `series` after `time` seconds on average. */
  stepping(time: number, series: Series): Series {
    let value = series();
    return () => (this.happens(1 / time) ? (value = series()) : value);
  }

  /** 1 for `busy` seconds on average, after `quiet` seconds of 0. */
  episodes(quiet: number, busy: number): Series {
    let isBusy = false;
    return () => Number((isBusy = isBusy !== this.happens(1 / (isBusy ? busy : quiet))));
  }

  /** A buffer that fills in episodes. */
  bloat(depth: number): Series {
    const fill = this.straying(this.between(0.1, 0.9), this.between(10, 300));
    const isBusy = this.episodes(this.between(1500, 20_000), this.between(100, 3000));
    return product(isBusy, () => depth * Math.exp(fill()));
  }
}

const fixed = (value: number) => () => value;
const total =
  (...parts: Series[]) =>
  () =>
    parts.reduce((sum, part) => sum + part(), 0);
const product = (first: Series, second: Series) => () => first() * second();

function following(series: Series, time: number): Series {
  let value = 0;
  return () => (value += (series() - value) / time);
}

/** The settings are drawn once for a site. `way` and `both` then make the noise of each of its servers. */
interface Network {
  polls: (number | undefined)[];
  way(isOut: boolean): Series;
  both?(): Series;
}

const NETWORKS: Record<string, (dice: Dice) => Network> = {
  fabric(dice) {
    const [floor, wait, hops] = [dice.between(5e-6, 6e-5), dice.between(2e-7, 2e-5), dice.oneOf([1, 3, 5])];
    const [stamps, incast] = [dice.between(2e-8, 2e-6), dice.between(0.002, 0.1)];
    const lanes = dice.oneOf([1, 1, 4, 16]);
    return {
      polls: [0, 2, 4],
      way() {
        const lengths = Array.from({ length: lanes }, dice.slot(lanes > 1 ? wait : 0));
        const burst = dice.seldom(incast, dice.longTailed(20 * wait, 1));
        return total(
          () => floor + 4 * stamps + dice.oneOf(lengths),
          dice.hops(hops, wait),
          dice.normal(stamps),
          burst,
        );
      },
    };
  },
  cloud(dice) {
    const [floor, wait, width] = [dice.between(5e-5, 6e-4), dice.between(1e-5, 1e-4), dice.between(0.3, 1)];
    const [steal, isStolen] = [dice.between(1e-3, 3e-2), dice.happens(0.6)];
    const stolen = (): Series =>
      product(dice.episodes(2000, 400), dice.seldom(dice.between(0.1, 0.7), dice.slot(steal)));
    return {
      polls: [2, 4, 6, undefined],
      way: (isOut) =>
        total(fixed(floor), dice.longTailed(wait, width), !isOut && isStolen ? stolen() : fixed(0)),
      both: () => dice.maybe(0.5, () => dice.straying(floor / 10, dice.between(600, 20_000))),
    };
  },
  cable(dice) {
    const [floor, grant, wait] = [
      dice.between(4e-3, 2e-2),
      dice.between(5e-4, 4e-3),
      dice.between(1e-4, 1e-3),
    ];
    return {
      polls: [6, undefined],
      way: (isOut) =>
        total(
          fixed(floor),
          dice.hops(3, wait),
          dice.slot(isOut ? grant : 0),
          dice.maybe(0.7, () => dice.bloat(dice.between(5e-3, 0.1))),
        ),
    };
  },
  vpn(dice) {
    const [floor, wait, hops] = [dice.between(8e-3, 8e-2), dice.between(2e-4, 3e-3), dice.oneOf([2, 6, 12])];
    const [reroutes, drifts] = [dice.happens(0.5), dice.happens(0.4)];
    return {
      polls: [6, undefined],
      way: () =>
        total(
          fixed(floor),
          dice.hops(hops, wait * dice.between(0.7, 1.4)),
          dice.seldom(0.02, dice.longTailed(10 * wait, 1)),
          reroutes ? dice.stepping(dice.between(5000, 60_000), dice.slot(floor / 8)) : fixed(0),
          drifts ? dice.straying(wait / 3, dice.between(1000, 20_000)) : fixed(0),
        ),
      both: () => dice.maybe(0.5, () => dice.cycle(floor / 30, DAY)),
    };
  },
  busy(dice) {
    const [floor, wait, swell] = [dice.between(2e-3, 3e-2), dice.between(1e-4, 2e-3), dice.between(0.3, 1.5)];
    return {
      polls: [4, 6, undefined],
      way() {
        const load = dice.cycle(swell, DAY);
        return total(
          fixed(floor),
          product(dice.hops(dice.oneOf([1, 2, 4]), wait), () => Math.exp(load())),
        );
      },
    };
  },
  mobile(dice) {
    const [floor, frame, retries] = [
      dice.between(1e-2, 4e-2),
      dice.between(1e-3, 1e-2),
      dice.between(0.03, 0.3),
    ];
    const loss = dice.between(0.003, 0.08);
    return {
      polls: [6, undefined],
      way: (isOut) =>
        total(
          fixed(floor),
          dice.slot(isOut ? frame : frame / 2),
          dice.longTailed(frame / 4, 1),
          dice.seldom(retries, fixed(8e-3)),
          dice.seldom(loss, fixed(NaN)),
          dice.maybe(0.4, () => dice.bloat(0.06)),
        ),
      both: () => dice.stepping(dice.between(100, 5000), dice.slot(frame)),
    };
  },
  wifi(dice) {
    const [wait, retries, dozes] = [
      dice.between(1e-4, 1e-3),
      dice.between(0.05, 0.4),
      dice.oneOf([0, 0.1, 0.5]),
    ];
    return {
      polls: [4, 6, undefined],
      way: (isOut) =>
        total(
          fixed(6e-4),
          dice.slot(wait),
          dice.seldom(retries, dice.longTailed(4 * wait, 1.2)),
          dice.seldom(isOut ? 0 : dozes, dice.slot(0.1)),
          dice.seldom(0.01, fixed(NaN)),
        ),
    };
  },
};

const MACHINES: Record<string, (dice: Dice) => Series> = {
  server: (dice) => total(dice.walk(dice.between(1e-10, 2e-9)), dice.cycle(dice.between(2e-8, 5e-7), DAY)),
  loaded: (dice) => {
    const heat = product(
      dice.episodes(dice.between(600, 8000), dice.between(300, 3000)),
      fixed(dice.between(1e-7, 2e-6)),
    );
    return total(dice.walk(1e-9), following(heat, dice.between(30, 400)));
  },
  guest: (dice) =>
    total(
      dice.walk(dice.between(5e-10, 5e-9)),
      dice.maybe(0.4, () => dice.stepping(60_000, dice.normal(8e-6))),
    ),
  board: (dice) =>
    total(
      dice.walk(dice.between(2e-9, 2e-8)),
      dice.cycle(dice.between(3e-7, 3e-6), DAY),
      dice.cycle(dice.between(3e-8, 5e-7), dice.between(900, 4000)),
    ),
};

/** A random site. The same seed gives the same one, and successive seeds go through every kind of network. */
export function drawMixture(seed: number): Mixture {
  const dice = new Dice(new SeededRandom(seed));
  const [kind, makeNetwork] = Object.entries(NETWORKS)[seed % Object.keys(NETWORKS).length];
  const [machine, makeOscillator] = dice.oneOf(Object.entries(MACHINES));
  const network = makeNetwork(dice);
  const poll = dice.oneOf(network.polls);
  const duration = poll === undefined ? DEFAULT_POLLING_RUN : POLLS_IN_A_RUN * 2 ** poll;
  const run = (series: Series): Float64Array => Float64Array.from({ length: duration + 1 }, series);
  const servers = Array.from({ length: dice.oneOf([1, 1, 1, 3, 4]) }, (_, index) => {
    const both = run(network.both?.() ?? fixed(0));
    const way = (isOut: boolean): Float64Array =>
      run(network.way(isOut)).map((delay, second) => Math.max(delay + both[second], 0));
    return { address: `192.0.2.${index + 1}`, poll, out: way(true), back: way(false) };
  });
  const options = poll === undefined ? '' : ` minpoll ${poll} maxpoll ${poll}`;
  return {
    name: `${kind}, ${machine}, ${servers.length} at ${poll === undefined ? 'default polls' : `${2 ** poll} s`}`,
    duration,
    settle: duration / 5,
    frequency: run(total(fixed(dice.normal(2e-5)()), makeOscillator(dice))),
    servers,
    config: `${servers.map(({ address }) => `server ${address} iburst${options}\n`).join('')}makestep 0.1 3\n`,
  };
}
