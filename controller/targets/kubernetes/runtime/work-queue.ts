import { once } from 'node:events';
import { describeError, type Log } from '../../../../agent/shared/log.js';
import { type BackOff, delayAfter } from './back-off.js';
import { isRoutine } from './errors.js';
import type { Metrics } from './metrics.js';

const BACK_OFF: BackOff = { firstMs: 100, longestMs: 30_000 };

export interface WorkQueueOptions {
  name: string;
  /** If it rejects, the key is tried again after a delay that doubles each time. */
  work: (key: string) => Promise<void>;
  log: Log;
  metrics?: Metrics;
  concurrency?: number;
  backOff?: BackOff;
}

/** Works on keys in the order they came. A key waits at most once, and never runs twice at a time. */
export class WorkQueue {
  private readonly waiting = new Set<string>();
  private readonly running = new Map<string, Promise<void>>();
  /** Added while they ran. */
  private readonly again = new Set<string>();
  private readonly delayed = new Map<string, { at: number; timer: NodeJS.Timeout }>();
  private readonly failures = new Map<string, { count: number; cause: string }>();
  private signal: AbortSignal | undefined;
  private isDispatchDue = false;

  constructor(private readonly options: WorkQueueOptions) {}

  get depth(): number {
    return this.waiting.size + this.again.size;
  }

  /** Whether nothing runs or is ready to. Delayed keys do not count. */
  get isIdle(): boolean {
    return this.depth === 0 && this.running.size === 0;
  }

  add(key: string): void {
    if (this.signal?.aborted) return;
    (this.running.has(key) ? this.again : this.waiting).add(key);
    this.dispatchSoon();
  }

  /** Of several delays for one key, the one that ends first counts. */
  addAfter(key: string, milliseconds: number): void {
    const at = performance.now() + milliseconds;
    const known = this.delayed.get(key);
    if (this.signal?.aborted || (known && known.at <= at)) return;
    clearTimeout(known?.timer);
    const due = (): void => {
      this.delayed.delete(key);
      this.add(key);
    };
    // Node fires a longer timer at once.
    this.delayed.set(key, { at, timer: setTimeout(due, Math.min(Math.max(0, milliseconds), 2 ** 31 - 1)) });
  }

  /** Works until `signal` aborts, and resolves once the running work has ended. */
  async run(signal: AbortSignal): Promise<void> {
    this.signal = signal;
    this.dispatchSoon();
    if (!signal.aborted) await once(signal, 'abort');
    for (const { timer } of this.delayed.values()) clearTimeout(timer);
    for (const keys of [this.delayed, this.waiting, this.again]) keys.clear();
    this.options.metrics?.queueDepth.set({ queue: this.options.name }, 0);
    await Promise.all(this.running.values());
  }

  /** Through the event loop, so that a burst of adds merges and a busy queue cannot starve the Lease. */
  private dispatchSoon(): void {
    if (this.isDispatchDue) return;
    this.isDispatchDue = true;
    setImmediate(() => {
      this.isDispatchDue = false;
      this.dispatch();
    });
  }

  private dispatch(): void {
    const { name, metrics, concurrency = 1 } = this.options;
    for (const key of this.waiting) {
      if (this.signal?.aborted !== false || this.running.size >= concurrency) break;
      this.waiting.delete(key);
      // The key must count as running before its work starts, which may add it again.
      const attempt = Promise.resolve(key).then((started) => this.attempt(started));
      this.running.set(key, attempt);
    }
    metrics?.queueDepth.set({ queue: name }, this.depth);
  }

  private async attempt(key: string): Promise<void> {
    const { name, work, metrics } = this.options;
    const stopTimer = metrics?.queueSeconds.startTimer({ queue: name });
    try {
      await work(key);
      this.failures.delete(key);
    } catch (error) {
      this.retryLater(key, error);
    }
    stopTimer?.();
    this.running.delete(key);
    if (this.again.delete(key)) this.waiting.add(key);
    this.dispatchSoon();
  }

  private retryLater(key: string, error: unknown): void {
    if (this.signal?.aborted) return;
    const { name, log, metrics, backOff = BACK_OFF } = this.options;
    const before = this.failures.get(key);
    const [count, cause] = [(before?.count ?? 0) + 1, describeError(error)];
    this.failures.set(key, { count, cause });

    const what = key === name ? name : `${name} ${key}`;
    log[isRoutine(error) || cause === before?.cause ? 'debug' : 'warn'](`Will retry ${what}: ${cause}`);
    metrics?.queueRetries.inc({ queue: name });
    this.addAfter(key, delayAfter(count, backOff));
  }
}
