import { Counter, Gauge, type Registry } from 'prom-client';
import { type ReconcileStatus, STATES } from './status.js';

const PREFIX = 'timefleet_reconcile_';

type Series = [labels: Record<string, string>, value: number][];

/** The reconciler's metrics. Gauges are read from its status at each scrape. */
export class ReconcileMetrics {
  private readonly passes: Counter;

  constructor(
    private readonly registry: Registry,
    private readonly status: () => ReconcileStatus,
  ) {
    this.passes = new Counter({
      name: `${PREFIX}passes_total`,
      help: 'Passes, by the state in which they ended.',
      labelNames: ['state'],
      registers: [registry],
    });
    this.gauge('applied_info', 'The last commit that was applied.', ['commit'], ({ applied }) =>
      commit(applied),
    );
    this.gauge('head_info', 'The last commit that was fetched.', ['commit'], ({ head }) => commit(head));
    this.gauge('state', '1 for the state of the fetched commit.', ['state'], (now) =>
      STATES.map((state) => [{ state }, Number(state === now.state)]),
    );
    this.gauge('git_up', '0 if the last fetch failed.', [], ({ gitError }) => [
      [{}, Number(gitError === null)],
    ]);
    this.gauge('hosts', 'Hosts, by phase.', ['phase'], ({ hosts }) =>
      Object.entries(hosts).map(([phase, count]) => [{ phase }, count]),
    );
    this.gauge('last_pass_timestamp_seconds', 'When the last pass ended, or 0.', [], (now) =>
      time(now.finishedAt),
    );
    this.gauge('next_rotation_timestamp_seconds', 'When keys are next due, or 0.', [], (now) =>
      time(now.nextRotation),
    );
  }

  countPass(): void {
    this.passes.inc({ state: this.status().state });
  }

  private gauge(
    name: string,
    help: string,
    labelNames: string[],
    read: (status: ReconcileStatus) => Series,
  ): void {
    const gauge: Gauge = new Gauge({
      name: PREFIX + name,
      help,
      labelNames,
      registers: [this.registry],
      collect: () => {
        gauge.reset();
        for (const [labels, value] of read(this.status())) gauge.set(labels, value);
      },
    });
  }
}

function commit(id: string | null): Series {
  return id === null ? [] : [[{ commit: id }, 1]];
}

function time(moment: string | null): Series {
  return [[{}, moment === null ? 0 : Date.parse(moment) / 1000]];
}
