import type { Timekeeper } from '../../daemon/timekeeper/timekeeper.js';
import type { NtpService } from '../../serve/service.js';
import type { Seconds } from '../../shared/time.js';
import type { Source } from '../../sources/model/source.js';
import { NtpSource } from '../../sources/ntp/ntp-source.js';

/** By ntpd's names, less their prefix. Undefined: we do not count that. */
export type Counts = Record<string, number | undefined>;

export function countsSince(now: Counts, before: Counts): Counts {
  const since = (name: string, count: number): number => Math.max(0, count - (before[name] ?? 0));
  return Object.fromEntries(Object.entries(now).map(([name, count]) => [name, count && since(name, count)]));
}

/** Joins the counts of the server, the sources and mode 6. All run from the daemon's start. */
export class Counters {
  readonly queries = {
    received: 0,
    processed: 0,
    badformat: 0,
    badauth: 0,
    restricted: 0,
    limited: 0,
    sent: 0,
  };
  /** Where the last sysstats record ended. */
  lastReset: { at: Seconds; packets: Counts } = { at: 0, packets: {} };
  private readonly departed = {
    sent: 0,
    received: 0,
    valid: 0,
    ntsSent: 0,
    ntsValid: 0,
    ntsRejected: 0,
    handshakes: 0,
  };

  constructor(
    private readonly timekeeper: Timekeeper,
    private readonly service: NtpService,
  ) {}

  /** Keeps the counts of a source that has gone. */
  retire(source: Source): void {
    addSource(this.departed, source);
  }

  packets(): Counts {
    const { queries } = this;
    const served = this.service.ntpdCounters();
    const sources = this.ofSources();
    return {
      received: served.received + sources.received,
      processed: served.processed + sources.valid + queries.processed,
      thisver: served.thisVersion,
      oldver: served.oldVersion,
      ver1: served.version1,
      badformat: served.badFormat + queries.badformat,
      badauth: served.badAuth + queries.badauth,
      declined: served.declined,
      restricted: served.restricted + queries.restricted,
      limited: served.limited + queries.limited,
      kodsent: served.kissesSent,
    };
  }

  sent(): number {
    return (this.service.status()?.answered ?? 0) + this.ofSources().sent + this.queries.sent;
  }

  nts(): Counts {
    const { ntsReplies = 0, ntsNaks = 0 } = this.service.status() ?? {};
    const { completed = 0, failed = 0, timedOut = 0 } = this.service.ntsStatus()?.keyExchange ?? {};
    const { ntsSent, ntsValid, ntsRejected, handshakes } = this.ofSources();
    return {
      client_send: ntsSent,
      client_recv_good: ntsValid,
      client_recv_bad: ntsRejected,
      server_send: ntsReplies,
      server_recv_good: ntsReplies,
      server_recv_bad: ntsNaks,
      ke_serves_good: completed,
      ke_serves_bad: failed + timedOut,
      ke_probes_good: handshakes,
    };
  }

  private ofSources(): Counters['departed'] {
    const totals = { ...this.departed };
    for (const source of this.timekeeper.sources.members) addSource(totals, source);
    return totals;
  }
}

function addSource(totals: Counters['departed'], source: Source): void {
  if (!(source instanceof NtpSource)) return;
  const { packets, authenticator, config } = source;
  totals.sent += packets.sent;
  // The packets of peers and broadcast servers come to the NTP port, where the server has counted them.
  if (config.kind !== 'peer' && (source.foundBy ?? 'manycast') === 'manycast')
    totals.received += packets.received;
  totals.valid += packets.valid;
  const status = authenticator?.status();
  if (status?.mode !== 'nts') return;
  totals.ntsSent += packets.sent;
  totals.ntsValid += packets.valid;
  totals.ntsRejected += status.rejected + status.naks;
  totals.handshakes += status.handshakes;
}
