import type { DiscoveryConfig } from '../../config/model-discovery.js';
import type { NtpdConfig, RestrictFlag } from '../../config/model-ntpd.js';
import { headerFault } from '../../protocol/exchange.js';
import type { Packet } from '../../protocol/packet.js';
import { isInRanges, rangeOf } from '../../config/access-table.js';

/** Why the node's settings rule out a server that no line names, as a clause. */
export function accessFault(
  flags: readonly RestrictFlag[],
  server: { isSigned: boolean; version: number },
  needsKey: boolean,
): string | undefined {
  const barring: RestrictFlag[] = ['ignore', 'noserve'];
  if (server.version !== 4) barring.push('version');
  if (!server.isSigned) barring.push('notrust', 'nopeer');
  const flag = barring.find((each) => flags.includes(each));
  if (flag) return `it is restricted with ${flag}`;
  return needsKey && !server.isSigned ? 'its packets carry no key' : undefined;
}

export function isAmong(senders: DiscoveryConfig['senders'], address: string): boolean {
  if (!senders) return true;
  const rule = senders.findLast(({ subnet }) =>
    isInRanges([rangeOf(subnet.address, subnet.prefixLength)], address),
  );
  return rule?.allows ?? false;
}

/** Why the server that sent this is not worth a place, as a clause. */
export function worthFault(packet: Packet, { floor, ceiling }: NtpdConfig['strata']): string | undefined {
  const isWithin = packet.stratum >= floor && packet.stratum <= ceiling;
  return (
    headerFault(packet) ??
    (isWithin ? undefined : `its stratum of ${packet.stratum} is outside ${floor} to ${ceiling}`)
  );
}
