import { createConnection } from 'node:net';
import { loadAddon } from '../../../../native/addon.js';
import type { NativeSegmentTime } from '../../../../native/refclock-api.js';
import type { Endpoint } from '../../../shared/endpoint.js';
import { instant, type Instant } from '../../../shared/time.js';
import type {
  ByteStream,
  PpsDevice,
  RefclockDevices,
  SampleSocket,
  StreamEvents,
  TimeSegment,
} from '../../refclocks.js';
import { bindLocalSocket } from './local-socket.js';
import { failure } from './failure.js';
import { watchIdentity } from './file-identity.js';

/** Whoever can write to the socket can set the clock. */
const SOCKET_MODE = 0o600;

export function createRefclockDevices(): RefclockDevices {
  return { listen, attachSegment, openPps, openSerial, connect };
}

function removed(): Error {
  return failure('ENOENT', 'it was removed');
}

function listen(path: string, onDatagram: (data: Uint8Array) => void): SampleSocket {
  const socket = bindLocalSocket(path, SOCKET_MODE, onDatagram);
  return {
    check() {
      if (socket.isUnlinked()) throw removed();
    },
    close: () => socket.close(),
  };
}

function attachSegment(unit: number, permissions: number): TimeSegment {
  const segment = new (loadAddon().TimeSegment)(unit, permissions);
  return {
    take() {
      const sample = segment.take();
      if (!sample) return undefined;
      const { reference, system, leap } = sample;
      // Old writers leave the nanoseconds unset.
      const isFine = [reference, system].every(
        ({ nanoseconds, microseconds }) => Math.floor(nanoseconds / 1000) === microseconds,
      );
      const read = ({ seconds, microseconds, nanoseconds }: NativeSegmentTime): Instant =>
        instant(seconds * 1_000_000_000n + BigInt(isFine ? nanoseconds : microseconds * 1000));
      return { reference: read(reference), system: read(system), leap };
    },
    close: () => segment.close(),
  };
}

function openPps(path: string, edge: 'assert' | 'clear'): PpsDevice {
  const isRemoved = watchIdentity(path);
  const device = new (loadAddon().PpsDevice)(path, edge);
  return {
    latest() {
      // The kernel goes on answering for a device that is gone.
      if (isRemoved()) throw removed();
      const { sequence, time } = device.latest();
      return time === 0n ? undefined : { sequence, system: instant(time) };
    },
    close: () => device.close(),
  };
}

function openSerial(path: string, baud: number, events: StreamEvents): ByteStream {
  const port = new (loadAddon().SerialPort)(path, baud, () => {
    let data: Uint8Array;
    try {
      data = port.read();
    } catch (error) {
      return events.onError(error);
    }
    if (data.length > 0) events.onData(data);
  });
  return { close: () => port.close() };
}

function connect({ address, port }: Endpoint, request: string, events: StreamEvents): ByteStream {
  const socket = createConnection({ host: address, port });
  let isOpen = true;
  const fail = (error: unknown): void => {
    if (isOpen) events.onError(error);
  };
  socket.on('data', (data: Buffer) => events.onData(data));
  socket.on('error', fail);
  socket.on('end', () => fail(failure('ECONNRESET', 'it hung up')));
  socket.write(request);
  return {
    close() {
      isOpen = false;
      socket.destroy();
    },
  };
}
