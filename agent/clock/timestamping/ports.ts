import type { Nic, NicDevices } from '../../platform/phc.js';
import type { HardwareTimestampingConfig } from '../../shared/config/model/model-hardware.js';

/** An interface that stamps packets by a clock of its own. */
export type Port = Nic & { phc: string };

function canStamp(nic: Nic): nic is Port {
  return nic.phc !== null && (nic.transmit || nic.receiveFilters.some((filter) => filter !== 'none'));
}

/** Undefined if there is no such interface, or it has just gone. */
export function findNic(devices: NicDevices, name: string): Nic | undefined {
  try {
    return devices.describe(name);
  } catch {
    return undefined;
  }
}

/** The interfaces that stamp the packets of `nic`: itself, or the physical ports under a bond, bridge or VLAN. */
export function portsOf(devices: NicDevices, nic: Nic): Port[] {
  const below = devices.lowerNames(nic).flatMap((name) => {
    const lower = findNic(devices, name);
    return lower ? portsOf(devices, lower) : [];
  });
  // A bond or VLAN shows a port's clock as its own, while a port of a switch chip has a different one.
  return canStamp(nic) && !below.some(({ phc }) => phc === nic.phc) ? [nic] : below;
}

export function allPorts(devices: NicDevices): Port[] {
  return devices.names().flatMap((name) => {
    const nic = findNic(devices, name);
    return nic && canStamp(nic) ? portsOf(devices, nic).filter((port) => port.name === name) : [];
  });
}

export interface PortChoice {
  chosen: Map<string, { port: Port; directive: HardwareTimestampingConfig }>;
  /** Why a name that the config gives led to no port. */
  faults: Map<string, string>;
}

/** A port follows the directive that names it, else that of an interface above it, else that of `*`. */
export function choosePorts(devices: NicDevices, directives: HardwareTimestampingConfig[]): PortChoice {
  const chosen: PortChoice['chosen'] = new Map();
  const faults: PortChoice['faults'] = new Map();
  const wildcards = directives.filter((directive) => directive.interface === '*');
  for (const directive of directives.filter((each) => each.interface !== '*')) {
    const name = directive.interface;
    const nic = findNic(devices, name);
    const ports = nic ? portsOf(devices, nic) : [];
    if (ports.length === 0)
      faults.set(name, nic ? 'it cannot stamp packets in hardware' : 'there is no such interface');
    for (const port of ports) {
      if (port.name === name || !chosen.has(port.name)) chosen.set(port.name, { port, directive });
    }
  }
  for (const directive of wildcards) {
    for (const port of allPorts(devices))
      if (!chosen.has(port.name)) chosen.set(port.name, { port, directive });
  }
  return { chosen, faults };
}
