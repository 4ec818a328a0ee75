import { groupBy } from '../../shared/collections.js';
import { formerServers } from './clients.js';
import { type Member, type MemberSet, RolloutFleet } from './fleet.js';
import { isChanging } from './progress.js';

/** The nodes of one rollout, which succeeds or halts as a whole. */
export type RolloutGroup = MemberSet[];

/** True for a node whose last good revision is the planned one. */
export function isUnchanged({ plan, record }: Member): boolean {
  return record.good === plan?.revision.id;
}

/** The resources that some node runs as they stand, and that are therefore not what is being changed. */
export function unchangedResources(sets: MemberSet[]): Set<string> {
  return new Set(sets.flatMap(({ example }) => (isUnchanged(example) ? example.resources : [])));
}

/**
 * Splits the changing nodes into rollouts, and returns the name of the rollout of each cohort. Nodes belong
 * together when they are of one cohort, share a changed resource, or one serves or has served the other.
 */
export function joinCohorts(fleet: RolloutFleet): (cohort: string) => string {
  const sets = fleet.sets();
  const unchanged = unchangedResources(sets);
  const parents = new Map<string, string>();
  const rootOf = (tie: string): string => {
    let root = tie;
    for (let parent = parents.get(root); parent !== undefined; parent = parents.get(root)) root = parent;
    if (root !== tie) parents.set(tie, root);
    return root;
  };
  const join = (a: string, b: string): void => {
    const [first, second] = [rootOf(a), rootOf(b)];
    if (first !== second) parents.set(first, second);
  };

  for (const { example } of sets.filter((set) => isChanging(set.example))) {
    const { cohort, resources, upstream } = example;
    for (const name of resources) if (!unchanged.has(name)) join(cohort, name);
    // A halt sends the node back to its former servers, so they must go back too.
    const servers = [...upstream, ...formerServers(fleet, example)];
    for (const server of servers) if (isChanging(server)) join(cohort, server.cohort);
  }
  return rootOf;
}

/** By the name of the rollout. */
export function rolloutGroups(
  fleet: RolloutFleet,
  rolloutOf: (cohort: string) => string,
): Map<string, RolloutGroup> {
  const changing = fleet.sets().filter(({ example }) => isChanging(example));
  return groupBy(changing, ({ example }) => rolloutOf(example.cohort));
}
