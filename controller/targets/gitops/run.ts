import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Registry } from 'prom-client';
import { describeError, type Log } from '../../../agent/shared/log.js';
import type { Seconds } from '../../../agent/shared/time.js';
import { serveEndpoints } from '../service/endpoints.js';
import type { Layout } from './inputs.js';
import { ReconcileMetrics } from './metrics.js';
import { type PolicyOrigin, publicUrl } from './origin.js';
import { Reconciler, type ReconcilerOptions } from './reconciler.js';
import { Repository } from './repository.js';
import { claimDirectory, recall, remember, writeJson } from './state-directory.js';
import { type ReconcileStatus, whyNotInSync } from './status.js';

const SHORTEST_PAUSE_MS = 1000;
const MOST_PROBLEMS_LOGGED = 20;

export interface ReconcileOptions extends Pick<ReconcilerOptions, 'apply' | 'signal'> {
  origin: PolicyOrigin;
  layout: Layout;
  directory: string;
  /** Undefined for a single pass. */
  interval: Seconds | undefined;
  listen: { host?: string; port: number } | undefined;
  log: Log;
  onPass: (status: ReconcileStatus) => void;
}

/** Follows the origin until `signal` aborts, and returns the last status. */
export async function runReconciler(options: ReconcileOptions): Promise<ReconcileStatus> {
  const { origin, directory, listen, log, signal } = options;
  const release = await claimDirectory(directory);
  try {
    const repository = new Repository(directory, origin, signal);
    await repository.open().catch((error: unknown) => {
      if (!signal.aborted) throw error;
    });
    const reconciler = new Reconciler({
      ...options,
      repository,
      remembered: await recall(directory),
      save: (remembered) => remember(directory, remembered),
      onApplying: ({ commit, warnings }) => {
        log.info(`Commit ${commit}: applying`);
        for (const warning of warnings.slice(0, MOST_PROBLEMS_LOGGED)) log.warn(warning);
      },
    });
    const registry = new Registry();
    const metrics = new ReconcileMetrics(registry, () => reconciler.status());
    const whyUnready = (): string | undefined => whyNotInSync(reconciler.status());
    const endpoints = listen && (await serveEndpoints({ ...listen, registry, whyUnready }));
    log.info(`Following ${origin.ref} of ${publicUrl(origin.url)}`);
    if (endpoints) log.info(`Serving metrics on port ${endpoints.port}`);
    await runPasses(reconciler, metrics, options).finally(() => endpoints?.close());
    return reconciler.status();
  } finally {
    release();
  }
}

async function runPasses(
  reconciler: Reconciler,
  metrics: ReconcileMetrics,
  options: ReconcileOptions,
): Promise<void> {
  const { directory, interval, log, signal } = options;
  while (!signal.aborted) {
    const before = reconciler.status();
    await reconciler.pass();
    if (signal.aborted) return;
    const status = reconciler.status();
    metrics.countPass();
    logNews(before, status, log);
    await writeJson(join(directory, 'status.json'), status).catch((error: unknown) =>
      log.warn(`Cannot write the status: ${describeError(error)}`),
    );
    options.onPass(status);
    if (interval === undefined) return;
    await sleep(pauseAfter(status, interval), undefined, { signal }).catch(() => undefined);
  }
}

/** A rotation that is overdue and did not happen waits for the interval like any other retry. */
function pauseAfter({ nextRotation }: ReconcileStatus, interval: Seconds): number {
  const untilRotation = nextRotation === null ? Infinity : Date.parse(nextRotation) - Date.now();
  const isOverdue = untilRotation < -10 * SHORTEST_PAUSE_MS;
  return Math.min(interval * 1000, isOverdue ? Infinity : Math.max(untilRotation, SHORTEST_PAUSE_MS));
}

/** A pass that finds what the last one found logs nothing. */
function logNews(before: ReconcileStatus, now: ReconcileStatus, log: Log): void {
  if (now.gitError !== null && before.gitError === null) log.warn(`Cannot fetch: ${now.gitError}`);
  if (now.gitError === null && before.gitError !== null) log.info('Fetching works again');
  const gist = ({ state, head, problems, upkeepProblems }: ReconcileStatus): string =>
    JSON.stringify([state, head, problems, upkeepProblems]);
  if (now.head === null || gist(now) === gist(before)) return;
  const isRefused = now.state === 'failed' || now.state === 'invalid';
  const staying = isRefused && now.applied !== null ? `; staying on ${now.applied}` : '';
  log[isRefused ? 'error' : 'info'](`Commit ${now.head}: ${now.state}${staying}`);
  for (const problem of [...now.problems, ...now.upkeepProblems].slice(0, MOST_PROBLEMS_LOGGED))
    log.warn(problem);
}
