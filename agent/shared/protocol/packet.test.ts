import fc from 'fast-check';
import { expect, test } from 'vitest';
import { instantFromDate, plus } from '../time.js';
import { decodePacket, encodePacket } from './packet.js';
import { kissCodeOf, referenceIdOf } from './reference-id.js';
import { fromNtpTimestamp, toNtpTimestamp } from './timestamp.js';

const SEEDED = { seed: 5905, numRuns: 1000 };
const u32 = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const u64 = fc.bigInt({ min: 0n, max: 2n ** 64n - 1n });
const i8 = fc.integer({ min: -128, max: 127 });
const words = (least, most) =>
  fc
    .integer({ min: least, max: most })
    .chain((count) => fc.uint8Array({ minLength: 4 * count, maxLength: 4 * count }));

const packets = fc
  .record({
    leap: fc.integer({ min: 0, max: 3 }),
    version: fc.integer({ min: 1, max: 4 }),
    mode: fc.integer({ min: 0, max: 7 }),
    stratum: fc.integer({ min: 0, max: 255 }),
    poll: i8,
    precision: i8,
    rootDelay: u32.map((units) => units / 65_536),
    rootDispersion: u32.map((units) => units / 65_536),
    referenceId: u32,
    referenceTime: u64,
    originTime: u64,
    receiveTime: u64,
    transmitTime: u64,
    extensions: fc.array(fc.record({ type: fc.integer({ min: 0, max: 65_535 }), body: words(6, 30) }), {
      maxLength: 3,
    }),
    mac: fc.option(fc.record({ keyId: u32, digest: words(4, 5) }), { nil: undefined }),
  })
  .map((packet) => ({ ...packet, extensions: packet.version === 4 ? packet.extensions : [] }));

test('every packet survives encoding', () => {
  fc.assert(
    fc.property(packets, (packet) => {
      expect(decodePacket(encodePacket(packet))).toEqual(packet);
    }),
    SEEDED,
  );
});

test('a damaged packet is refused, or encodes to the same bytes', () => {
  const outcomes = new Set();
  fc.assert(
    fc.property(packets, fc.nat(), fc.nat(255), fc.nat(12), (packet, position, value, cut) => {
      const whole = encodePacket(packet);
      whole[position % whole.length] = value;
      const data = whole.slice(0, whole.length - cut);
      const decoded = decodePacket(data);
      outcomes.add(decoded === undefined);
      expect(decoded ? encodePacket(decoded) : data).toEqual(data);
    }),
    SEEDED,
  );
  expect(outcomes.size).toBe(2);
});

test('the fields lie where RFC 5905 puts them', () => {
  const hex =
    '64 02 06 e9 00008000 00014000 c0000201 0000000100000002 0000000300000004 0000000500000006 0000000700000008';
  expect(decodePacket(Buffer.from(hex.replaceAll(' ', ''), 'hex'))).toEqual({
    leap: 1,
    version: 4,
    mode: 4,
    stratum: 2,
    poll: 6,
    precision: -23,
    rootDelay: 0.5,
    rootDispersion: 1.25,
    referenceId: referenceIdOf('192.0.2.1'),
    referenceTime: 0x1_00000002n,
    originTime: 0x3_00000004n,
    receiveTime: 0x5_00000006n,
    transmitTime: 0x7_00000008n,
    extensions: [],
    mac: undefined,
  });
});

test('an instant survives to the nanosecond, in either era and from a clock that is decades off', () => {
  const [from, to] = ['1970-01-01', '2093-01-01'].map((day) => instantFromDate(new Date(day)));
  fc.assert(
    fc.property(fc.bigInt({ min: from, max: to }), fc.integer({ min: -2e9, max: 2e9 }), (time, error) => {
      expect(fromNtpTimestamp(toNtpTimestamp(time), plus(time, error))).toBe(time);
    }),
    SEEDED,
  );
});

test('the era wraps on 7 February 2036', () => {
  const wrap = instantFromDate(new Date('2036-02-07T06:28:16Z'));
  expect(toNtpTimestamp(plus(wrap, 0.5))).toBe(0x80000000n);
  expect(toNtpTimestamp(plus(wrap, -1))).toBe(0xffffffff_00000000n);
});

test('reference ids', () => {
  expect(referenceIdOf('::1')).toBe(0xcf404dc8);
  expect(kissCodeOf(0x52415445)).toBe('RATE');
  expect(kissCodeOf(0x1b5b3241)).toBeUndefined();
});
