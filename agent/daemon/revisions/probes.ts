import { sameHost } from '../../shared/config/model/address.js';
import type { Probe, ProbeStatus } from '../../shared/node/probe.js';
import type { NtpContext } from '../../sources/ntp/ntp-context.js';
import { NtpSource } from '../../sources/ntp/ntp-source.js';
import { ntpGroupsOf } from '../../sources/ntp/source-group.js';
import { readSource } from '../../sources/select-sources.js';
import type { Timekeeper } from '../timekeeper/timekeeper.js';

/** As in a trial: a path that loses half its exchanges is rarely taken for dead. */
const MOST_FAILURES = 6;

interface Run {
  status: ProbeStatus;
  sources: NtpSource[];
}

/**
 * Finds out at once whether a server still serves this node, however long the polling interval is. A source
 * of its own asks, with a new key exchange, since old cookies would hide a certificate that no longer fits.
 */
export class Probes {
  private readonly runs = new Map<string, Run>();

  constructor(private readonly timekeeper: Timekeeper) {}

  status(): ProbeStatus[] {
    return [...this.runs.values()].map(({ status }) => ({ ...status }));
  }

  /** Starts the new ones among `probes`, and forgets all others. */
  replace(probes: readonly Probe[]): void {
    for (const [id, run] of this.runs) {
      if (probes.some((probe) => probe.id === id)) continue;
      stopSources(run);
      this.runs.delete(id);
    }
    for (const probe of probes) if (!this.runs.has(probe.id)) this.runs.set(probe.id, this.start(probe));
  }

  private start({ id, server, port }: Probe): Run {
    const { sources } = this.timekeeper;
    const run: Run = { status: { id, state: 'pending', detail: null }, sources: [] };
    const context: NtpContext = { ...this.timekeeper.context, onChange: () => this.review(run) };
    run.sources = ntpGroupsOf(sources)
      .flatMap(({ members }) => members)
      .filter(({ config, contact, endpoint }) => {
        const isThere = [config.host, contact.address, endpoint.address].some((host) =>
          sameHost(host, server),
        );
        return isThere && endpoint.port === port && config.kind !== 'peer';
      })
      .map((source) => twinOf(source, context));
    for (const source of run.sources) source.start(true);
    this.review(run);
    return run;
  }

  private review(run: Run): void {
    if (run.status.state !== 'pending') return;
    const waiting = run.sources.filter((source) => !this.isServed(source));
    const failed = waiting.find(({ reach, packets }) => reach.failures + packets.accepted >= MOST_FAILURES);
    if (waiting.length > 0 && !failed) {
      for (const source of waiting) source.burst();
      return;
    }
    const detail = failed && (failed.reach.complaint ?? 'its root distance is above maxdistance');
    run.status = { id: run.status.id, state: failed ? 'failed' : 'reached', detail: detail ?? null };
    stopSources(run);
  }

  private isServed(source: NtpSource): boolean {
    const { config } = this.timekeeper;
    const reading = readSource(source, source.config, config, this.timekeeper.clockSnapshot());
    return reading !== undefined && source.fault === undefined && reading.distance <= config.maxDistance;
  }
}

/** A source that asks as `source` does, and changes nothing in its line. */
function twinOf(source: NtpSource, context: NtpContext): NtpSource {
  const { config, contact, home } = source;
  return new NtpSource(context, { ...config, autoOffline: false }, contact, {
    mayReuseCookies: false,
    credentials: () => home.credentials(),
    chooseAddress: (addresses, port) => home.chooseAddress(addresses, port, source),
    wantsOtherServer: () => false,
    onOwnServer: () => undefined,
  });
}

function stopSources(run: Run): void {
  for (const source of run.sources.splice(0)) source.stop();
}
