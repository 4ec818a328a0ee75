import { readdirSync, readFileSync } from 'node:fs';
import { loadAddon } from '../../../../native/addon.js';
import type { NativeNicStamping } from '../../../../native/phc-api.js';
import type { Nic, NicDevices, ReceiveFilter } from '../../phc.js';

/** The values of HWTSTAMP_FILTER_* that serve for each filter, the most specific first. */
const FILTERS: Record<ReceiveFilter, number[]> = { all: [1], ntp: [15], ptp: [6, 12], none: [0] };
const FILTER_NAMES = Object.keys(FILTERS) as ReceiveFilter[];
const TRANSMIT_ON = 1;

export function createNicDevices(): NicDevices {
  return {
    // Unlike /sys, this always shows the process's own network namespace.
    names: () => [...readText('/proc/self/net/dev').matchAll(/^ *([^\s:]+):/gm)].map((match) => match[1]!),
    describe,
    lowerNames,
    byteTime(name) {
      const megabits = loadAddon().linkSpeed(name);
      return megabits === 0 ? 0 : 8e-6 / megabits;
    },
    stamping(name) {
      const current = currentStamping(name);
      if (!current) return undefined;
      const filter = FILTER_NAMES.find((each) => FILTERS[each].includes(current.filter)) ?? 'other';
      return { transmit: current.transmitType !== 0, filter };
    },
    enableStamping,
    publish: (lines) => loadAddon().publishNicClocks(lines),
    clocks: () => ({
      phcs: devicesOf('ptp').map(({ path, read }) => ({
        path,
        name: read('clock_name'),
        pins: Number(read('n_programmable_pins')),
      })),
      pps: devicesOf('pps').map(({ path, read }) => ({ path, name: read('name') })),
    }),
  };
}

function describe(name: string): Nic {
  const { index, phc, transmit, filters } = loadAddon().nicAbilities(name);
  const receiveFilters = FILTER_NAMES.filter((filter) => valueOf(filter, filters) !== undefined);
  return { name, index, phc: phc < 0 ? null : `/dev/ptp${phc}`, transmit, receiveFilters };
}

function valueOf(filter: ReceiveFilter, offered: number): number | undefined {
  return FILTERS[filter].find((value) => (offered & (1 << value)) !== 0);
}

function lowerNames({ name, index }: Nic): string[] {
  const folder = `/sys/class/net/${name}`;
  // /sys may be that of another network namespace.
  if (Number(readText(`${folder}/ifindex`)) !== index) return [];
  return listFolder(folder).flatMap((entry) => /^lower_(.+)/.exec(entry)?.[1] ?? []);
}

function currentStamping(name: string): NativeNicStamping | undefined {
  try {
    return loadAddon().nicStamping(name);
  } catch {
    return undefined;
  }
}

function enableStamping(name: string, filter: ReceiveFilter | undefined): void {
  const addon = loadAddon();
  const { transmit, filters } = addon.nicAbilities(name);
  const current = currentStamping(name) ?? { transmitType: 0, filter: 0 };
  // A PTP daemon's one-step modes stamp our packets as well.
  const transmitType = current.transmitType || (transmit ? TRANSMIT_ON : 0);
  addon.setNicStamping(name, transmitType, filter ? (valueOf(filter, filters) ?? 0) : current.filter);
}

function devicesOf(kind: 'ptp' | 'pps'): { path: string; read: (attribute: string) => string }[] {
  return listFolder(`/sys/class/${kind}`)
    .toSorted((a, b) => a.length - b.length || (a < b ? -1 : 1))
    .map((device) => ({
      path: `/dev/${device}`,
      read: (attribute) => readText(`/sys/class/${kind}/${device}/${attribute}`).trim(),
    }));
}

/** Devices come and go, and a container may hide /sys: what cannot be read counts as empty. */
function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

function listFolder(path: string): string[] {
  try {
    return readdirSync(path);
  } catch {
    return [];
  }
}
