import { isIP } from 'node:net';
import { rangeOf } from '../../../../agent/shared/config/model/access-table.js';
import type { FleetNode } from '../../model/plan.js';
import type { NodeGroup, ServerMember } from '../topology/groups.js';
import type { Topology } from '../topology/topology.js';
import { AccessList } from './access-list.js';
import { type Dependency, hostKey, type Obstacle, serverField } from './dependencies.js';

type Range = ReturnType<typeof rangeOf>;

const PRIVATE_BLOCKS = [
  ['10.0.0.0', 8],
  ['100.64.0.0', 10],
  ['127.0.0.0', 8],
  ['169.254.0.0', 16],
  ['172.16.0.0', 12],
  ['192.168.0.0', 16],
  ['::1', 128],
  ['fc00::', 7],
  ['fe80::', 10],
] as const;
const PRIVATE_RANGES = PRIVATE_BLOCKS.map(([name, length]) => ({ name, ...rangeOf(name, length) }));
const LOOPBACK_SOURCES: Record<string, string> = { '127.0.0.0': '127.0.0.1', '::1': '::1' };

/** The private block that an address is in, or else its family. Between two realms, expect NAT or another interface. */
export function realmOf(address: string): string {
  return realmOfRange(rangeOf(address));
}

function realmOfRange({ family, first }: Range): string {
  const block = PRIVATE_RANGES.find(
    (each) => each.family === family && each.first <= first && first <= each.last,
  );
  return block?.name ?? `IPv${family}`;
}

/** All that matters of the way to a server. Servers of one group mostly have the same, and so share a verdict. */
interface Way {
  /** That of the address which is asked, where it is known. */
  realm: string | undefined;
  /** The list leaves nobody who could come this way. */
  isClosed: boolean;
  /** A name may also resolve in the other family, which the list admits. */
  hasOtherFamily: boolean;
  /** On one machine, a packet to a local address comes from that address. */
  admitsItself: boolean;
  isServerShared: boolean;
  isPeer: boolean;
}

interface Exclusion {
  node: FleetNode;
  /** Where its requests are expected from. */
  address: string;
  isCertain: boolean;
}

/** Finds the clients that a server's access list leaves out. Each pair of groups is gone through once. */
export class AccessCheck {
  readonly #lists = new Map<NodeGroup, AccessList>();
  readonly #verdicts = new Map<NodeGroup, Map<NodeGroup, Map<string, Exclusion[]>>>();
  readonly #addresses = new Map<string, Range>();
  readonly #peers = new Map<NodeGroup, Set<string>>();

  constructor(
    private readonly topology: Topology,
    private readonly byHost: Map<string, ServerMember | undefined>,
  ) {}

