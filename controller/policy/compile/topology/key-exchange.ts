import { canonicalHost } from '../../model/fields.js';
import { FLEET_TRUST } from '../../model/node-files.js';
import { fieldName, type Report, within } from '../../model/report.js';
import { type NtsService, tlsNameOf } from '../resources/nts-service.js';
import { withNts } from '../resources/nts-sources.js';
import { aimedAt, type SourceDirective } from '../resources/source-lines.js';
import { type GroupedFleet, portOf, type ServerMember } from './groups.js';

/** A node that runs NTS-KE, and where it sends clients for the time. */
export interface KeyExchangeNode {
  service: NtsService;
  keyExchange: ServerMember;
  /** Its `ntsntpserver`; undefined where it answers them itself. */
  ntpServer: string | undefined;
  /** The nodes that may be behind that. The first stands for them in the checks for loops and smears. */
  servers: ServerMember[];
}

/** The entrances of each TimeServer that offers NTS, by its name. */
export type Entrances = Map<string, KeyExchangeNode[]>;

export function findKeyExchangeNodes(fleet: GroupedFleet, report: Report): Entrances {
  reportSharedNodes(fleet, report);
  const keyExchangeNodes: Entrances = new Map();
  for (const [name, service] of fleet.services) {
    const servers = fleet.members.get(name) ?? [];
    const own = (member: ServerMember): KeyExchangeNode => ({
      service,
      keyExchange: member,
      ntpServer: undefined,
      servers: [member],
    });
    const front = fleet.keyExchangers.get(name);
    keyExchangeNodes.set(name, front ? split(service, front, servers, report) : servers.map(own));
  }
  return keyExchangeNodes;
}

function split(
  service: NtsService,
  front: ServerMember[],
  servers: ServerMember[],
  report: Report,
): KeyExchangeNode[] {
  const at = within(service.from, 'keyExchange');
  const given = service.spec.keyExchange?.ntpServer;
  if (servers.length === 0 && given === undefined && front.length > 0) {
    report.error(at, 'NoMembers', 'has no NTP node to send clients to', 'check spec.nodeSelector');
  }
  if (given !== undefined) {
    const ntpServer = canonicalHost(given);
    const named = servers.filter(({ node }) => [node.name, canonicalHost(node.address)].includes(ntpServer));
    const behind = named.length > 0 ? named : servers;
    return front.map((keyExchange, index) => {
      const first = index % Math.max(behind.length, 1);
      return {
        service,
        keyExchange,
        ntpServer,
        servers: [...behind.slice(first), ...behind.slice(0, first)],
      };
    });
  }
  const faulty = servers.find(({ node }) => report.isBroken({ kind: 'Node', name: node.name }));
  if (faulty)
    report.error(at, 'BrokenReference', `its node ${faulty.node.name} has a fault`, 'mend that first');
  const keyExchangeNodes = spread(service, front, servers);
  const unused = servers.filter(
    (server) => !keyExchangeNodes.some((keyExchangeNode) => keyExchangeNode.servers[0] === server),
  );
  if (unused.length > 0 && front.length > 0) {
    const names = unused.map(({ node }) => node.name);
    const shown =
      names.length > 4 ? `${names.slice(0, 3).join(', ')} or ${names.length - 3} more` : names.join(', ');
    const message = `sends no client to ${shown}, since each NTS-KE node names one NTP server`;
    report.warn(at, 'UnusedServers', message, 'add NTS-KE nodes, or give an ntpServer that resolves to all');
  }
  return keyExchangeNodes;
}

/** A node with both jobs keeps its clients. The others take the remaining NTP nodes first, in turn. */
function spread(service: NtsService, front: ServerMember[], servers: ServerMember[]): KeyExchangeNode[] {
  const fronting = new Set(front.map(({ node }) => node));
  const queue = servers.toSorted((a, b) => Number(fronting.has(a.node)) - Number(fronting.has(b.node)));
  let turn = 0;
  return front.flatMap((keyExchange) => {
    const itself = servers.find(({ node }) => node === keyExchange.node);
    const server = itself ?? queue[turn++ % queue.length];
    if (!server) return [];
    return {
      service,
      keyExchange,
      ntpServer: itself ? undefined : canonicalHost(server.node.address),
      servers: [server],
    };
  });
}

/** A node has one set of cookie keys and one NTS-KE port, and no priority could serve both sets of clients. */
function reportSharedNodes({ groups }: GroupedFleet, report: Report): void {
  for (const { contributions, where } of groups) {
    const services = [...new Set(contributions.flatMap(({ nts }) => nts ?? []))];
    for (const service of services) {
      const other = services.find((each) => each !== service);
      if (!other) continue;
      const message = `would serve NTS on ${where}, and so would ${fieldName(other.from)}`;
      report.error(service.from, 'Clash', message, 'let one TimeServer with nts select each node');
    }
  }
}

/** The line of a `timeServer` source for one of its NTS-KE nodes. */
export function throughKeyExchange(
  line: SourceDirective,
  keyExchangeNode: KeyExchangeNode,
): SourceDirective & { member?: ServerMember; keyExchangeNode: KeyExchangeNode } {
  const { service, keyExchange, servers } = keyExchangeNode;
  const aimed = aimedAt(line, canonicalHost(keyExchange.node.address), portOf(keyExchange.group));
  const trust = typeof service.certificate === 'string' ? FLEET_TRUST : service.certificate.trust;
  const nts = { trust, serverName: tlsNameOf(service, keyExchange.node) };
  return { ...withNts(aimed, service.port, nts), member: servers[0], keyExchangeNode };
}
