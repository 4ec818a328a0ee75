import type { FleetNode } from '../../model/plan.js';
import type { Field, Report } from '../../model/report.js';
import type { KeyExchangeNode } from '../topology/key-exchange.js';
import { givesTime, type Topology } from '../topology/topology.js';
import { AccessCheck } from './check-access.js';
import { cipherObstacle, keyObstacle, ntsObstacle } from './check-credentials.js';
import { listenObstacle, portObstacle } from './check-listening.js';
import { dependenciesOf, nodesByHost } from './dependencies.js';

const REASON = 'ClientsShutOut';

/**
 * Refuses a server that would not serve nodes which take time from it. No trial can catch that, since the
 * server's own time stays good, so the error is on the server's resource and freezes its nodes.
 */
export function checkClients(
  topology: Topology,
  keyExchangeNodes: Map<FleetNode, KeyExchangeNode>,
  report: Report,
): void {
  const byHost = nodesByHost(topology);
  const access = new AccessCheck(topology, byHost);
  // A broken server is frozen already, and its faults may hide what it was meant to offer.
  const found = dependenciesOf(topology, byHost, keyExchangeNodes)
    .filter(({ server }) => !server.group.contributions.some(({ ref }) => report.isBroken(ref)))
    .flatMap((dependency) =>
      [
        portObstacle(dependency) ?? listenObstacle(dependency) ?? access.obstacle(dependency),
        keyObstacle(dependency) ?? ntsObstacle(dependency) ?? cipherObstacle(dependency),
      ].flatMap((obstacle) => (obstacle ? { ...obstacle, link: dependency.link } : [])),
    );
  const heldBack = new Map<string, Field>();
  for (const { at, clientAt, isCertain, message, hint, link } of found) {
    const severity = isCertain && givesTime(link) ? 'error' : 'warning';
    for (const field of clientAt && severity === 'error' ? [at, clientAt] : [at])
      report.add({ ...field, severity, reason: REASON, message, hint });
    if (severity === 'error' && ['port', 'nts'].includes(String(at.path[1])))
      heldBack.set(at.resource.name, at);
  }
  holdFollowers(topology, heldBack, report);
}

/** A `timeServer` source follows its servers' port and NTS, and must not move ahead of servers that are frozen. */
function holdFollowers(topology: Topology, heldBack: Map<string, Field>, report: Report): void {
  for (const { contributions } of topology.keys()) {
    for (const { source, from } of contributions.flatMap(({ sources }) => sources)) {
      const fault = heldBack.get(source.timeServer ?? '');
      if (!fault || report.isBroken(from.resource)) continue;
      const message = `TimeServer/${fault.resource.name} has a fault in spec.${fault.path[1]}`;
      report.error(from, 'BrokenReference', message, 'mend that first');
    }
  }
}
