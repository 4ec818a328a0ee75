import { isIP } from 'node:net';
import type { Network } from '../platform/network.js';
import type { ServingConfig } from '../platform/serving.js';
import type { AddressRange } from '../shared/config/model/access-table.js';
import type { Config } from '../shared/config/model/model.js';
import { ANY_ADDRESS, type Endpoint, type Family, familyOf } from '../shared/endpoint.js';
import type { Log } from '../shared/log.js';
import type { AccessPlan } from './ntpd-access.js';
import type { KeyExchangeSettings } from './nts/key-exchange-service.js';

const STANDARD_NTP_PORT = 123;
/** What `clientloglimit` reckons for one address and one interleaved timestamp. */
const BYTES_PER_CLIENT = 128;
const LOGGED_CLIENTS = { least: 16, most: 2 ** 24 };

/** What the servers need to know besides the config. */
export interface ServedNetworks {
  allowed: AddressRange[];
  /** Those of these families that the machine and the flags let us use. */
  usable: (wanted: Family[]) => Family[];
  /** Set for ntp.conf. */
  ntpd?: AccessPlan;
}

export function servingConfig(config: Config, { allowed, usable, ntpd }: ServedNetworks): ServingConfig {
  const { port, ptp, rateLimit, dscp, bindDevice, signingDirectory } = config;
  const shared = { allowed, loggedClients: clientsToLog(config), dscp, device: bindDevice, signingDirectory };
  if (ntpd) {
    const listen = port === 0 ? [] : usableEndpoints(ntpd.bound, port, usable);
    return { ...shared, listen, rateLimit: undefined, restrictions: ntpd.restrictions };
  }
  const listen = endpoints(
    config,
    port,
    usable(port === 0 ? [] : [...familiesOf(allowed), ...speakingFamilies(config)]),
  );
  if (ptp) listen.push(...endpoints(config, ptp.port, usable([4, 6])));
  return { ...shared, listen, rateLimit, ptp };
}

export function keyExchangeSettings(
  config: Config,
  { allowed, usable, ntpd }: ServedNetworks,
): KeyExchangeSettings {
  const { nts, port } = config;
  const isOn = nts.serverCerts.length > 0 && nts.port !== 0;
  const listen = (): Endpoint[] =>
    ntpd
      ? usableEndpoints(ntpd.boundForKeyExchange, nts.port, usable)
      : endpoints(config, nts.port, usable(familiesOf(allowed)));
  return {
    listen: isOn ? listen() : [],
    device: config.bindDevice,
    allowed,
    rateLimit: nts.rateLimit,
    loggedClients: clientsToLog(config),
    pairs: nts.serverCerts.map((certificate, index) => ({ certificate, key: nts.serverKeys[index]! })),
    tls: config.nts.tls,
    aeads: nts.aeads,
    ntpServer: nts.ntpServer,
    ntpPort: port === 0 ? STANDARD_NTP_PORT : port,
    threads: Math.max(nts.processes, 1),
    maxConnections: nts.maxConnections,
  };
}

export function hasAnyPort({ port, ptp, nts }: Config): boolean {
  return port !== 0 || ptp !== undefined || (nts.serverCerts.length > 0 && nts.port !== 0);
}

export function familiesOf(allowed: AddressRange[]): Family[] {
  return allowed.map(({ family }) => family);
}

/** The families in which the node uses the NTP port for more than answering. */
function speakingFamilies({ sources, discovery, broadcasts, acquisition, port }: Config): Family[] {
  if (acquisition.port === port) return [4, 6];
  const ofPeers = sources
    .filter(({ kind }) => kind === 'peer')
    .flatMap(({ host, family }): Family[] => (isIP(host) ? [familyOf(host)] : family ? [family] : [4, 6]));
  const ofGroups = discovery.map(({ mode, source }) => (mode === 'broadcast' ? 4 : familyOf(source.host)));
  return [...ofPeers, ...ofGroups, ...broadcasts.map(({ address }) => familyOf(address))];
}

function endpoints({ bindAddress }: Config, port: number, families: Family[]): Endpoint[] {
  return families.map((family) => ({ address: bindAddress[family] ?? ANY_ADDRESS[family], port }));
}

function usableEndpoints(addresses: string[], port: number, usable: ServedNetworks['usable']): Endpoint[] {
  const families = usable(addresses.map(familyOf));
  return addresses
    .filter((address) => families.includes(familyOf(address)))
    .map((address) => ({ address, port }));
}

function clientsToLog({ clientLogLimit }: Config): number | undefined {
  if (clientLogLimit === undefined) return undefined;
  const fitting = 2 ** Math.floor(Math.log2(clientLogLimit / BYTES_PER_CLIENT));
  return Math.min(Math.max(fitting, LOGGED_CLIENTS.least), LOGGED_CLIENTS.most);
}

/** Makes a filter that keeps those of `permitted` which the machine has. It reports a missing one once. */
export function usableFamilies(
  network: Pick<Network, 'supports'>,
  log: Log,
  permitted: Family[],
): (wanted: Family[]) => Family[] {
  const reported = new Set<Family>();
  return (wanted) =>
    permitted.filter((family) => {
      if (!wanted.includes(family)) return false;
      if (network.supports(family)) return true;
      if (!reported.has(family))
        log.info(`IPv${family} is not available on this system, so NTP is not served over it`);
      reported.add(family);
      return false;
    });
}
