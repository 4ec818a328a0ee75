import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { describeError, type Log } from '../../../../agent/shared/log.js';
import type { KubeClient } from './client.js';
import { NotFoundError, NotLeaderError } from './errors.js';
import { EVENTS, type ResourceType } from './resource.js';

/** The API server takes events about cluster-scoped objects in no other namespace. */
const NAMESPACE = 'default';
const COMPONENT = 'timefleet-controller';
const RATES = {
  repeats: { burst: 2, refillMs: 60_000 },
  /** For each object and type, so that routine events cannot crowd out a warning. */
  object: { burst: 25, refillMs: 30_000 },
  /** For each type. */
  all: { burst: 100, refillMs: 500 },
};
const MOST_REMEMBERED = 2000;
const MOST_UNSENT = 200;
const LONGEST_MESSAGE = 1024;

export interface Happening {
  type: 'Normal' | 'Warning';
  reason: string;
  message: string;
}

interface Series extends Happening {
  involvedObject: { apiVersion: string; kind: string; name: string; uid: string | undefined };
  count: number;
  firstTimestamp: string;
  repeats: TokenBucket;
  /** Of the Event, once there is one. */
  name?: string;
}

/** Writes Events in the background. A repeat raises the count of the first, and a flood is dropped. */
export class EventRecorder {
  private readonly client: KubeClient;
  private readonly series = new Map<string, Series>();
  private readonly buckets = new Map<string, TokenBucket>();
  private readonly unsent = new Set<Series>();
  private sending = Promise.resolve();
  private isFailing = false;

  constructor(private readonly options: { client: KubeClient; log: Log }) {
    this.client = options.client.with({ namespace: NAMESPACE });
  }

  /** `kubectl describe` finds the Event only if `about` has the object's uid. */
  record(type: ResourceType, about: { name: string; uid?: string }, happening: Happening): void {
    const { apiVersion, kind } = type;
    const { name, uid } = about;
    const message = happening.message.slice(0, LONGEST_MESSAGE);
    const subject = JSON.stringify([kind, name, uid, happening.type]);
    const series = remembered(this.series, `${subject} ${happening.reason} ${message}`, () => ({
      type: happening.type,
      reason: happening.reason,
      message,
      involvedObject: { apiVersion, kind, name, uid },
      count: 0,
      firstTimestamp: timestamp(),
      repeats: new TokenBucket(RATES.repeats),
    }));
    series.count += 1;
    if (this.unsent.has(series) || this.unsent.size >= MOST_UNSENT) return;
    const ofObject = remembered(this.buckets, subject, () => new TokenBucket(RATES.object));
    const ofAll = remembered(this.buckets, happening.type, () => new TokenBucket(RATES.all));
    if (!series.repeats.take() || !ofObject.take() || !ofAll.take()) return;
    this.unsent.add(series);
    this.sending = this.sending.then(() => this.send(series));
  }

  /** Resolves when all that was recorded is written or given up. */
  flush(): Promise<void> {
    return this.sending;
  }

  private async send(series: Series): Promise<void> {
    this.unsent.delete(series);
    try {
      if (!(await this.raiseCount(series))) await this.create(series);
      this.isFailing = false;
    } catch (error) {
      const level = this.isFailing || error instanceof NotLeaderError ? 'debug' : 'warn';
      this.options.log[level](`Dropped the event ${series.reason}: ${describeError(error)}`);
      this.isFailing = true;
    }
  }

  /** Returns false if there is no Event yet, or it has expired. */
  private async raiseCount({ name, count }: Series): Promise<boolean> {
    if (name === undefined) return false;
    try {
      await this.client.mergePatch(EVENTS, name, { count, lastTimestamp: timestamp() });
      return true;
    } catch (error) {
      if (error instanceof NotFoundError) return false;
      throw error;
    }
  }

  private async create(series: Series): Promise<void> {
    const { repeats: _, name: __, ...fields } = series;
    const stem = series.involvedObject.name.slice(0, 200).replace(/[.-]+$/, '');
    const name = `${stem}.${randomBytes(8).toString('hex')}`;
    await this.client.create(EVENTS, {
      ...fields,
      metadata: { name },
      lastTimestamp: timestamp(),
      source: { component: COMPONENT },
      reportingComponent: COMPONENT,
      reportingInstance: hostname(),
    });
    series.name = name;
  }
}

function timestamp(): string {
  return new Date().toISOString().replace(/\.\d+/, '');
}

/** Forgets the least recently used. */
function remembered<T>(memory: Map<string, T>, key: string, make: () => T): T {
  const value = memory.get(key) ?? make();
  memory.delete(key);
  memory.set(key, value);
  if (memory.size > MOST_REMEMBERED) memory.delete(memory.keys().next().value!);
  return value;
}

/** Allows a burst, and then one more for each `refillMs`. */
export class TokenBucket {
  private tokens: number;
  private countedAt = performance.now();

  constructor(private readonly rate: { burst: number; refillMs: number }) {
    this.tokens = rate.burst;
  }

  take(): boolean {
    const now = performance.now();
    this.tokens = Math.min(this.rate.burst, this.tokens + (now - this.countedAt) / this.rate.refillMs);
    this.countedAt = now;
    if (this.tokens < 1) return false;
    this.tokens -= 1;
    return true;
  }
}
