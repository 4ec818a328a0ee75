import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { deliver, deliverRings, probe, readRings, readStatus } from '../../../agent/control/client.js';
import type { RingDelivery } from '../../../agent/control/key-ring.js';
import type { Probe } from '../../../agent/control/probe.js';
import type { Delivery } from '../../../agent/control/revision.js';
import type { NodeStatus } from '../../../agent/control/status.js';
import type { Seconds } from '../../../agent/time.js';
import type { FleetNode } from '../../compile/plan.js';
import type { Target } from '../../rollout/target.js';
import { withHealthFields } from '../../status/earlier-report.js';
import { daemonCommand, NodeProcess } from './node-process.js';

const ANSWER_TIMEOUT: Seconds = 3;
/** One hung node must not hold up a round: after this long, its previous answer stands. */
const PATIENCE_MS = 200;
const START_TIMEOUT_MS = 20_000;

interface LocalNode {
  process: NodeProcess;
  /** The flags that are this node's own. */
  flags: string[];
  asking?: Promise<NodeStatus> | undefined;
  answered?: Promise<NodeStatus>;
  sendingRings?: Promise<void> | undefined;
}

/** One timefleetd process on this machine for each node. */
export class LocalTarget implements Target {
  private readonly command = daemonCommand();
  private readonly running = new Map<string, LocalNode>();

  constructor(
    private nodes: FleetNode[],
    private readonly metricsPort?: number,
  ) {}

  /** Takes effect at the next `listNodes`. */
  setNodes(nodes: FleetNode[]): void {
    this.nodes = nodes;
  }

  /** Also starts and stops processes to match. */
  async listNodes(): Promise<FleetNode[]> {
    const { nodes } = this;
    const staying = nodes.filter((node) =>
      isDeepStrictEqual(this.running.get(node.name)?.flags, this.flagsOf(node)),
    );
    await this.stopAllBut(new Set(staying.map(({ name }) => name)));
    for (const node of nodes.filter(({ name }) => !this.running.has(name))) {
      const flags = this.flagsOf(node);
      this.running.set(node.name, {
        flags,
        process: new NodeProcess([...this.command, ...flags], node.stateDirectory),
      });
    }
    return nodes;
  }

  /** Starts every node, and waits until each has answered or exited, so that none is taken for down. */
  async start(signal: AbortSignal): Promise<void> {
    await this.listNodes();
    const deadline = performance.now() + START_TIMEOUT_MS;
    const waits = [...this.running.values()].map(async ({ process }) => {
      while (!process.lastExit && !process.isAdopted && !signal.aborted && performance.now() < deadline) {
        if (await readStatus(process.socketPath, ANSWER_TIMEOUT).catch(() => undefined)) return;
        await sleep(50);
      }
    });
    await Promise.all(waits);
  }

  async readStatus(node: FleetNode): Promise<NodeStatus> {
    const local = this.find(node);
    const asking = (local.asking ??= ask(local.process));
    const settled = asking.catch(() => undefined).finally(() => noteAnswer(local, asking));
    await Promise.race([settled, sleep(PATIENCE_MS, undefined, { ref: false })]);
    return local.answered ?? asking;
  }

  async deliver(node: FleetNode, delivery: Delivery): Promise<void> {
    const sending = deliver(this.find(node).process.socketPath, delivery, ANSWER_TIMEOUT);
    await Promise.race([sending, sleep(PATIENCE_MS, undefined, { ref: false })]);
  }

  async deliverRings(node: FleetNode, rings: RingDelivery[]): Promise<void> {
    const local = this.find(node);
    // One at a time, so that a node that wakes from a pause does not work through a queue of old rings.
    local.sendingRings ??= deliverRings(local.process.socketPath, rings).finally(
      () => (local.sendingRings = undefined),
    );
    await Promise.race([local.sendingRings, sleep(PATIENCE_MS, undefined, { ref: false })]);
  }

  async probe(node: FleetNode, probes: Probe[]): Promise<void> {
    const sending = probe(this.find(node).process.socketPath, probes);
    await Promise.race([sending, sleep(PATIENCE_MS, undefined, { ref: false })]);
  }

  readRings(node: FleetNode): Promise<RingDelivery[]> {
    return readRings(this.find(node).process.socketPath);
  }

  stop(): Promise<void> {
    return this.stopAllBut(new Set());
  }

  private flagsOf({ address }: FleetNode): string[] {
    return this.metricsPort === undefined ? [] : ['--metrics-listen', `${address}:${this.metricsPort}`];
  }

  private async stopAllBut(wanted: Set<string>): Promise<void> {
    const leaving = [...this.running].filter(([name]) => !wanted.has(name));
    for (const [name] of leaving) this.running.delete(name);
    await Promise.all(leaving.map(([, { process }]) => process.stop()));
  }

  private find({ name }: FleetNode): LocalNode {
    const local = this.running.get(name);
    if (!local) throw new Error('it is not part of the fleet');
    return local;
  }
}

function noteAnswer(local: LocalNode, answer: Promise<NodeStatus>): void {
  if (local.asking !== answer) return;
  local.answered = answer;
  local.asking = undefined;
}

/** The nodes share this machine's clock and stand in for ones that steer their own, so its offset is no error. */
function asIfSteering(status: NodeStatus): NodeStatus {
  const { tracking } = withHealthFields(status);
  const { clockErrorBound: bound, offset } = tracking;
  return {
    ...status,
    tracking: { ...tracking, clockErrorBound: bound && Math.max(bound - Math.abs(offset), 0) },
  };
}

async function ask(process: NodeProcess): Promise<NodeStatus> {
  try {
    const status = await readStatus(process.socketPath, ANSWER_TIMEOUT);
    process.markAlive();
    return asIfSteering(status);
  } catch (error) {
    throw process.lastExit ? new Error(process.lastExit, { cause: error }) : error;
  }
}
