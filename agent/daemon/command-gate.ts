import type { Platform } from '../platform/platform.js';
import type { ClientQuery, LoggedClient } from '../platform/serving-log.js';
import { resolveRules } from '../serve/access-rules.js';
import { type AddressRange, allowedRanges, isInRanges } from '../shared/config/model/access-table.js';
import type { AccessRule, Config, RateLimitConfig } from '../shared/config/model/model.js';
import type { Family } from '../shared/endpoint.js';
import { describeError } from '../shared/log.js';
import type { Seconds } from '../shared/time.js';

export const LOOPBACK: Record<Family, string> = { 4: '127.0.0.1', 6: '::1' };

const RECORD_BYTES = 128;
const MOST_RECORDS = 4096;
const INTERVAL_WEIGHT = 0.25;

interface ClientRecord {
  hits: number;
  drops: number;
  interval: Seconds | undefined;
  seenAt: Seconds;
  /** When the client will have its whole burst back. */
  restedAt: Seconds;
}

/** Who may send commands and how often, and the record of who has. A sender is undefined on the Unix socket. */
export class CommandGate {
  readonly totals = { hits: 0, drops: 0, recordsDropped: 0 };
  problem: string | undefined;
  private rules: AccessRule[] = [];
  private allowed: AddressRange[] = [];
  private rateLimit: RateLimitConfig | undefined;
  private capacity = 0;
  /** The one that was seen longest ago comes first. */
  private readonly records = new Map<string, ClientRecord>();

  constructor(private readonly platform: Pick<Platform, 'resolver' | 'timers' | 'random'>) {}

  async configure({ commands, clientLogLimit }: Config, families: Family[]): Promise<void> {
    this.rateLimit = commands.rateLimit;
    this.capacity =
      clientLogLimit === undefined ? 0 : Math.min(Math.max(clientLogLimit / RECORD_BYTES, 1), MOST_RECORDS);
    this.trim();
    if (commands.access === this.rules && this.problem === undefined) return;
    this.rules = commands.access;
    try {
      this.allowed = allowedRanges(await resolveRules(commands.access, this.platform.resolver, families));
      this.problem = undefined;
    } catch (error) {
      // The name may be that of a `cmddeny`.
      this.allowed = [];
      this.problem = `Taking commands from this host only : ${describeError(error)}`;
    }
  }

  /** What `cmdallow` and `cmddeny` say. */
  allows(address: string): boolean {
    return isInRanges(this.allowed, address);
  }

  serves(sender: string | undefined): boolean {
    return sender === undefined || isLoopback(sender) || this.allows(sender);
  }

  /** Counts a request. False if the rate limit drops it. */
  admit(sender: string | undefined): boolean {
    this.totals.hits++;
    if (sender === undefined || this.capacity === 0) return true;
    const record = this.noteHit(sender);
    if (!this.rateLimit || isLoopback(sender) || this.charge(record, this.rateLimit)) return true;
    record.drops++;
    this.totals.drops++;
    return false;
  }

  clients({ minHits, reset }: ClientQuery): LoggedClient[] {
    const now = this.platform.timers.elapsed();
    return [...this.records]
      .filter(([, { hits }]) => hits >= minHits)
      .map(([address, record]) => {
        const { hits, drops, interval, seenAt } = record;
        if (reset) record.hits = record.drops = 0;
        return { address, hits, drops, interval, intervalAfterDrop: undefined, age: now - seenAt };
      });
  }

  private noteHit(sender: string): ClientRecord {
    const now = this.platform.timers.elapsed();
    const known = this.records.get(sender);
    const record = known ?? { hits: 0, drops: 0, interval: undefined, seenAt: now, restedAt: now };
    const gap = now - record.seenAt;
    if (known) record.interval = gap + (1 - INTERVAL_WEIGHT) * ((record.interval ?? gap) - gap);
    record.hits++;
    record.seenAt = now;
    this.records.delete(sender);
    this.records.set(sender, record);
    this.trim();
    return record;
  }

  /** Some limited requests leak through, so that a forger of the client's address cannot shut it out. */
  private charge(record: ClientRecord, { interval, burst, leak }: RateLimitConfig): boolean {
    const debt = Math.max(record.restedAt - record.seenAt, 0);
    if (debt > (burst - 1) * 2 ** interval + 1e-9) return this.platform.random.fraction() < 2 ** -leak;
    record.restedAt = record.seenAt + debt + 2 ** interval;
    return true;
  }

  private trim(): void {
    for (const address of this.records.keys()) {
      if (this.records.size <= this.capacity) return;
      this.records.delete(address);
      this.totals.recordsDropped++;
    }
  }
}

function isLoopback(address: string): boolean {
  return address === LOOPBACK[4] || address === LOOPBACK[6];
}
