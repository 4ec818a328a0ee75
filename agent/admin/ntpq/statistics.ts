import { isDeepStrictEqual } from 'node:util';
import type { Timer } from '../../platform/platform.js';
import type { FileGeneration, StatisticsKind } from '../../shared/config/model/model-ntpd.js';
import type { Seconds } from '../../shared/time.js';
import type { Reply } from '../../sources/ntp/association.js';
import type { ReplyDisposition } from '../../sources/ntp/exchange-record.js';
import type { NtpSource } from '../../sources/ntp/ntp-source.js';
import type { NtpqAssociation } from './associations.js';
import { type Counts, countsSince } from './counters.js';
import type { NodeEvent } from './event-watch.js';
import { HOURLY_RECORDS } from './hourly-records.js';
import type { NodeView } from './node-view.js';
import { FileSet } from './statistics-files.js';
import {
  clockRecord,
  type Columns,
  eventRecord,
  loopRecord,
  peerRecord,
  rawRecord,
} from './statistics-records.js';

const HOUR: Seconds = 3600;
const NO_PACKETS = { sent: 0, received: 0, valid: 0 };

/** Writes the records that `statistics` and `filegen` enable. */
export class Statistics {
  private sets: FileSet[] = [];
  private timer: Timer | undefined;
  private readonly periods = new Map<StatisticsKind, { at: Seconds; totals: Counts }>();
  private readonly packetsAtLastReply = new WeakMap<NtpSource, typeof NO_PACKETS>();

  constructor(private readonly view: NodeView) {}

  configure(generations: FileGeneration[]): void {
    const { platform, log } = this.view;
    this.sets = generations.map(
      (generation) =>
        this.sets.find((set) => isDeepStrictEqual(set.generation, generation)) ??
        new FileSet(generation, platform.files, log),
    );
    if (!this.timer) this.scheduleHour();
  }

  problems(): string[] {
    return this.sets.flatMap(({ problem }) => problem ?? []);
  }

  stop(): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.sets = [];
  }

  noteUpdate(): void {
    this.write('loopstats', () => loopRecord(this.view));
  }

  noteSample(association: NtpqAssociation): void {
    this.write('peerstats', () => peerRecord(this.view, association));
    this.write('clockstats', () => clockRecord(this.view, association));
  }

  noteEvent(event: NodeEvent): void {
    this.write('protostats', () => eventRecord(event));
  }

  noteReply(source: NtpSource, reply: Reply, outcome: ReplyDisposition): void {
    const [now, before] = [{ ...source.packets }, this.packetsAtLastReply.get(source) ?? NO_PACKETS];
    this.packetsAtLastReply.set(source, now);
    const beyondReplies = (count: 'sent' | 'received'): number =>
      Math.max(0, now[count] - before[count] - (now.valid - before.valid));
    const since = { lost: beyondReplies('sent'), dropped: beyondReplies('received') };
    this.write('rawstats', () => rawRecord(this.view, { source, reply, outcome }, since));
  }

  private write(kind: StatisticsKind, record: () => Columns | undefined): void {
    const { view } = this;
    const set = this.sets.find(({ generation }) => generation.kind === kind);
    const columns = set && record();
    if (columns) set.write(columns, { time: view.now(), uptime: view.uptime(), pid: view.machine.pid });
  }

  private scheduleHour(): void {
    this.timer = this.view.platform.timers.after(HOUR, () => {
      this.scheduleHour();
      this.closePeriods();
    });
  }

  /** A kind that is not written keeps counting, so its first record covers all the time until then. */
  private closePeriods(): void {
    const { view } = this;
    for (const record of HOURLY_RECORDS) {
      this.write(record.kind, () => {
        const [at, totals] = [view.uptime(), record.totals(view)];
        const before = this.periods.get(record.kind) ?? { at: 0, totals: {} };
        this.periods.set(record.kind, { at, totals });
        if (record.kind === 'sysstats') view.counters.lastReset = { at, packets: totals };
        return [Math.round(at - before.at), ...record.columns(countsSince(totals, before.totals), totals)];
      });
    }
  }
}
