import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import type { LogLevel } from '../../../agent/shared/log.js';
import type { Seconds } from '../../../agent/shared/time.js';
import { VERSION } from '../../../agent/shared/version.js';
import { serveEndpoints } from '../service/endpoints.js';
import { createLog } from '../service/log.js';
import { ClusterTarget } from './cluster-target.js';
import { FleetMetrics } from './fleet-metrics.js';
import { LEASE_NAME } from './objects.js';
import { connect } from './runtime/client.js';
import { Election } from './runtime/election.js';
import { EventRecorder } from './runtime/events.js';
import { Metrics } from './runtime/metrics.js';

const REREAD_PAUSE_MS = 1000;

export interface ControllerSettings {
  kubeconfig?: string;
  namespace?: string;
  listen: { host?: string; port: number };
  heartbeat: Seconds;
  leaseDuration: Seconds;
  logLevel: LogLevel;
}

/** Stands for election, and leads the fleet in each term that it wins, until `signal` aborts. */
export async function runController(settings: ControllerSettings, signal: AbortSignal): Promise<void> {
  const { kubeconfig, namespace, listen, heartbeat, leaseDuration, logLevel } = settings;
  // V8 would let the heap grow to four times what is in use, which is half of a large fleet's peak memory.
  setFlagsFromString('--heap-growing-percent=50');
  const log = createLog(logLevel);
  const metrics = new Metrics();
  const fleetMetrics = new FleetMetrics(metrics);
  const connection = connect({ kubeconfig, namespace, metrics });
  const election = new Election({
    client: connection,
    name: LEASE_NAME,
    log,
    metrics,
    leaseMs: leaseDuration * 1000,
  });
  const client = connection.fenced(() => election.isLeading());
  const events = new EventRecorder({ client: connection, log });
  let target: ClusterTarget | undefined;

  const lead = async (term: AbortSignal): Promise<void> => {
    while (!term.aborted) {
      target = new ClusterTarget({ client, events, log, metrics, fleetMetrics, heartbeat });
      await target.lead(term);
      target = undefined;
      await sleep(REREAD_PAUSE_MS, undefined, { signal: term }).catch(() => undefined);
    }
  };

  const endpoints = await serveEndpoints({
    ...listen,
    registry: metrics.registry,
    whyUnready: () => election.trouble ?? target?.caches.whyUnsynced,
  });
  log.info(
    `timefleet ${VERSION} is using namespace ${connection.namespace} of ${connection.server}, and listens on port ${endpoints.port}`,
  );
  try {
    await election.run(signal, lead);
    await events.flush();
  } finally {
    await endpoints.close();
    connection.close();
  }
}
