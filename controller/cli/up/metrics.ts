import { InvalidArgumentError, Option } from 'commander';
import { describeError } from '../../../agent/shared/log.js';
import type { FleetNode } from '../../policy/model/plan.js';
import type { LocalMetrics } from '../../targets/local/local-metrics.js';
import { isLoopback, type MetricsAddress } from '../../targets/local/local-nodes.js';
import { Failure } from '../common/output.js';

/** `--metrics-listen`, which gives `metricsListen: MetricsAddress`. */
export function metricsOption(): Option {
  return new Option(
    '--metrics-listen <address:port>',
    "serve the controller's metrics here, and each node's on this port of its own address",
  ).argParser(parseAddress);
}

function parseAddress(text: string): MetricsAddress {
  const [, host = '', digits] = /^(.*):(\d{1,5})$/.exec(text) ?? [];
  const port = Number(digits);
  if (isLoopback(host) && port >= 1 && port <= 65_535) return { host, port };
  throw new InvalidArgumentError('Give a loopback address and a port, such as 127.0.0.1:10123.');
}

/** Loads the metrics library only for a fleet that asks for it. */
export async function openMetrics(
  address: MetricsAddress | undefined,
  directory: string,
  nodes: FleetNode[],
): Promise<LocalMetrics | undefined> {
  if (!address) return undefined;
  const local = await import('../../targets/local/local-metrics.js');
  const metrics = new local.LocalMetrics(address, directory);
  try {
    await metrics.open(nodes);
  } catch (error) {
    await metrics.close();
    throw new Failure(`cannot use --metrics-listen: ${describeError(error)}`);
  }
  process.stderr.write(`Scrape targets for Prometheus are in ${metrics.targetsPath}\n`);
  return metrics;
}
