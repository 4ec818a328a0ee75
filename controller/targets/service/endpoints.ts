import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { collectDefaultMetrics, type Registry } from 'prom-client';
import { describeError } from '../../../agent/shared/log.js';

const MAX_CONNECTIONS = 256;
const IDLE_MS = 10_000;

export interface HealthEndpointOptions {
  port: number;
  /** By default every address. */
  host?: string;
  registry: Registry;
  whyUnready: () => string | undefined;
  /** The kubelet restarts an unhealthy pod, so name only what a restart would mend. */
  whyUnhealthy?: () => string | undefined;
}

export interface Endpoints {
  port: number;
  close: () => Promise<void>;
}

interface Answer {
  code: number;
  text: string;
  contentType?: string;
}

/** Serves /healthz, /readyz and /metrics, the last with the process's own figures too. */
export async function serveEndpoints(options: HealthEndpointOptions): Promise<Endpoints> {
  const { port, host, registry } = options;
  const server = createServer({ requestTimeout: 10_000 }, (request, response) => {
    void answer(request.url?.split('?')[0], options)
      .catch((error: unknown): Answer => ({ code: 500, text: `${describeError(error)}\n` }))
      .then(({ code, text, contentType = 'text/plain; charset=utf-8' }) =>
        response.writeHead(code, { 'content-type': contentType }).end(text),
      );
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.timeout = IDLE_MS;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new Error(`Could not serve health and metrics: ${describeError(error)}`, { cause: error });
  }
  if (!registry.getSingleMetric('process_cpu_seconds_total')) addProcessMetrics(registry);
  return {
    port: (server.address() as AddressInfo).port,
    close: async () => {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
    },
  };
}

function addProcessMetrics(registry: Registry): void {
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  // These gauges are named like counters, which promtool refuses. Without a type they pass, and keep their names.
  for (const kind of ['handles', 'requests', 'resources']) {
    Object.assign(registry.getSingleMetric(`nodejs_active_${kind}_total`) ?? {}, { type: 'untyped' });
  }
}

async function answer(path: string | undefined, options: HealthEndpointOptions): Promise<Answer> {
  const { registry } = options;
  switch (path) {
    case '/healthz':
      return verdict(options.whyUnhealthy?.());
    case '/readyz':
      return verdict(options.whyUnready());
    case '/metrics':
      return { code: 200, text: await registry.metrics(), contentType: registry.contentType };
    default:
      return { code: 404, text: 'There are /healthz, /readyz and /metrics.\n' };
  }
}

function verdict(trouble: string | undefined): Answer {
  return trouble === undefined ? { code: 200, text: 'ok\n' } : { code: 503, text: `${trouble}\n` };
}
