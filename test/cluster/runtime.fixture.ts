import { connect } from '../../controller/targets/kubernetes/runtime/client.js';
import { Metrics } from '../../controller/targets/kubernetes/runtime/metrics.js';
import { createLog } from '../../controller/targets/service/log.js';
import { attachToFailure, cleanUp } from '../tools/clean-up.js';
import { waitFor } from '../tools/wait-for.js';
import type { Cluster } from './tools/cluster.js';

export const PATIENCE = { timeout: 60_000 };

/** The sum of a metric's samples whose labels contain all of `labels`, such as `cause="silent"`. */
export function sumOf(exposition: string, name: string, ...labels: string[]): number {
  return exposition
    .split('\n')
    .filter((line) => line.split(/[{ ]/)[0] === name && labels.every((label) => line.includes(label)))
    .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

let namespaces = 0;

/** A client in a new namespace, and what the runtime's parts need beside it. All ends with the test. */
export async function runtimeOn(cluster: Cluster) {
  const namespace = `test-${++namespaces}`;
  await cluster.api.send('POST', '/api/v1/namespaces', { metadata: { name: namespace } });
  const metrics = new Metrics();
  const client = connect({ kubeconfig: cluster.kubeconfig, namespace, metrics });
  cleanUp(() => client.close());
  const lines: string[] = [];
  attachToFailure('log', () => lines.join(''));
  return {
    client,
    metrics,
    log: createLog('info', (line) => lines.push(line)),
    logged: () => lines.join(''),
    metric: async (name: string, ...labels: string[]) =>
      sumOf(await metrics.registry.metrics(), `timefleet_controller_${name}`, ...labels),
  };
}

/** Runs a part until the returned function is called, or the test ends. */
export function running(run: (signal: AbortSignal) => Promise<void>) {
  const controller = new AbortController();
  const ended = run(controller.signal);
  const stop = () => {
    controller.abort();
    return ended;
  };
  cleanUp(stop);
  return stop;
}

/** Restarts the API server without its watch cache, and with etcd forgetting its history every second. */
export async function forgetQuickly(cluster: Cluster) {
  Object.assign(cluster.plane.apiServerFlags, { 'watch-cache': false, 'etcd-compaction-interval': '1s' });
  await cluster.restartApiServer();
}

/** Waits until etcd has compacted away the present revision. */
export async function untilCompacted(cluster: Cluster) {
  const path = '/api/v1/namespaces/default/configmaps';
  const { metadata } = await cluster.api.get(path);
  const query = `?resourceVersionMatch=Exact&resourceVersion=${Number(metadata.resourceVersion) + 1}`;
  await waitFor(
    'compaction',
    async () => {
      await cluster.api.send('POST', path, { metadata: { generateName: 'filler-' } });
      return (await cluster.api.request('GET', path + query)).status === 410;
    },
    { timeoutMs: 60_000, intervalMs: 250 },
  );
}
