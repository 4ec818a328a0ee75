import { isIP } from 'node:net';
import { NTP_PORT } from '../../../../crds/time-server.js';
import { listenKey } from '../resources/server-settings.js';
import { portOf } from '../topology/groups.js';
import { realmOf } from './check-access.js';
import { type Dependency, hostKey, type Obstacle, serverField, sourceField } from './dependencies.js';

/** The way out where a line means another program on a node's machine. */
export const OTHER_PROGRAM =
  'if another program answers there, name it by a host name that the inventory does not have';

/** The clients ask at an NTP port that the server does not open. */
export function portObstacle(dependency: Dependency): Obstacle | undefined {
  const { client, server, service, keyExchangeNode, isIndirect } = dependency;
  if (service === 'nts-ke' && (!keyExchangeNode || keyExchangeNode.ntpServer !== undefined)) return undefined;
  const { settings } = server.group;
  const served = portOf(server.group);
  const asked = askedPort(dependency);
  if (asked === served || asked === settings.get('ptpport')?.directive?.args[0]) return undefined;
  const at = settings.get('port')?.from ?? serverField(dependency, 'port');
  const message = `${client.name} would ask ${server.node.name} at port ${asked}, but that node serves at port ${served}`;
  if (keyExchangeNode && asked === portOf(keyExchangeNode.keyExchange.group)) {
    const hint = `give it the port of the NTS-KE node ${keyExchangeNode.keyExchange.node.name}, which tells clients its own`;
    return { at, isCertain: !isIndirect, message, hint };
  }
  const hint = `make the ports agree, or use "timeServer: ${at.resource.name}", which follows the port; ${OTHER_PROGRAM}`;
  return { at, clientAt: sourceField(dependency, 'port'), isCertain: true, message, hint };
}

/** NTS-KE names its node's NTP port, unless that is the usual one. */
function askedPort({ link, keyExchangeNode }: Dependency): number {
  const told = keyExchangeNode ? portOf(keyExchangeNode.keyExchange.group) : NTP_PORT;
  return told === NTP_PORT ? Number(link.directive.options.port ?? NTP_PORT) : told;
}

/** The clients ask at the node's own address, and `listen` has it serve at another. */
export function listenObstacle({ client, link, server, host, isIndirect }: Dependency): Obstacle | undefined {
  const { node, group } = server;
  if (isIndirect || node.bindToAddress || !isIP(node.address)) return undefined;
  const listening = group.settings.get(listenKey(node.address));
  const bound = String(listening?.directive?.args[0]);
  if (!listening || [hostKey(node.address), '0.0.0.0', '::'].includes(bound)) return undefined;
  // A name may resolve to the address in `listen`, and NAT may lead to it from another kind of network.
  const isDirect = isIP(host) !== 0 && realmOf(host) === realmOf(bound);
  return {
    at: listening.from,
    clientAt: link.from,
    isCertain: isDirect || link.source.timeServer !== undefined,
    message: `${client.name} would ask ${node.name} at ${host}, but that node serves at ${bound} alone`,
    hint: `remove the address from listen, or give the clients "server: ${bound}"`,
  };
}
