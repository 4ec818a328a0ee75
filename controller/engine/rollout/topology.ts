interface Visit {
  name: string;
  upstream: readonly string[];
  next: number;
  index: number;
  low: number;
}

/**
 * Each node's distance from the top of the timing graph. A server's tier is below its clients', and
 * nodes that take time from each other share one. This is Tarjan's algorithm, without recursion.
 */
export function tiersOf(graph: ReadonlyMap<string, readonly string[]>): Map<string, number> {
  const tiers = new Map<string, number>();
  const visits = new Map<string, Visit>();
  const path: Visit[] = [];
  const open: Visit[] = [];

  const enter = (name: string): void => {
    const visit = { name, upstream: graph.get(name) ?? [], next: 0, index: visits.size, low: visits.size };
    visits.set(name, visit);
    path.push(visit);
    open.push(visit);
  };
  const closeCycle = (root: Visit): void => {
    const cycle = open.splice(open.lastIndexOf(root));
    let tier = 0;
    for (const { upstream } of cycle) {
      for (const name of upstream) tier = Math.max(tier, (tiers.get(name) ?? -1) + 1);
    }
    for (const { name } of cycle) tiers.set(name, tier);
  };
  const advance = (visit: Visit): void => {
    const name = visit.upstream[visit.next++];
    if (name === undefined) {
      path.pop();
      const parent = path.at(-1);
      if (parent) parent.low = Math.min(parent.low, visit.low);
      if (visit.low === visit.index) closeCycle(visit);
      return;
    }
    const seen = visits.get(name);
    if (!seen) enter(name);
    else if (!tiers.has(name)) visit.low = Math.min(visit.low, seen.index);
  };

  for (const name of graph.keys()) {
    if (!visits.has(name)) enter(name);
    for (let visit = path.at(-1); visit; visit = path.at(-1)) advance(visit);
  }
  return tiers;
}
