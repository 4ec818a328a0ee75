import { expect, test } from 'vitest';
import { sockDriver } from './sock.js';

test.each([
  [0, { reference: 1_800_000_001_623_456_000n, isPulse: false, leap: 1 }],
  [1, { reference: 1_799_999_998_623_456_000n, isPulse: true }],
])('reads a sample with 32-bit seconds and the pulse flag %d', (pulse, expected) => {
  const data = Buffer.alloc(32);
  data.writeInt32LE(1_800_000_000, 0);
  data.writeInt32LE(123_456, 4);
  data.writeDoubleLE(1.5, 8);
  data.writeInt32LE(pulse, 16);
  data.writeInt32LE(1, 20);
  data.writeInt32LE(0x534f434b, 28);
  const readings = [];
  const refclock = { listen: (_path, onDatagram) => onDatagram(data) };
  sockDriver({ path: '/run/gps.sock' }).open(
    { platform: { devices: { refclock } } },
    { onReading: (reading) => readings.push(reading) },
  );
  expect(readings).toEqual([{ system: 1_800_000_000_123_456_000n, ...expected }]);
});
