import type { Oscillator } from '../../clock/discipline/oscillator.js';
import { describeError, errorCode } from '../../shared/log.js';
import type { Seconds } from '../../shared/time.js';
import type { SourceContext } from '../model/context.js';
import type { Driver, DriverEvents, DriverHost, OpenDriver, RefclockReading } from './drivers/driver.js';

const RETRY: Seconds = 2;

const GONE = new Set(['ENOENT', 'ENODEV', 'ENXIO', 'ECONNREFUSED', 'ECONNRESET']);
const CAUSES: Record<string, string> = {
  ENOENT: 'no such file or directory',
  ENODEV: 'there is no such device',
  ENXIO: 'there is no such device',
  EACCES: 'permission denied',
  EPERM: 'the operation is not permitted',
  EBUSY: 'another program has it open',
  ENOTTY: 'it is not that kind of device',
  ECONNREFUSED: 'nothing listens on its port',
  ECONNRESET: 'it closed the connection',
};

export type DeviceListener = Pick<DriverEvents, 'onReading' | 'onNonsense' | 'onTimecode'>;

/** Each daemon's open devices. A simulation has many daemons, and each has one oscillator. */
const DAEMONS = new WeakMap<Oscillator, { host: DriverHost; devices: Map<string, SharedDevice> }>();

/**
 * A device that stays open while any source listens, and is opened again when it fails. A source on trial
 * shares it with the running one: a socket or an RTC has one owner, and a segment gives each sample once.
 */
export class SharedDevice {
  private lastTrouble: string | undefined;
  /** The kind of trouble that the log knows of. */
  private logged: string | undefined;
  private readonly loggedNonsense = new Set<string | undefined>();
  private opened: OpenDriver | undefined;
  private triedAt: Seconds = -Infinity;
  private readonly listeners = new Set<DeviceListener>();

  private constructor(
    readonly host: DriverHost,
    private readonly driver: Driver,
    private readonly context: SourceContext,
    private readonly onUnused: () => void,
  ) {}

  /** Tries to open it at once, if nobody has. */
  static join(context: SourceContext, driver: Driver, listener: DeviceListener): SharedDevice {
    const {
      platform,
      clock: { oscillator },
    } = context;
    const daemon = DAEMONS.get(oscillator) ?? {
      host: { platform, oscillator, claims: new Set<string>() },
      devices: new Map<string, SharedDevice>(),
    };
    DAEMONS.set(oscillator, daemon);
    const { host, devices } = daemon;
    const device =
      devices.get(driver.key) ?? new SharedDevice(host, driver, context, () => devices.delete(driver.key));
    devices.set(driver.key, device);
    device.listeners.add(listener);
    if (!device.opened) device.open();
    return device;
  }

  /** Why it is not open, as a clause. */
  get trouble(): string | undefined {
    return this.opened && !this.opened.isConnecting ? undefined : this.lastTrouble;
  }

  leave(listener: DeviceListener): void {
    if (!this.listeners.delete(listener) || this.listeners.size > 0) return;
    this.close();
    this.onUnused();
  }

  poll(): void {
    if (!this.opened && this.host.platform.timers.elapsed() - this.triedAt >= RETRY) this.open();
    try {
      this.opened?.poll?.();
    } catch (error) {
      this.lose(error);
    }
  }

  private open(): void {
    this.triedAt = this.host.platform.timers.elapsed();
    try {
      this.opened = this.driver.open(this.host, {
        onReading: (reading) => this.share(reading),
        onNonsense: (complaint, kind) => this.shareNonsense(complaint, kind),
        onTimecode: (text) => this.listeners.forEach((listener) => listener.onTimecode(text)),
        onError: (error) => this.lose(error),
      });
    } catch (error) {
      this.complain(`${this.driver.name} cannot be opened`, error);
    }
  }

  /** A device counts as back once it gives a reading, so that one which opens and then fails is logged once. */
  private share(reading: RefclockReading): void {
    if (this.logged !== undefined) this.context.log.info(`Reference clock ${this.driver.name} works now`);
    this.logged = undefined;
    for (const listener of this.listeners) listener.onReading(reading);
  }

  private shareNonsense(complaint: string, kind: string | undefined): void {
    if (!this.loggedNonsense.has(kind))
      this.context.log.warn(`Reference clock ${this.driver.name}: ${complaint}`);
    this.loggedNonsense.add(kind);
    for (const listener of this.listeners) listener.onNonsense(complaint);
  }

  private lose(error: unknown): void {
    if (!this.opened) return;
    const event = this.opened.isConnecting ? 'cannot be opened' : 'is lost';
    this.close();
    this.complain(`${this.driver.name} ${event}`, error);
  }

  private complain(event: string, error: unknown): void {
    const cause = CAUSES[errorCode(error) ?? ''] ?? describeError(error);
    this.lastTrouble = `${event}: ${cause}`;
    // Losing a device and then not finding it is one event.
    const kind = GONE.has(errorCode(error) ?? '') ? 'gone' : cause;
    if (kind !== this.logged)
      this.context.log.warn(`Reference clock ${this.lastTrouble}. It will be tried again`);
    this.logged = kind;
  }

  private close(): void {
    const { opened } = this;
    this.opened = undefined;
    try {
      opened?.close();
    } catch (error) {
      this.context.log.debug(`Could not close ${this.driver.name}: ${describeError(error)}`);
    }
  }
}
