import type {
  ByteStream,
  PpsDevice,
  RefclockDevices,
  SampleSocket,
  StreamEvents,
  TimeSegment,
} from '../platform/refclocks.js';
import { type Instant, minus, plus, type Rate, type Seconds } from '../shared/time.js';
import { deviceError } from './phc-devices.js';
import { SeededRandom } from './seeded-random.js';
import type { SimulatedClock } from './simulated-clock.js';
import type { World } from './world.js';

/** A receiver that reports at each multiple of `interval` in true time. A test may change it at any time. */
export interface Receiver {
  /** How far its time is ahead. */
  offset: Seconds;
  /** Positive is fast. */
  frequency: Rate;
  /** The standard deviation of a report. */
  noise: Seconds;
  interval: Seconds;
  leap: number;
  /** For a socket: it sends pulses. */
  pulse: boolean;
  /** For a PPS device: from the rising to the falling edge. */
  width: Seconds;
  isSilent: boolean;
}

type Report = NonNullable<ReturnType<TimeSegment['take']>>;
type Pulse = ReturnType<PpsDevice['latest']>;

/** A SOCK sample, as a 64-bit little-endian machine lays it out. */
function encodeSockSample(system: Instant, offset: Seconds, pulse: boolean, leap: number): Uint8Array {
  const data = Buffer.alloc(40);
  data.writeBigInt64LE(system / 1_000_000_000n, 0);
  data.writeBigInt64LE((system % 1_000_000_000n) / 1000n, 8);
  data.writeDoubleLE(offset, 16);
  data.writeInt32LE(Number(pulse), 24);
  data.writeInt32LE(leap, 28);
  data.writeInt32LE(0x534f434b, 36);
  return data;
}

/** The sample sockets, segments and PPS devices of one simulated machine, and the receivers behind them. */
export class SimulatedRefclockDevices {
  /** The paths and units that the daemon has no right to open. */
  readonly forbidden = new Set<string | number>();
  readonly sockets = new Map<string, (data: Uint8Array) => void>();
  /** Those who have each serial port, or each server's `address:port`, open. */
  private readonly streams = new Map<string, Set<StreamEvents>>();
  private readonly segments = new Map<number, Report>();
  private readonly pulses = new Map<string, Record<'assert' | 'clear', Pulse>>();
  /** Not split from the world's, which would change every other stream. */
  private readonly random = new SeededRandom(1575);

  constructor(
    readonly world: World,
    readonly clock: SimulatedClock,
  ) {}

  feedSocket(path: string, spec: Partial<Receiver> = {}): Receiver {
    return this.run(spec, ({ system, reference, leap }, { pulse }) => {
      const offset = minus(reference, system);
      this.sockets.get(path)?.(encodeSockSample(system, pulse ? -offset % 1 : offset, pulse, leap));
    });
  }

  feedSegment(unit: number, spec: Partial<Receiver> = {}): Receiver {
    return this.run(spec, (report) => this.segments.set(unit, report));
  }

  /** A receiver that is ahead has its pulses stamped early. */
  addPps(path: string, spec: Partial<Receiver> = {}): Receiver {
    const device: Record<'assert' | 'clear', Pulse> = { assert: undefined, clear: undefined };
    this.pulses.set(path, device);
    let sequence = 0;
    return this.run(spec, ({ system, reference }, { width }) => {
      const stamp = plus(system, -minus(reference, this.world.now()));
      const pulse = { sequence: ++sequence, system: stamp };
      const rise = Math.max(0, minus(stamp, system)) + 1e-4;
      this.world.after(rise, () => (device.assert = pulse));
      this.world.after(rise + width, () => (device.clear = { ...pulse, system: plus(stamp, width) }));
    });
  }

  removePps(path: string): void {
    this.pulses.delete(path);
  }

  /** Adds a serial port, or a server at `address:port`. The function returned sends to whoever has it open. */
  addStream(name: string): (text: string) => void {
    const readers = new Set<StreamEvents>();
    this.streams.set(name, readers);
    return (text) => readers.forEach((reader) => reader.onData(Buffer.from(text, 'latin1')));
  }

  removeStream(name: string): void {
    const readers = this.streams.get(name);
    this.streams.delete(name);
    for (const reader of readers ?? []) reader.onError(deviceError('ENODEV', 'it was removed'));
  }

  platform(): RefclockDevices {
    return {
      listen: (path, onDatagram) => this.listen(path, onDatagram),
      attachSegment: (unit) => this.attach(unit),
      openPps: (path, edge) => this.openPps(path, edge),
      openSerial: (path, _baud, events) => this.openStream(path, events),
      connect: ({ address, port }, _request, events) => this.connect(`${address}:${port}`, events),
    };
  }

  private run(spec: Partial<Receiver>, deliver: (report: Report, receiver: Receiver) => void): Receiver {
    const usual = { offset: 0, frequency: 0, noise: 1e-6, interval: 1, leap: 0, pulse: false, width: 0.1 };
    const receiver = { ...usual, isSilent: false, ...spec };
    const wait = (): void => {
      const { interval } = receiver;
      const due = (Math.floor(this.world.elapsed / interval + 1e-6) + 1) * interval;
      this.world.after(due - this.world.elapsed, () => {
        wait();
        receiver.offset += receiver.frequency * interval;
        const reference = plus(this.world.now(), receiver.offset + this.random.normal(receiver.noise));
        if (!receiver.isSilent)
          deliver({ system: this.clock.now(), reference, leap: receiver.leap }, receiver);
      });
    };
    wait();
    return receiver;
  }

  private permit(name: string | number): void {
    if (this.forbidden.has(name)) throw deviceError('EACCES', 'permission denied');
  }

  private listen(path: string, onDatagram: (data: Uint8Array) => void): SampleSocket {
    this.permit(path);
    if (this.sockets.has(path)) throw deviceError('EADDRINUSE', 'another program has that socket');
    this.sockets.set(path, onDatagram);
    const isOurs = (): boolean => this.sockets.get(path) === onDatagram;
    return {
      check() {
        if (!isOurs()) throw deviceError('ENOENT', 'it was removed');
      },
      close: () => {
        if (isOurs()) this.sockets.delete(path);
      },
    };
  }

  private openStream(name: string, events: StreamEvents): ByteStream {
    const readers = this.streams.get(name);
    if (!readers) throw deviceError('ENOENT', 'no such file or directory');
    this.permit(name);
    readers.add(events);
    return { close: () => void readers.delete(events) };
  }

  private connect(name: string, events: StreamEvents): ByteStream {
    if (this.streams.has(name)) return this.openStream(name, events);
    let isOpen = true;
    this.world.after(1e-4, () => {
      if (isOpen) events.onError(deviceError('ECONNREFUSED', 'connection refused'));
    });
    return { close: () => void (isOpen = false) };
  }

  private attach(unit: number): TimeSegment {
    this.permit(unit);
    return {
      take: () => {
        const report = this.segments.get(unit);
        this.segments.delete(unit);
        return report;
      },
      close: () => undefined,
    };
  }

  private openPps(path: string, edge: 'assert' | 'clear'): PpsDevice {
    const device = this.pulses.get(path);
    if (!device) throw deviceError('ENOENT', 'no such file or directory');
    this.permit(path);
    return {
      latest: () => {
        if (this.pulses.get(path) !== device) throw deviceError('ENOENT', 'it was removed');
        return device[edge];
      },
      close: () => undefined,
    };
  }
}
