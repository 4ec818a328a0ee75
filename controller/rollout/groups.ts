import { formerServers } from './clients.js';
import type { Fleet, Member } from './fleet.js';

/** The resources that some node runs as they stand, and that are therefore not what is being changed. */
export function vouchedResources({ members }: Fleet): Set<string> {
  const lists = new Set<string[]>();
  for (const { plan, record, resources } of members)
    if (record.good === plan?.revision.id) lists.add(resources);
  return new Set([...lists].flat());
}

/**
 * Splits the changing nodes into rollouts, each of which succeeds or halts as a whole. Nodes belong
 * together when they are of one cohort, share a changed resource, or one serves or has served the other.
 */
export function rolloutGroups(fleet: Fleet): Member[][] {
  const changing = fleet.members.filter(isChanging);
  if (changing.length === 0) return [];
  const vouched = vouchedResources(fleet);
  // Cohorts are joined, not nodes, as there are far fewer of them.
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
  const seen = new Set<string>();
  for (const member of changing) {
    const { cohort, resources, upstream } = member;
    if (!seen.has(cohort)) for (const name of resources) if (!vouched.has(name)) join(cohort, name);
    seen.add(cohort);
    for (const server of upstream) if (isChanging(server)) join(cohort, server.cohort);
    // A halt sends the node back to its former servers, so they must go back too.
    for (const server of formerServers(fleet, member)) if (isChanging(server)) join(cohort, server.cohort);
  }

  const groups = new Map<string, Member[]>();
  for (const member of changing) {
    const root = rootOf(member.cohort);
    if (!groups.get(root)?.push(member)) groups.set(root, [member]);
  }
  return [...groups.values()];
}

function isChanging({ record }: Member): boolean {
  return record.change !== null && record.change.phase !== 'held';
}
