import type { Report } from '../../model/report.js';
import type { NodeGroup, ServerMember } from './groups.js';
import { givesTime, type SourceEdge, type Topology } from './topology.js';

type FleetLink = SourceEdge & { member: ServerMember };

export const LOOP_HINT =
  'narrow the nodeSelector so that servers take time from outside their tier, or give them all one local stratum with orphan: true';

/** True where the node at the other end is above this one: not a peer, and not merely watched. */
export function isUpstream(link: SourceEdge): link is FleetLink {
  return link.member !== undefined && givesTime(link) && link.source.peer === undefined;
}

/**
 * Reports the sources through which a node's time would come back to it, unless all nodes on the way are
 * orphans of one stratum. Returns every link that lies on a loop, excused or not.
 *
 * The nodes of a group have the same sources, so a loop between groups is always one between nodes.
 */
export function checkLoops(topology: Topology, report: Report): Set<SourceEdge> {
  const upstream = (group: NodeGroup): FleetLink[] => (topology.get(group) ?? []).filter(isUpstream);
  const groups = [...topology.keys()];
  const component = components(groups, (group) => upstream(group).map(({ member }) => member.group));
  const inside = new Map<NodeGroup | undefined, { group: NodeGroup; link: FleetLink }[]>();
  for (const group of groups) {
    const root = component.get(group);
    const edges = inside.get(root) ?? [];
    inside.set(root, edges);
    for (const link of upstream(group)) {
      if (component.get(link.member.group) === root) edges.push({ group, link });
    }
  }
  const onLoops = new Set<SourceEdge>();
  for (const edges of inside.values()) {
    const names = [...new Set(edges.map(({ link }) => link.member.node.name))];
    // `timeServer` leaves the node itself out, so a lone member makes no loop.
    if (names.length === 1 && edges.every(({ link }) => link.source.timeServer !== undefined)) continue;
    for (const { link } of edges) onLoops.add(link);
    const strata = new Set(edges.map(({ group }) => orphanStratum(group)));
    if (strata.size === 1 && !strata.has(undefined)) continue;
    for (const field of edges.flatMap(({ link }) => link.askedBy)) {
      report.error(field, 'TimingLoop', describeLoop(names), LOOP_HINT);
    }
  }
  return onLoops;
}

export function orphanStratum({ settings }: NodeGroup): number | undefined {
  const options = settings.get('local')?.directive?.options;
  return options?.orphan === true ? Number(options.stratum) : undefined;
}

function describeLoop(names: string[]): string {
  if (names.length === 1) return `makes a timing loop: ${names[0]} would take time from itself`;
  const shown = names.length > 5 ? [...names.slice(0, 4), `${names.length - 4} more`] : names;
  return `makes a timing loop: ${shown.slice(0, -1).join(', ')} and ${shown.at(-1)} would take time from one another`;
}

/**
 * For each vertex, the one that stands for its strongly connected component (Kosaraju's method). It does not
 * recurse, so a chain of any length is safe.
 */
export function components<T>(vertices: readonly T[], successors: (vertex: T) => T[]): Map<T, T> {
  const predecessors = new Map(vertices.map((vertex) => [vertex, [] as T[]]));
  for (const vertex of vertices) {
    for (const next of successors(vertex)) predecessors.get(next)?.push(vertex);
  }
  const component = new Map<T, T>();
  for (const root of finishingOrder(vertices, successors).toReversed()) {
    const pending = [root];
    for (let vertex = pending.pop(); vertex !== undefined; vertex = pending.pop()) {
      if (component.has(vertex)) continue;
      component.set(vertex, root);
      for (const previous of predecessors.get(vertex) ?? []) pending.push(previous);
    }
  }
  return component;
}

function finishingOrder<T>(vertices: readonly T[], successors: (vertex: T) => T[]): T[] {
  const finished: T[] = [];
  const seen = new Set<T>();
  const stack = vertices.map((vertex) => ({ vertex, entered: false }));
  for (let frame = stack.pop(); frame !== undefined; frame = stack.pop()) {
    const { vertex, entered } = frame;
    if (entered) finished.push(vertex);
    if (seen.has(vertex)) continue;
    seen.add(vertex);
    stack.push(
      { vertex, entered: true },
      ...successors(vertex).map((next) => ({ vertex: next, entered: false })),
    );
  }
  return finished;
}
