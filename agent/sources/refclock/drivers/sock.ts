import { endianness } from 'node:os';
import { instant, plus } from '../../../shared/time.js';
import type { Driver, DriverSettings, RefclockReading } from './driver.js';

const MAGIC = 0x534f434b;
/** With 64-bit and 32-bit seconds. The fields after the time take the last 24 bytes of both. */
const LENGTHS = new Set([40, 32]);
const IS_LITTLE_ENDIAN = endianness() === 'LE';

/** Samples that another program, such as gpsd, sends to a socket of ours. */
export function sockDriver({ path }: DriverSettings<'SOCK'>): Driver {
  return {
    name: path,
    key: `SOCK ${path}`,
    open({ platform }, events) {
      const socket = platform.devices.refclock.listen(path, (data) => {
        const reading = decode(data);
        if (typeof reading === 'string') events.onNonsense(reading);
        else events.onReading(reading);
      });
      return { poll: () => socket.check(), close: () => socket.close() };
    },
  };
}

function decode(data: Uint8Array): RefclockReading | string {
  if (!LENGTHS.has(data.length)) return `it sent ${data.length} bytes, and a sample has 40`;
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  const rest = data.length - 24;
  const integer = (at: number): number => view.getInt32(at, IS_LITTLE_ENDIAN);
  const long = (at: number): bigint =>
    rest === 16 ? view.getBigInt64(at, IS_LITTLE_ENDIAN) : BigInt(integer(at));
  if (integer(rest + 20) !== MAGIC) return 'it sent a sample with the wrong magic number';
  const offset = view.getFloat64(rest, IS_LITTLE_ENDIAN);
  if (!(Math.abs(offset) < 2 ** 32)) return `it sent an offset of ${offset} s`;
  const system = instant(long(0) * 1_000_000_000n + long(rest / 2) * 1000n);
  // A pulse's offset has the opposite sign.
  return integer(rest + 8) === 0
    ? { system, reference: plus(system, offset), isPulse: false, leap: integer(rest + 12) }
    : { system, reference: plus(system, -offset), isPulse: true };
}
