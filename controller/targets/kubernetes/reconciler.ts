import { once } from 'node:events';
import type { Log } from '../../../agent/log.js';
import type { Seconds } from '../../../agent/time.js';
import { compile } from '../../compile/compile.js';
import { Machines, type Turn } from '../../rollout/machines.js';
import type { NodeRecord } from '../../rollout/state.js';
import { emptyMemory, type Memory } from '../../rollout/target.js';
import { Caches, type Snapshot } from './caches.js';
import { markSilentNodes } from './down-status.js';
import type { FleetMetrics } from './fleet-metrics.js';
import type { Policy } from './policy.js';
import { withoutOversizedRevisions } from './revision-size.js';
import type { KubeClient } from './runtime/client.js';
import type { EventRecorder } from './runtime/events.js';
import type { Metrics } from './runtime/metrics.js';
import { WorkQueue } from './runtime/work-queue.js';
import { SecretDocuments, SupersededError } from './secret-documents.js';
import { StateStore } from './state-store.js';
import { writeStatuses } from './status-writer.js';
import { recordIn } from './stored-record.js';
import { TimeNodeWriter } from './time-node-writer.js';
import { shiftEvent } from './milestones.js';
import { TIME_NODES } from './runtime/resource.js';

const FLEET = 'fleet';
/** News gathers for at least this long. */
const BATCH_MS = 100;
/** Rotations and renewals go by the time of day, which may be stepped while a timer runs. */
const LONGEST_TIMER_MS = 3_600_000;

export interface ReconcilerOptions {
  client: KubeClient;
  events: EventRecorder;
  log: Log;
  metrics: Metrics;
  fleetMetrics: FleetMetrics;
  heartbeat: Seconds;
}

/**
 * Leads the fleet from one fresh reading of the API. From then on its memory is the truth and the API a copy,
 * so it never acts on a cache that lags behind its own writes.
 */
export class Reconciler {
  readonly caches: Caches;
  private readonly ending = new AbortController();
  private readonly machines = new Machines<Policy>({
    compile: (...inputs) => withoutOversizedRevisions(compile(...inputs)),
    distrustsNodes: true,
  });
  private readonly store: StateStore;
  private readonly writer: TimeNodeWriter;
  private readonly queue: WorkQueue;
  private memory: Memory<Policy> = emptyMemory();
  /** By uid. A resource's status says the same, but only once that is written. */
  private handledRetries = new Map<string, string | undefined>();
  /** A step is followed by a rest as long as itself, so steps take half a core at most. */
  private restEnds = 0;
  private batchTimer: NodeJS.Timeout | undefined;
  private deadlineTimer: NodeJS.Timeout | undefined;

  constructor(private readonly options: ReconcilerOptions) {
    const { client, log, metrics, heartbeat, events } = options;
    this.caches = new Caches({
      client,
      log,
      metrics,
      heartbeat,
      onNews: () => this.stepSoon(),
      onShift: (node, shift) => events.record(TIME_NODES, node, shiftEvent(shift)),
    });
    this.store = new StateStore(new SecretDocuments(client, this.caches.secrets));
    this.writer = new TimeNodeWriter(client, this.caches, heartbeat, this.ending.signal);
    this.queue = new WorkQueue({ name: FLEET, log, metrics, work: () => this.attempt() });
  }

  /** Ends with the term, or sooner if the stored state turns out to have another writer. */
  async run(term: AbortSignal): Promise<void> {
    const { signal } = this.ending;
    const end = (): void => this.ending.abort();
    term.addEventListener('abort', end);
    const watching = this.caches.run(signal);
    try {
      await Promise.race([this.caches.synced(), once(signal, 'abort')]);
      if (signal.aborted) return;
      this.memory = this.store.load(this.readRecords());
      this.queue.add(FLEET);
      await this.queue.run(signal);
    } finally {
      end();
      term.removeEventListener('abort', end);
      await watching;
      for (const timer of [this.batchTimer, this.deadlineTimer]) clearTimeout(timer);
      this.options.fleetMetrics.clear();
    }
  }

  private async reconcile(): Promise<void> {
    const snapshot = this.caches.snapshot();
    const turn = await this.stepMachines(snapshot);
    await this.store.save(turn.memory);
    this.adopt(turn, snapshot);
    const { failures, isComplete } = await this.writer.write(turn);
    const parts = { ...this.options, caches: this.caches };
    failures.push(...(await writeStatuses(parts, snapshot.resources, { ...turn, ...snapshot })));
    failures.push(...(await markSilentNodes(this.options.client, this.caches, snapshot.silences.keys())));
    if (failures.length > 0) throw failures[0];
    if (isComplete) await this.store.collectGarbage(turn.memory);
    else this.stepSoon();
  }

  private async attempt(): Promise<void> {
    if (!this.caches.areCurrent) {
      this.machines.resumeWatching();
      return this.queue.addAfter(FLEET, BATCH_MS);
    }
    try {
      await this.reconcile();
    } catch (error) {
      if (this.ending.signal.aborted) return;
      if (!(error instanceof SupersededError)) throw error;
      this.options.log.warn(`${error.message}, so all state is read again`);
      this.ending.abort();
    }
  }

  private readRecords(): Map<string, NodeRecord> {
    const records = new Map<string, NodeRecord>();
    for (const [name, { spec }] of this.caches.timeNodes.entries()) {
      const record = recordIn(name, spec);
      if (record) records.set(name, record);
      else if (spec.rollout)
        this.options.log.warn(`spec.rollout of TimeNode/${name} is damaged, and is made anew`);
    }
    return records;
  }

  private async stepMachines({
    policy,
    nodes,
    observations,
    clocks,
    resources,
  }: Snapshot): Promise<Turn<Policy>> {
    const retry = resources.some(
      ({ uid, retry: asked, status }) =>
        asked !== undefined && asked !== (this.handledRetries.get(uid) ?? status.lastHandledRetry),
    );
    const started = performance.now();
    const turn = await this.machines.turn({
      policy,
      nodes,
      observations,
      clocks,
      retry,
      memory: this.memory,
    });
    const spent = performance.now() - started;
    this.restEnds = performance.now() + spent;
    this.options.fleetMetrics.note(turn, spent / 1000);
    return turn;
  }

  /** Makes the turn the present, and sees to the next. One change may allow another with no news at all. */
  private adopt({ memory, isChanged, untilDeadline }: Turn<Policy>, { resources }: Snapshot): void {
    this.memory = memory;
    this.handledRetries = new Map(resources.map(({ uid, retry }) => [uid, retry]));
    if (isChanged) this.stepSoon();
    clearTimeout(this.deadlineTimer);
    if (untilDeadline === Infinity) return;
    const delay = Math.min(untilDeadline * 1000 + 1, LONGEST_TIMER_MS);
    this.deadlineTimer = setTimeout(() => this.queue.add(FLEET), delay);
  }

  private stepSoon(): void {
    this.batchTimer ??= setTimeout(
      () => {
        this.batchTimer = undefined;
        this.queue.add(FLEET);
      },
      Math.max(BATCH_MS, this.restEnds - performance.now()),
    ).unref();
  }
}
