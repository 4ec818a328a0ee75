import type { NicDevices } from '../../platform/phc.js';
import type { Timers } from '../../platform/platform.js';
import type { HardwareStatus, InterfaceStatus } from '../../shared/node/hardware-status.js';
import type { Seconds } from '../../shared/time.js';
import { allPorts, findNic, portsOf } from './ports.js';

const KEPT_FOR: Seconds = 60;

type Survey = ReturnType<NicDevices['clocks']> & {
  at: Seconds;
  named: string;
  interfaces: (Omit<InterfaceStatus, 'enabled'> & { ports: string[] })[];
};

/** The machine's timing hardware. It is looked at only when asked for, and at most once a minute. */
export class NicInventory {
  private selectSources: Survey | undefined;

  constructor(
    private readonly devices: NicDevices,
    private readonly timers: Timers,
  ) {}

  /** `named` are listed even if they cannot stamp, or do not exist. */
  report(named: string[], isEnabled: (port: string) => boolean): HardwareStatus {
    const now = this.timers.elapsed();
    if (this.selectSources?.named !== named.join() || now - this.selectSources.at > KEPT_FOR)
      this.selectSources = {
        at: now,
        named: named.join(),
        ...this.devices.clocks(),
        interfaces: this.list(named),
      };
    const { phcs, pps, interfaces } = this.selectSources;
    return {
      phcs,
      pps,
      interfaces: interfaces.map(({ ports, ...rest }) => ({ ...rest, enabled: ports.some(isEnabled) })),
    };
  }

  forget(): void {
    this.selectSources = undefined;
  }

  private list(named: string[]): Survey['interfaces'] {
    const names = new Set([...allPorts(this.devices).map(({ name }) => name), ...named]);
    return [...names].toSorted().map((name) => {
      const nic = findNic(this.devices, name);
      const ports = nic ? portsOf(this.devices, nic) : [];
      const { phc = null, transmit = false, receiveFilters = [] } = nic ?? {};
      return { name, phc, transmit, receiveFilters, ports: ports.map((port) => port.name) };
    });
  }
}
