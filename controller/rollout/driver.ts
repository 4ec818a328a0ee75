import { lacksProbes } from '../../agent/control/probe.js';
import type { NodeStatus } from '../../agent/control/status.js';
import { describeError } from '../../agent/log.js';
import type { Seconds } from '../../agent/time.js';
import type { FleetNode } from '../compile/plan.js';
import { clockOffset, Machines, type MachinesOptions, type Turn } from './machines.js';
import { type FleetReport, reportOf } from './report.js';
import type { Memory, Target } from './target.js';

const BUSY_PAUSE_MS = 100;
const IDLE_PAUSE_MS = 500;

export interface DriverOptions<Policy> {
  target: Target;
  policy: Policy;
  compile: MachinesOptions<Policy>['compile'];
  memory: Memory<Policy>;
  /**
   * Called when the memory has changed, before anything is delivered. `changed` names the nodes' records.
   * If it rejects, as when another controller has written meanwhile, the rounds end with nothing delivered.
   */
  save: (memory: Memory<Policy>, changed: string[]) => Promise<void>;
}

/** Runs the machines against a target that has to be asked for news. */
export class RolloutDriver<Policy> {
  private policy: Policy;
  private memory: Memory<Policy>;
  private retryWanted = false;
  private hasNews = false;
  private wake = (): void => undefined;
  private readonly machines: Machines<Policy>;

  constructor(private readonly options: DriverOptions<Policy>) {
    this.policy = options.policy;
    this.memory = options.memory;
    const { compile, target } = options;
    this.machines = new Machines({
      compile,
      readRings: async (node) => (await target.readRings?.(node)) ?? [],
    });
  }

  setPolicy(policy: Policy): void {
    this.policy = policy;
    this.hasNews = true;
    this.wake();
  }

  /** Tries halted changes again, although the policy is the same. */
  retry(): void {
    this.retryWanted = this.hasNews = true;
    this.wake();
  }

  /** Yields the fleet after each round, until `signal` aborts or the caller stops asking. */
  async *rounds(signal: AbortSignal): AsyncGenerator<FleetReport> {
    while (!signal.aborted) {
      const report = await this.round();
      yield report;
      await this.pause(pauseAfter(report), signal);
    }
  }

  private async round(): Promise<FleetReport> {
    const { target, save } = this.options;
    const { policy, memory, retryWanted: retry } = this;
    this.retryWanted = this.hasNews = false;
    const nodes = await target.listNodes();
    const { observations, clocks, silences } = await observe(target, nodes);
    const turn = await this.machines.turn({ policy, memory, nodes, observations, clocks, retry });
    if (turn.isChanged) await save(turn.memory, turn.changed);
    this.memory = turn.memory;
    await this.deliver(nodes, observations, turn);
    return { ...reportOf(nodes, turn.plan, turn.verdict, observations, silences), rings: turn.rings };
  }

  private async deliver(
    nodes: FleetNode[],
    observations: Map<string, NodeStatus>,
    { deliveries, ringDeliveries, probes }: Turn<Policy>,
  ): Promise<void> {
    const { target } = this.options;
    await Promise.allSettled(
      nodes.map(async (node) => {
        const [rings, delivery] = [ringDeliveries.get(node.name), deliveries.get(node.name)];
        if (rings) await target.deliverRings?.(node, rings).catch(() => undefined);
        if (delivery) await target.deliver(node, delivery);
        const asked = probes.get(node.name) ?? [];
        if (lacksProbes(asked, observations.get(node.name)?.probes)) await target.probe(node, asked);
      }),
    );
  }

  private async pause(milliseconds: number, signal: AbortSignal): Promise<void> {
    if (this.hasNews || signal.aborted) return;
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      const timer = setTimeout(wake, milliseconds);
      signal.addEventListener('abort', wake);
      this.wake = wake;
    });
  }
}

function pauseAfter({ busy, rings = [] }: FleetReport): number {
  const isStaging = rings.some(({ waiting }) => waiting.length > 0);
  const untilRotations = rings.flatMap(({ nextRotation }) =>
    nextRotation ? Date.parse(nextRotation) - Date.now() : [],
  );
  return Math.max(BUSY_PAUSE_MS, Math.min(busy || isStaging ? 0 : IDLE_PAUSE_MS, ...untilRotations));
}

async function observe(
  target: Target,
  nodes: FleetNode[],
): Promise<{
  observations: Map<string, NodeStatus>;
  clocks: Map<string, Seconds>;
  silences: Map<string, string>;
}> {
  const observations = new Map<string, NodeStatus>();
  const clocks = new Map<string, Seconds>();
  const silences = new Map<string, string>();
  await Promise.all(
    nodes.map(async (node) => {
      try {
        const status = await target.readStatus(node);
        const clock = clockOffset(status.time);
        observations.set(node.name, status);
        if (clock !== undefined) clocks.set(node.name, clock);
      } catch (error) {
        silences.set(node.name, describeError(error));
      }
    }),
  );
  return { observations, clocks, silences };
}
