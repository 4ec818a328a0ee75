import type { Config } from '../shared/config/model/model.js';
import type { NodeStatus } from '../shared/node/status.js';
import { instantFromDate, type Seconds } from '../shared/time.js';
import { type Figures, Recorder, type TracePoint } from './recorder.js';
import { ReferenceServer } from './reference-server.js';
import type { ClockSpec } from './simulated-clock.js';
import { type LogEntry, SimulatedHost } from './simulated-host.js';
import { type Route, SimulatedNetwork } from './simulated-network.js';
import { World } from './world.js';

const DEFAULT_START = new Date('2027-03-01T00:00:00Z');
/** From the range that is reserved for benchmarks, so that no scenario's server is likely to have it. */
const NODE_ADDRESS = '198.18.0.1';

export interface ServerChange extends Partial<Route> {
  at: Seconds;
  offset?: Seconds;
}

export interface ServerSpec extends Route {
  address: string;
  offset?: Seconds;
  changes?: ServerChange[];
}

/** One node, its clock and its servers. The daemon knows nothing of it but `config`. */
export interface Scenario {
  duration: Seconds;
  /** The figures count only what follows. */
  settle: Seconds;
  start?: Date;
  clock: ClockSpec;
  servers: ServerSpec[];
  names?: Record<string, string[]>;
  config: Config;
}

export interface ScenarioResult {
  figures: Figures;
  trace: TracePoint[];
  status: NodeStatus;
  log: LogEntry[];
  /** Why the daemon gave up, if it did. */
  fatal: string | undefined;
}

/** The same scenario and seed always give the same outcome. */
export async function simulate(scenario: Scenario, seed: number): Promise<ScenarioResult> {
  const world = new World(instantFromDate(scenario.start ?? DEFAULT_START), seed);
  const network = new SimulatedNetwork(world);
  const host = new SimulatedHost(world, network, NODE_ADDRESS, scenario.clock);
  for (const spec of scenario.servers) addServer(world, network, spec);
  for (const [name, addresses] of Object.entries(scenario.names ?? {})) network.names.set(name, addresses);

  const daemon = await host.startDaemon(scenario.config);
  const recorder = new Recorder(scenario);
  world.everySecond(() =>
    recorder.record(world.elapsed, {
      error: host.clock.error,
      rateError: host.clock.rateError,
      bound: daemon.errorBound(),
      requestsSent: host.requestsSent,
    }),
  );
  await world.run(scenario.duration);
  const status = daemon.status();
  daemon.stop();
  return { figures: recorder.figures(), trace: recorder.trace, status, log: host.log, fatal: host.fatal };
}

export function addServer(world: World, network: SimulatedNetwork, spec: ServerSpec): ReferenceServer {
  const { address, offset = 0, changes = [], ...route } = spec;
  const server = new ReferenceServer(world, route);
  server.offset = offset;
  network.attach(address, server);
  for (const { at, offset: newOffset, ...newRoute } of changes) {
    world.after(at - world.elapsed, () => {
      server.offset = newOffset ?? server.offset;
      server.route = { ...server.route, ...newRoute };
    });
  }
  return server;
}