  obstacle(dependency: Dependency): Obstacle | undefined {
    const { server, link, service } = dependency;
    const list = memoized(this.#lists, server.group, () => new AccessList(server.group));
    const excluded = this.#excluded(dependency, list);
    // At most two of them are the server's own nodes, which have no such line.
    const [first, second] = excluded
      .slice(0, 4)
      .filter(({ node }) => node !== server.node && node !== link.member?.node);
    if (!first) return undefined;
    const { node, address, isCertain } = first;
    const denial = isIP(address) ? list.denial(this.#range(address)) : undefined;
    const others = second ? ', and other nodes too' : '';
    const need = service === 'ntp' ? 'takes time from' : 'gets its NTS cookies from';
    const cure = denial
      ? `stop denying ${address}, or allow it in a narrower entry`
      : `add ${address} to ${isIP(address) ? 'allow' : 'allowHosts'}`;
    return {
      at: denial?.from ?? serverField(dependency, 'allow'),
      isCertain,
      message: `${isCertain ? 'shuts' : 'may shut'} out ${node.name} (${address}), which ${need} ${server.node.name}${others}`,
      hint: `${cure}, even if its requests come from another address; or take that source from the node first`,
    };
  }

  /** The certain ones first. */
  #excluded(dependency: Dependency, list: AccessList): Exclusion[] {
    const { clients, server } = dependency;
    const way = this.#wayOf(dependency, list);
    const ofServer = memoized(
      this.#verdicts,
      server.group,
      () => new Map<NodeGroup, Map<string, Exclusion[]>>(),
    );
    const ofClients = memoized(ofServer, clients, () => new Map<string, Exclusion[]>());
    return memoized(ofClients, JSON.stringify(way), () => {
      const usesOwnPort = way.isPeer || clients.settings.has('acquisitionport');
      const hasStrangers = list.names.some((name) => !this.byHost.get(name));
      const all = clients.nodes
        .filter((node) => !(way.isPeer && this.#isPeerOf(server.group, node)))
        .flatMap((node) => this.#judge(node, list, { ...way, usesOwnPort, hasStrangers }) ?? []);
      return all.toSorted((a, b) => Number(b.isCertain) - Number(a.isCertain));
    });
  }

  #wayOf({ server, host, link, isIndirect }: Dependency, list: AccessList): Way {
    const { address, bindToAddress = false } = server.node;
    // A node's name is taken to resolve to its address.
    const asked = !isIndirect && isIP(address) ? this.#range(address) : undefined;
    const realm = asked && realmOfRange(asked);
    const family = isIP(host) && !isIndirect ? asked?.family : undefined;
    const isLocal = (range: Range): boolean =>
      range.last - range.first < 2n ** 24n && realmOfRange(range) in LOOPBACK_SOURCES;
    const isRemote = !bindToAddress && !(realm !== undefined && realm in LOOPBACK_SOURCES) && !isIndirect;
    return {
      realm,
      isClosed: !list.ranges.some(
        (range) => range.family === (family ?? range.family) && !(isRemote && isLocal(range)),
      ),
      hasOtherFamily:
        !isIP(host) &&
        asked !== undefined &&
        list.ranges.some((range) => range.family !== asked.family && !isLocal(range)),
      admitsItself: asked !== undefined && list.allows(asked),
      isServerShared: bindToAddress,
      isPeer: link.source.peer !== undefined,
    };
  }

  #judge(
    node: FleetNode,
    list: AccessList,
    way: Way & { usesOwnPort: boolean; hasStrangers: boolean },
  ): Exclusion | undefined {
    const own = hostKey(node.address);
    const loopback = LOOPBACK_SOURCES[way.realm ?? ''];
    const address = loopback ?? own;
    const range = isIP(address) ? this.#range(address) : undefined;
    if (range && list.allows(range)) return undefined;
    const isShared = way.isServerShared || node.bindToAddress === true;
    const hasOtherWay = loopback
      ? way.usesOwnPort && isIP(own) !== 0 && list.allows(this.#range(own))
      : isShared && way.admitsItself;
    if (hasOtherWay) return undefined;
    return this.#weigh({ node, address, range }, list, way);
  }

  /** For a node that no subnet admits, as far as its address is known. */
  #weigh(
    { node, address, range }: Omit<Exclusion, 'isCertain'> & { range: Range | undefined },
    list: AccessList,
    way: Way & { hasStrangers: boolean },
  ): Exclusion | undefined {
    const namesCount = list.names.length > 0 && !(range && list.denial(range)?.isExact);
    if (namesCount && list.names.some((name) => mayName(name, node))) return undefined;
    const mayBeNamed = namesCount && way.hasStrangers;
    if (way.isClosed) return { node, address, isCertain: !mayBeNamed };
    if (!range) return undefined;
    return {
      node,
      address,
      isCertain: !mayBeNamed && !way.hasOtherFamily && realmOfRange(range) === way.realm,
    };
  }

  /** Peers that list each other need no `allow`. */
  #isPeerOf(group: NodeGroup, { name, address }: FleetNode): boolean {
    const peers = memoized(this.#peers, group, () => {
      const hosts = this.topology.get(group)?.flatMap(({ source }) => source.peer ?? []);
      return new Set(hosts?.map(hostKey));
    });
    // One that the inventory does not have may be another address of this node.
    return [...peers].some(
      (host) => host === hostKey(name) || host === hostKey(address) || !this.byHost.get(host),
    );
  }

  #range(address: string): Range {
    return memoized(this.#addresses, address, () => rangeOf(address));
  }
}

/** With or without its domain. */
function mayName(host: string, { name, address }: FleetNode): boolean {
  const label = (text: string): string | undefined => text.toLowerCase().split('.', 1)[0];
  return label(host) === label(name) || label(host) === label(address);
}

function memoized<Key, Value>(known: Map<Key, Value>, key: Key, make: () => Value): Value {
  if (!known.has(key)) known.set(key, make());
  return known.get(key)!;
}
