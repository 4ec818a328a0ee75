import { isDeepStrictEqual } from 'node:util';
import type { Log } from '../../../agent/shared/log.js';
import type { Condition } from '../../../crds/status.js';
import { refName } from '../../policy/model/report.js';
import { assess, type Assessment, type FleetOutcome } from './assessment.js';
import { type Caches, POLICY_TYPES } from './caches.js';
import { milestonesBetween } from './milestones.js';
import type { KeptResource, RawResource, ResourceStatus } from './objects.js';
import { plainText } from './plain-text.js';
import type { NamedResource } from './policy.js';
import type { KubeClient } from './runtime/client.js';
import { failuresOf } from './runtime/concurrent-writes.js';
import { NotFoundError } from './runtime/errors.js';
import type { EventRecorder } from './runtime/events.js';

export interface StatusWriterParts {
  client: KubeClient;
  caches: Caches;
  events: EventRecorder;
  log: Log;
}

/** Writes each status that has changed, for the generation that the step saw. Returns the failures. */
export function writeStatuses(
  parts: StatusWriterParts,
  resources: NamedResource[],
  outcome: FleetOutcome,
): Promise<unknown[]> {
  return failuresOf(resources, (resource) =>
    writeStatus(parts, resource, outcome).catch((error: unknown) => {
      if (!(error instanceof NotFoundError)) throw error;
    }),
  );
}

async function writeStatus(
  parts: StatusWriterParts,
  resource: NamedResource,
  outcome: FleetOutcome,
): Promise<void> {
  const { client, caches, events, log } = parts;
  const { kind, name, uid } = resource;
  const status = statusOf(resource, assess(resource, outcome), new Date());
  if (caches.resources[kind].get(name)?.uid !== uid || isDeepStrictEqual(status, resource.status)) return;
  const type = POLICY_TYPES[kind];
  caches.resources[kind].record(
    await client.applyStatus<RawResource>(type, { metadata: { name, uid }, status }),
  );
  for (const milestone of milestonesBetween(resource.status, status)) {
    events.record(type, { name, uid }, milestone);
    log[milestone.type === 'Warning' ? 'warn' : 'info'](
      `${refName(resource)}: ${milestone.reason}: ${milestone.message}`,
    );
  }
}

const LONGEST_MESSAGE = 1000;

/**
 * The one place where conditions are made. At most one of the three is true: Flux takes Reconciling for
 * progress, so it is false during a halt, and its reason then tells of the way back.
 */
export function statusOf(resource: KeptResource, { health, facts }: Assessment, now: Date): ResourceStatus {
  const { generation: observedGeneration, status: before } = resource;
  const condition = (type: string, isTrue: boolean, reason: string = health.reason): Condition => {
    const status = isTrue ? 'True' : 'False';
    const last = conditionOf(before, type);
    const lastTransitionTime =
      last?.status === status ? last.lastTransitionTime : now.toISOString().replace(/\.\d+/, '');
    const message = isTrue || type === 'Ready' ? plainText(health.message, LONGEST_MESSAGE) : '';
    return { type, status, reason, message, lastTransitionTime, observedGeneration };
  };
  const status: ResourceStatus = {
    ...facts,
    observedGeneration,
    conditions: [
      condition('Ready', health.state === 'ready'),
      condition('Reconciling', health.state === 'reconciling', health.restore),
      condition('Stalled', health.state === 'stalled'),
    ],
    warnings: facts.warnings?.map((warning) => plainText(warning)),
    lastHandledRetry: resource.retry ?? before.lastHandledRetry,
  };
  return Object.fromEntries(Object.entries(status).filter(([, value]) => value !== undefined));
}

export function conditionOf({ conditions }: ResourceStatus, type: string): Condition | undefined {
  return conditions?.find((condition) => condition.type === type);
}
