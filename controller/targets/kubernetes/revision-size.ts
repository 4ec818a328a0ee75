import type { Revision } from '../../../agent/shared/node/revision.js';
import type { FleetPlan, Problem } from '../../policy/model/plan.js';
import { refName } from '../../policy/model/report.js';
import { memoize } from '../../shared/collections.js';

/** etcd takes 1.5 MiB for one object. The rest is for the node's report and its rings. */
const LARGEST_REVISION = 1024 * 1024;

/** Freezes the nodes whose revision no TimeNode could hold, and says so on the resources that select them. */
export function withoutOversizedRevisions(plan: FleetPlan): FleetPlan {
  const sizeOf = memoize(storedSize);
  const oversized = [...plan.nodes].filter(([, { revision }]) => sizeOf(revision) > LARGEST_REVISION);
  if (oversized.length === 0) return plan;
  const [nodes, frozen] = [new Map(plan.nodes), new Map(plan.frozen)];
  const problems = new Map<string, Problem>();
  for (const [name, { revision, resources }] of oversized) {
    nodes.delete(name);
    frozen.set(name, resources);
    for (const resource of resources.filter((each) => !problems.has(refName(each)))) {
      problems.set(refName(resource), {
        severity: 'error',
        resource,
        path: ['spec'],
        reason: 'RevisionTooLarge',
        message: `the revision of node ${name} takes ${kibibytes(sizeOf(revision))}, and a TimeNode holds ${kibibytes(LARGEST_REVISION)}`,
        hint: `its largest part is ${largestPart(revision)}`,
      });
    }
  }
  return { ...plan, nodes, frozen, problems: [...plan.problems, ...problems.values()] };
}

/** Sealed secrets are in base64. */
function storedSize({ config, files, secrets }: Revision): number {
  const bytes = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));
  return bytes(config) + bytes(files) + (bytes(secrets) * 4) / 3;
}

function largestPart({ config, files, secrets }: Revision): string {
  const parts = Object.entries({ 'the config': config, ...files, ...secrets });
  return parts.reduce((largest, part) => (part[1].length > largest[1].length ? part : largest))[0];
}

function kibibytes(bytes: number): string {
  return `${Math.ceil(bytes / 1024)} KiB`;
}
