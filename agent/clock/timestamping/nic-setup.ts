import type { Nic, NicDevices, NicStamping, ReceiveFilter } from '../../platform/phc.js';
import { errorCode } from '../../shared/log.js';

/** The most specific filter that passes NTP, or failing that NTP over PTP if it is in use. */
export function defaultFilter({ receiveFilters }: Nic, usesPtp: boolean): ReceiveFilter {
  const useful: ReceiveFilter[] = usesPtp ? ['ntp', 'all', 'ptp'] : ['ntp', 'all'];
  return useful.find((filter) => receiveFilters.includes(filter)) ?? 'none';
}

/**
 * Makes the NIC stamp what `wanted` says. The setting is shared with every other program, so it is only
 * ever widened. Returns why received packets will go without stamps, if they will. Throws if all will.
 */
export function setUpNic(devices: NicDevices, nic: Nic, wanted: ReceiveFilter): string | undefined {
  const current = devices.stamping(nic.name);
  const { filter, shortfall } = chooseFilter(nic, current?.filter ?? 'none', wanted);
  // A NIC that is already set up needs no privilege, and some reset their link or clock when told again.
  if (filter === undefined && current?.transmit === nic.transmit) return shortfall;
  try {
    devices.enableStamping(nic.name, filter);
  } catch (error) {
    if (errorCode(error) !== 'EPERM') throw error;
    throw new Error('setting up the NIC needs CAP_NET_ADMIN', { cause: error });
  }
  return shortfall;
}

/** With no `filter`, the one in force stays. */
function chooseFilter(
  { receiveFilters }: Nic,
  current: NicStamping['filter'],
  wanted: ReceiveFilter,
): { filter?: ReceiveFilter; shortfall?: string } {
  if (wanted === 'none' || current === 'all' || current === wanted) return {};
  if (current === 'none' && receiveFilters.includes(wanted)) return { filter: wanted };
  if (receiveFilters.includes('all')) return { filter: 'all' };
  return {
    shortfall: receiveFilters.includes(wanted)
      ? `rxfilter ${wanted} would replace the filter that another program has set`
      : `the NIC does not offer rxfilter ${wanted}`,
  };
}
