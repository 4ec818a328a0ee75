import { isIP } from 'node:net';
import { canonicalHost } from '../../model/fields.js';
import type { FleetNode } from '../../model/plan.js';
import type { Field } from '../../model/report.js';
import { type NodeGroup, type ServerMember, serves } from '../topology/groups.js';
import type { KeyExchangeNode } from '../topology/key-exchange.js';
import type { SourceEdge, Topology } from '../topology/topology.js';

/** The nodes of a group ask one node of the fleet, because of one source line. */
export interface Dependency {
  clients: NodeGroup;
  /** One of them that is not the server. */
  client: FleetNode;
  link: SourceEdge;
  server: ServerMember;
  service: 'ntp' | 'nts-ke';
  /** The name or address by which they reach it. */
  host: string;
  /** The NTS-KE of `server`, or for NTP the one that sends the clients to it. */
  keyExchangeNode: KeyExchangeNode | undefined;
  /** `host` stands for several nodes, and may be a load balancer that changes addresses and ports. */
  isIndirect: boolean;
}

/** Why a server would not serve a client. */
export interface Obstacle {
  /** The server's field. */
  at: Field;
  /** The client's field, where it is as likely to be the wrong one. */
  clientAt?: Field;
  /** False where something that the policy does not show may make it work. */
  isCertain: boolean;
  message: string;
  hint: string;
}

/** One spelling for a node's name or address. */
export function hostKey(host: string): string {
  return canonicalHost(host).replace(/\.$/, '');
}

/** The nodes by their names and addresses. A host that several nodes have tells nothing. */
export function nodesByHost(topology: Topology): Map<string, ServerMember | undefined> {
  const members = new Map<string, ServerMember | undefined>();
  for (const group of topology.keys()) {
    for (const node of group.nodes) {
      for (const host of new Set([node.name, node.address].map(hostKey)))
        members.set(host, members.has(host) ? undefined : { node, group });
    }
  }
  return members;
}

/** A field of the TimeServer that the clients name, or else of any that makes the node serve. */
export function serverField({ server, link }: Dependency, ...path: string[]): Field {
  const refs = server.group.contributions.map(({ ref }) => ref).filter(({ kind }) => kind === 'TimeServer');
  return {
    resource: refs.find(({ name }) => name === link.source.timeServer) ?? refs[0]!,
    path: ['spec', ...path],
  };
}

/** A field of the source that makes the dependency. */
export function sourceField({ link: { from } }: Dependency, ...path: string[]): Field {
  return { resource: from.resource, path: [...from.path.slice(0, -1), ...path] };
}

/** Every dependency on a node that a TimeServer selects. */
export function dependenciesOf(
  topology: Topology,
  byHost: Map<string, ServerMember | undefined>,
  keyExchangeNodes: Map<FleetNode, KeyExchangeNode>,
): Dependency[] {
  return [...topology].flatMap(([clients, links]) =>
    links.flatMap((link) => {
      const server = namedBy(link, byHost);
      if (!server || !serves(server.group)) return [];
      const host = hostKey(String(link.directive.args[0]));
      const keyExchangeNode = link.nts && keyExchangeNodes.get(server.node);
      const first = { server, host, service: link.nts ? 'nts-ke' : 'ntp', isIndirect: false } as const;
      return [first, ...(keyExchangeNode ? behind(keyExchangeNode) : [])].flatMap((each) => {
        // A node's own config leaves out the line that leads to it.
        const client = clients.nodes.find((node) => node !== each.server.node && node !== link.member?.node);
        return client ? { ...each, clients, client, link, keyExchangeNode } : [];
      });
    }),
  );
}

function namedBy(link: SourceEdge, byHost: Map<string, ServerMember | undefined>): ServerMember | undefined {
  const { source, directive, keyExchangeNode, member } = link;
  if (source.refclock || source.discover) return undefined;
  if (keyExchangeNode || member) return keyExchangeNode?.keyExchange ?? member;
  const host = hostKey(String(directive.args[0]));
  const named = byHost.get(host);
  // On a machine of its own, a loopback address is the client itself.
  return isIP(host) && /^127\.|^::1$/.test(host) && !named?.node.bindToAddress ? undefined : named;
}

/** The NTP nodes that an NTS-KE node sends its clients to, if that is not itself. */
function behind({
  ntpServer,
  servers,
}: KeyExchangeNode): Pick<Dependency, 'server' | 'host' | 'service' | 'isIndirect'>[] {
  if (ntpServer === undefined) return [];
  const host = hostKey(ntpServer);
  const oneOfEachGroup = new Map(servers.map((server) => [server.group, server])).values();
  return [...oneOfEachGroup].map((server) => ({
    server,
    host,
    service: 'ntp',
    isIndirect: ![server.node.name, server.node.address].map(hostKey).includes(host),
  }));
}
