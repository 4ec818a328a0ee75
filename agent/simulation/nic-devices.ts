import type { Nic, NicDevices, NicLine, NicStamping } from '../platform/phc.js';
import type { Seconds } from '../shared/time.js';
import { deviceError } from './phc-devices.js';
import type { SimulatedClock } from './simulated-clock.js';
import type { World } from './world.js';

/** A test may change its fields at any time. */
export interface SimulatedNic extends Nic {
  lowerNames: string[];
  byteTime: Seconds;
  stamping: NicStamping;
  /** Setting it up fails as it does without CAP_NET_ADMIN. */
  isForbidden: boolean;
}

/** The interfaces of one simulated machine. They can be set up and tracked, and carry no packets. */
export class SimulatedNicDevices {
  /** As last published. */
  lines: NicLine[] = [];
  private readonly nics = new Map<string, SimulatedNic>();
  private lastIndex = 0;

  constructor(
    readonly world: World,
    readonly clock: SimulatedClock,
  ) {}

  /** With a `phc`, which the machine's PHCs must hold, it stamps everything unless `spec` says otherwise. */
  add(name: string, spec: Partial<SimulatedNic> = {}): SimulatedNic {
    const nic: SimulatedNic = {
      name,
      index: ++this.lastIndex,
      phc: null,
      transmit: Boolean(spec.phc),
      receiveFilters: spec.phc ? ['all', 'ntp', 'ptp', 'none'] : [],
      lowerNames: [],
      byteTime: 8e-9,
      stamping: { transmit: false, filter: 'none' },
      isForbidden: false,
      ...spec,
    };
    this.nics.set(name, nic);
    return nic;
  }

  remove(name: string): void {
    this.nics.delete(name);
  }

  platform(): NicDevices {
    return {
      names: () => [...this.nics.keys()],
      describe: (name) => {
        const { index, phc, transmit, receiveFilters } = this.find(name);
        return { name, index, phc, transmit, receiveFilters };
      },
      lowerNames: ({ name }) => this.find(name).lowerNames,
      byteTime: (name) => this.find(name).byteTime,
      stamping: (name) => this.find(name).stamping,
      enableStamping: (name, filter) => {
        const nic = this.find(name);
        if (nic.isForbidden) throw deviceError('EPERM', 'operation not permitted');
        nic.stamping = { transmit: nic.transmit, filter: filter ?? nic.stamping.filter };
      },
      publish: (lines) => void (this.lines = lines),
      clocks: () => ({ phcs: [], pps: [] }),
    };
  }

  private find(name: string): SimulatedNic {
    const nic = this.nics.get(name);
    if (!nic) throw deviceError('ENODEV', 'no such device');
    return nic;
  }
}
