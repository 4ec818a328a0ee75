import { defaultConfig } from '../../agent/shared/config/load.js';
import { lacksProbes } from '../../agent/shared/node/probe.js';
import { createLab } from '../../agent/simulation/lab.fixture.js';
import { FleetEngine, hasChangedState } from '../../controller/engine/engine.js';
import { emptyState } from '../../controller/engine/target.js';
import { compile } from '../../controller/policy/compile/compile.js';
import { role, timeServer, timeSource } from '../../controller/policy/compile/policy.fixture.js';

const STATE = '/var/lib/timefleet';

/** Outside servers, by how wrong they are. */
export const RIGHT = ['192.0.2.1', '192.0.2.2', '192.0.2.3'];
export const [AHEAD_70, AHEAD_140, AHEAD_210, AHEAD_5S, BEHIND_5S, DEAD] = [4, 5, 6, 7, 8, 9].map(
  (last) => `192.0.2.${last}`,
);
const OFFSETS = { [AHEAD_70]: 0.07, [AHEAD_140]: 0.14, [AHEAD_210]: 0.21, [AHEAD_5S]: 5, [BEHIND_5S]: -5 };

export const named = (...addresses) => addresses.map((server) => ({ server }));

/** Clocks are stepped at any time, so that only the guards stand between an edit and the clock. */
export const STEP = { step: { when: 'Always', threshold: '10ms' } };

export function twoTiers({ upstream = {}, core = {}, clients = {} } = {}) {
  return [
    timeSource('upstream', { ...role('server'), sources: named(RIGHT[0]), ...STEP, ...upstream }),
    timeServer('core', { ...role('server'), allow: ['198.18.0.0/16'], ...core }),
    timeSource('clients', { ...role('client'), sources: [{ timeServer: 'core' }], ...STEP, ...clients }),
  ];
}

/** The real compiler and engine over real daemons, on simulated clocks and a simulated network. */
export class SimulatedFleet {
  policy = [];
  state = emptyState();
  upstream = new Map();
  /** Called after each turn. */
  onTurn = () => undefined;

  /** `clocks` has each node's clock by name. Names that begin with `s` are servers. */
  static async start(clocks, seed = 1) {
    const fleet = new SimulatedFleet();
    fleet.lab = createLab({ seed });
    for (const address of [...RIGHT, ...Object.keys(OFFSETS)])
      fleet.upstream.set(address, fleet.lab.server(address, { offset: OFFSETS[address] ?? 0 }));
    fleet.nodes = Object.entries(clocks).map(([name, clock]) => {
      const host = fleet.lab.host({ offset: 0, ...clock });
      return { name, host, labels: { role: name.startsWith('s') ? 'server' : 'client' } };
    });
    for (const { name } of fleet.nodes) await fleet.restart(name);
    fleet.restartController();
    return fleet;
  }

  node(name) {
    return this.nodes.find((node) => node.name === name);
  }

  status(name) {
    return this.node(name).daemon?.status();
  }

  /** Each clock's true error. */
  errors() {
    return this.nodes.map(({ host }) => host.clock.error);
  }

  worstError() {
    return Math.max(...this.errors().map(Math.abs));
  }

  phases() {
    return this.nodes.map(({ name }) => this.verdict.nodes.get(name).phase);
  }

  stop(name) {
    const node = this.node(name);
    node.daemon?.stop();
    node.daemon = undefined;
  }

  async restart(name) {
    this.stop(name);
    const node = this.node(name);
    node.daemon = await node.host.startDaemon(defaultConfig(), { stateDirectory: STATE, yields: true });
  }

  async reboot(name, how) {
    const node = this.node(name);
    node.host.reboot(how);
    await this.restart(name);
  }

  async restartAll() {
    for (const { name } of this.nodes) await this.restart(name);
  }

  restartController() {
    this.engine = new FleetEngine({ compile, now: () => this.now() }, this.state);
  }

  setReachable(address, isReachable) {
    this.upstream.get(address).route.loss = isReachable ? 0 : 1;
  }

  /** Applies the policy, and runs until the rollout can do no more. */
  async apply(policy) {
    this.policy = policy;
    await this.settle();
    return this.verdict;
  }

  async settle(limit = 3000) {
    await this.run(3);
    const end = this.lab.world.elapsed + limit;
    while (this.verdict.busy && this.lab.world.elapsed < end) await this.run(1);
  }

  /** The controller looks every second while something changes, and less often at rest. */
  async run(duration) {
    const { world } = this.lab;
    for (const end = world.elapsed + duration; world.elapsed < end;) {
      await this.turn();
      await this.lab.run(Math.min(this.isQuiet ? 15 : 1, end - world.elapsed));
    }
  }

  now() {
    return Number(this.lab.world.now() / 1_000_000n);
  }

  async turn(retry = false) {
    const up = this.nodes.filter(({ daemon }) => daemon);
    const observations = new Map(this.nodes.map(({ name, daemon }) => [name, daemon?.status()]));
    const clocks = new Map(
      up.map(({ name }) => [name, (Date.parse(observations.get(name).time) - this.now()) / 1000]),
    );
    const nodes = this.nodes.map(({ name, host, labels }) => ({
      name,
      address: host.address,
      labels: { ...labels },
      stateDirectory: STATE,
    }));
    const turn = await this.engine.step({ policy: this.policy, nodes, observations, clocks, retry });
    Object.assign(this, {
      verdict: { ...turn.verdict, nodes: new Map(turn.verdict.nodes) },
      plan: turn.plan,
    });
    this.isQuiet = !turn.verdict.busy && !hasChangedState(turn);
    this.onTurn();
    for (const { name, daemon } of up) {
      const probes = turn.probes.get(name) ?? [];
      if (turn.ringDeliveries.has(name)) daemon.deliverRings(turn.ringDeliveries.get(name));
      if (turn.deliveries.has(name)) daemon.deliver(turn.deliveries.get(name));
      if (lacksProbes(probes, observations.get(name).probes)) daemon.probe(probes);
    }
  }
}
