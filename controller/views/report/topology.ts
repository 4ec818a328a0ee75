import type { SourceStatus } from '../../../agent/shared/node/status.js';
import type { NodeReport } from '../../engine/fleet-report.js';
import type { NodeState } from '../../engine/health/clock-health.js';
import { groupBy } from '../../shared/collections.js';

/** More boxes in a row could not be read on a printed page. */
export const MOST_IN_ROW = 6;

/** Best first. */
export const USES = ['selected', 'usable', 'unusable'] as const;
export type Use = (typeof USES)[number];

const USABLE = new Set([
  'combined',
  'not-combined',
  'not-preferred',
  'waiting',
  'untrusted',
  'orphan',
  'noselect',
]);

/** A source outside the fleet, a node, or a group of either. */
export interface Box {
  kind: NodeState | 'server' | 'refclock';
  names: string[];
  nodes: NodeReport[];
}

export interface Edge {
  from: Box;
  to: Box;
  /** The best use that any node of `to` makes of any source in `from`. */
  use: Use;
}

export interface SourceGraph {
  /** Time flows from the first row to the last. */
  rows: Box[][];
  edges: Edge[];
}

interface Vertex {
  name: string;
  kind: Box['kind'];
  node?: NodeReport;
  feeds: { from: Vertex; use: Use }[];
  clients: number;
  box?: Box;
}

/** Who takes time from whom, with no row wider than `MOST_IN_ROW`, in time linear in the number of sources. */
export function topologyOf(nodes: NodeReport[]): SourceGraph {
  const vertices = link(nodes);
  const depths = depthsOf(vertices);
  const levels = [...groupBy(vertices, (vertex) => depths.get(vertex)!)].toSorted(([a], [b]) => a - b);
  const ids = new Map<Box | undefined, number>();
  const rows = levels.map(([, level]) =>
    groupsOf(level, ids).map((members) => {
      const box = {
        kind: members[0]!.kind,
        names: members.map(({ name }) => name),
        nodes: members.flatMap(({ node }) => node ?? []),
      };
      for (const member of members) member.box = box;
      ids.set(box, ids.size);
      return box;
    }),
  );
  const edges = new Map<string, Edge>();
  for (const { box, feeds } of vertices) {
    for (const { from, use } of feeds) {
      const key = `${ids.get(from.box)} ${ids.get(box)}`;
      const isBetter = USES.indexOf(use) < USES.indexOf(edges.get(key)?.use ?? 'unusable') || !edges.has(key);
      if (from.box !== box && isBetter) edges.set(key, { from: from.box!, to: box!, use });
    }
  }
  return { rows, edges: [...edges.values()] };
}

function link(nodes: NodeReport[]): Vertex[] {
  const members = nodes.map((node): Vertex => ({
    name: node.name,
    kind: node.state,
    node,
    feeds: [],
    clients: 0,
  }));
  const byAddress = new Map(members.map((member) => [member.node!.address, member]));
  const outside = new Map<string, Vertex>();
  const origin = ({ name, address, port }: SourceStatus): Vertex => {
    const kind = port === 0 ? 'refclock' : 'server';
    const known = (kind === 'server' && byAddress.get(address ?? name)) || outside.get(`${kind} ${name}`);
    if (known) return known;
    const vertex: Vertex = { name, kind, feeds: [], clients: 0 };
    outside.set(`${kind} ${name}`, vertex);
    return vertex;
  };
  for (const member of members) {
    const sources = member.node!.status?.sources.filter(({ state }) => state !== 'trial') ?? [];
    member.feeds = sources.map((source) => ({ from: origin(source), use: useOf(source) }));
    for (const { from } of member.feeds) from.clients++;
  }
  return [...outside.values(), ...members];
}

function useOf({ state, reach }: SourceStatus): Use {
  if (state === 'selected') return 'selected';
  return USABLE.has(state) && reach !== 0 ? 'usable' : 'unusable';
}

/** A node stands one row below its nearest source. Those that nothing is known to feed or follow come last. */
function depthsOf(vertices: Vertex[]): Map<Vertex, number> {
  const edges = vertices.flatMap((to) => {
    const selected = to.feeds.filter(({ use }) => use === 'selected');
    return (selected.length > 0 ? selected : to.feeds).map(({ from }) => ({ from, to }));
  });
  const clients = groupBy(edges, ({ from }) => from);
  const depths = new Map<Vertex, number>();
  const descend = (roots: Vertex[], depth: number): void => {
    for (let row = roots; row.length > 0; depth++) {
      for (const vertex of row) depths.set(vertex, depth);
      const below = row.flatMap((vertex) => clients.get(vertex) ?? []).map(({ to }) => to);
      row = [...new Set(below)].filter((vertex) => !depths.has(vertex));
    }
  };
  descend(
    vertices.filter(({ node }) => !node || node.status?.tracking.source === 'local'),
    0,
  );
  // A server that is down tells nothing of its sources, so it stands just above its clients.
  for (const vertex of vertices) {
    const depth = depths.get(vertex);
    const unplaced = vertex.feeds.map(({ from }) => from).filter((from) => !depths.has(from));
    if (depth !== undefined) descend(unplaced, Math.max(depth - 1, 0));
  }
  for (const vertex of vertices) if (!depths.has(vertex) && vertex.clients > 0) descend([vertex], 1);
  for (const vertex of vertices) if (!depths.has(vertex)) depths.set(vertex, Number.MAX_SAFE_INTEGER);
  return depths;
}

/** The finest grouping that fits. Nodes in different states never share a box. */
function groupsOf(level: Vertex[], ids: Map<Box | undefined, number>): Vertex[][] {
  const feedsOf = ({ feeds }: Vertex): string =>
    [...new Set(feeds.map(({ from }) => ids.get(from.box) ?? -1))].toSorted((a, b) => a - b).join();
  const busiest = level.toSorted((a, b) => b.clients - a.clients);
  const apartFrom = (count: number): ((vertex: Vertex) => string | Vertex) => {
    const apart = new Set(busiest.slice(0, count).filter(({ clients }) => clients > 0));
    return (vertex) => (apart.has(vertex) ? vertex : vertex.kind);
  };
  const keys: ((vertex: Vertex) => unknown)[] = [
    (vertex) => vertex,
    (vertex) => (vertex.clients > 0 ? vertex : `${vertex.kind} ${feedsOf(vertex)}`),
    (vertex) => (vertex.node ? `${vertex.kind} ${vertex.clients > 0} ${feedsOf(vertex)}` : vertex),
    (vertex) => (vertex.node ? `${vertex.kind} ${vertex.clients > 0}` : vertex),
    apartFrom(MOST_IN_ROW - 2),
  ];
  for (const key of keys) {
    const groups = groupBy(level, key);
    if (groups.size <= MOST_IN_ROW) return [...groups.values()];
  }
  return [...groupBy(level, ({ kind }) => kind).values()];
}
