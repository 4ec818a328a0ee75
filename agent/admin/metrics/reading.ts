import type { NodeStatus } from '../../shared/node/status.js';
import type { Seconds } from '../../shared/time.js';
import type { Metric, Series } from './exposition.js';

/** What one scrape is made from. The status holds no secret, so no metric can. */
export interface MetricsInput extends NodeStatus {
  keyAge: Seconds | undefined;
  process: { uptime: Seconds; cpu: Seconds; residentBytes: number };
}

export type AgentMetric = Metric<MetricsInput>;

/** A metric with labels. A name that ends in `_total` is a counter's. */
export function labelled(
  name: string,
  labels: string[],
  help: string,
  read: AgentMetric['read'],
): AgentMetric {
  const type = name.endsWith('_total') ? 'counter' : 'gauge';
  return { name: `timefleet_agent_${name}`, type, labels, help, read };
}

/** A metric with one series. */
export function single(name: string, help: string, read: (reading: MetricsInput) => Series[1]): AgentMetric {
  return labelled(name, [], help, (reading) => [[{}, read(reading)]]);
}

/** A series for each entry, whose key is the value of `label`. */
export function seriesBy(label: string, values: Record<string, Series[1]>): Series[] {
  return Object.entries(values).map(([key, value]) => [{ [label]: key }, value]);
}
