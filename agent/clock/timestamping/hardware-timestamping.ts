import type { NicDevices } from '../../platform/phc.js';
import type { Timer } from '../../platform/platform.js';
import type { Config } from '../../shared/config/model/model.js';
import type { HardwareTimestampingConfig } from '../../shared/config/model/model-hardware.js';
import { describeError } from '../../shared/log.js';
import type { HardwareStatus } from '../../shared/node/hardware-status.js';
import type { Seconds } from '../../shared/time.js';
import type { SideJob, SideJobContext } from '../discipline/side-job.js';
import { NicInventory } from './inventory.js';
import { defaultFilter } from './nic-setup.js';
import { choosePorts, type Port } from './ports.js';
import { TrackedPort } from './tracked-port.js';

/** How often interfaces are looked for, and their settings checked. */
const REVIEW_INTERVAL: Record<'troubled' | 'calm', Seconds> = { troubled: 2, calm: 16 };

/** Keeps `hwtimestamp` in effect on the interfaces that exist, and tells the sockets how their clocks run. */
export class HardwareTimestamper implements SideJob {
  private readonly devices: NicDevices;
  private readonly inventory: NicInventory;
  private readonly ports = new Map<string, TrackedPort>();
  private directives: HardwareTimestampingConfig[] = [];
  private usesPtp = false;
  /** Causes, by the name of the interface. */
  private faults = new Map<string, string>();
  private enabled: string[] = [];
  private timer: Timer | undefined;

  constructor(private readonly context: SideJobContext) {
    this.devices = context.platform.devices.nic;
    this.inventory = new NicInventory(this.devices, context.platform.timers);
  }

  configure({ hardwareTimestamping, ptp }: Config): void {
    if (hardwareTimestamping.length === 0) return this.stop();
    this.directives = hardwareTimestamping;
    this.usesPtp = ptp !== undefined;
    this.context.timekeeper.discipline.oscillator.watchers.add(this.publish);
    this.review();
  }

  status(): HardwareStatus {
    const named = this.directives.map((directive) => directive.interface).filter((name) => name !== '*');
    return this.inventory.report(named, (name) => this.enabled.includes(name));
  }

  problems(): string[] {
    return [...this.faults].map(([name, cause]) => describeFault(name, cause));
  }

  /** The NICs stay as they are, since another program may have come to rely on that. */
  stop(): void {
    if (this.directives.length === 0) return;
    this.directives = [];
    this.timer?.cancel();
    this.context.timekeeper.discipline.oscillator.watchers.delete(this.publish);
    for (const name of this.ports.keys()) this.drop(name);
    this.faults.clear();
    this.enabled = [];
    this.publish();
  }

  private readonly publish = (): void => {
    this.devices.publish([...this.ports.values()].flatMap((port) => port.line() ?? []));
  };

  private review(): void {
    const { chosen, faults } = choosePorts(this.devices, this.directives);
    for (const [name, { port, isGone }] of this.ports) {
      const found = chosen.get(name)?.port;
      if (isGone || found?.index !== port.index || found.phc !== port.phc) this.drop(name);
    }
    for (const [name, { port, directive }] of chosen) {
      const fault = this.enable(port, directive);
      if (fault !== undefined) faults.set(name, fault);
    }
    this.noteChanges(faults);
    this.publish();
    this.timer?.cancel();
    const interval = REVIEW_INTERVAL[faults.size > 0 ? 'troubled' : 'calm'];
    this.timer = this.context.platform.timers.after(interval, () => this.review());
  }

  /** Returns what is wrong, if anything. */
  private enable(port: Port, directive: HardwareTimestampingConfig): string | undefined {
    let tracked = this.ports.get(port.name);
    try {
      tracked ??= new TrackedPort(this.context, port, directive, () => this.noteReading(port.name));
    } catch (error) {
      return `could not open its clock: ${describeError(error)}`;
    }
    this.ports.set(port.name, tracked);
    tracked.setUp(directive, directive.receiveFilter ?? defaultFilter(port, this.usesPtp));
    return tracked.problem;
  }

  private noteReading(name: string): void {
    if (this.ports.get(name)?.problem === this.faults.get(name)) this.publish();
    else this.review();
  }

  private noteChanges(faults: Map<string, string>): void {
    const { log } = this.context;
    const enabled = [...this.ports].flatMap(([name, port]) => (port.isEnabled ? [name] : []));
    for (const name of enabled) {
      if (!this.enabled.includes(name)) log.info(`Enabled hardware timestamping on ${name}`);
    }
    for (const [name, cause] of faults) {
      if (this.faults.get(name) !== cause) log.warn(describeFault(name, cause));
    }
    if (enabled.join() !== this.enabled.join()) this.inventory.forget();
    this.enabled = enabled;
    this.faults = faults;
  }

  private drop(name: string): void {
    this.ports.get(name)?.stop();
    this.ports.delete(name);
  }
}

function describeFault(name: string, cause: string): string {
  return `Hardware timestamping on ${name}: ${cause} (kernel timestamps serve meanwhile)`;
}
