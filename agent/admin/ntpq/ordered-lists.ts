import ipaddr from 'ipaddr.js';
import type { NtpService } from '../../serve/service.js';
import { formatEndpoint } from '../../shared/endpoint.js';
import type { NodeView } from './node-view.js';
import { fitRecords, hex, quoted, type Variables } from './variables.js';
import { ControlRefusal } from './wire.js';

/** ntpq drops a row of `reslist` that has no hits. */
const NOT_COUNTED = 'n/a';
const [UP, LOOPBACK] = [0x1, 0x4];

type Entry = ReturnType<NtpService['restrictions']>[number];

/** The items of `ifstats` or `reslist`. */
export function orderedList(view: NodeView, name: string): string[] {
  if (name === '' || name === 'ifstats') return listInterfaces(view);
  if (name === 'addr_restrictions')
    return fitRecords(view.service.restrictions(), describeRestriction).flat();
  throw new ControlRefusal('unknownVariable');
}

function listInterfaces({ service, timekeeper }: NodeView): string[] {
  return fitRecords(service.localAddresses(), ({ device, address, isLoopback }) => ({
    name: quoted(device),
    addr: formatEndpoint({ address, port: timekeeper.config.port }),
    bcast: '',
    en: 1,
    flags: hex(UP | (isLoopback ? LOOPBACK : 0)),
    pc: timekeeper.sources.members.filter(({ localAddress }) => localAddress === address).length,
  })).flat();
}

function describeRestriction({
  family,
  address,
  prefixLength,
  isPortSpecific,
  isSource,
  flags,
}: Entry): Variables {
  return {
    addr: address,
    hits: NOT_COUNTED,
    mask: (family === 4 ? ipaddr.IPv4 : ipaddr.IPv6).subnetMaskFromPrefixLength(prefixLength).toString(),
    flags: [...(isPortSpecific ? ['ntpport'] : []), ...(isSource ? ['source'] : []), ...flags].join(' '),
  };
}
