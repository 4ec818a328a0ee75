import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseRecord, watchRequest } from './gpsd-record.js';
import { LineSplitter } from './lines.js';

const SEEDED = { seed: 46, numRuns: 300 };
const device = '/dev/gps0';
const PULSE = {
  class: 'PPS',
  device,
  real_sec: 1_800_000_000,
  real_nsec: 0,
  clock_sec: 1_799_999_999,
  clock_nsec: 999_999_999,
};
const parse = (fields) => parseRecord(JSON.stringify(fields), device);

test.each([
  [PULSE, { kind: 'pulse', reference: 1_800_000_000_000_000_000n, system: 1_799_999_999_999_999_999n }],
  [
    { ...PULSE, class: 'TOFF' },
    { kind: 'sentence', text: 'TOFF 2027-01-15T08:00:00.000Z' },
  ],
  [{ ...PULSE, device: '/dev/gps1' }, { kind: 'other' }],
  [{ ...PULSE, real_nsec: 1e9 }, { kind: 'nonsense' }],
  [{ class: 'TPV', device, mode: 2, time: '2027-01-15T08:00:00.000Z' }, { hasFix: true }],
  [{ class: 'TPV', device, mode: 1, time: '2027-01-15T08:00:00.000Z' }, { hasFix: false }],
  [{ class: 'TPV', device, mode: 3 }, { hasFix: false }],
  [{ class: 'DEVICE', path: device, activated: 0 }, { kind: 'removal' }],
  [
    { class: 'ERROR', message: 'a\nb' },
    { kind: 'failure', complaint: 'gpsd says "a?b"' },
  ],
  [null, { kind: 'nonsense' }],
])('reads %j', (fields, record) => {
  expect(parse(fields)).toMatchObject(record);
});

test('a path cannot break out of the request', () => {
  expect(watchRequest('a"\n')).toBe('?WATCH={"device":"a\\"\\n","enable":true,"json":true,"pps":true};\n');
});

test('whatever a field holds, a pulse has whole and possible times', () => {
  const value = fc.oneof(fc.jsonValue(), fc.double(), fc.maxSafeInteger(), fc.nat());
  const property = fc.property(fc.constantFrom(...Object.keys(PULSE)), value, (name, held) => {
    const fields = { ...PULSE, [name]: held };
    const { kind, reference, system } = parse(fields);
    const read =
      kind === 'pulse'
        ? [reference, system].flatMap((time) => [time / 10n ** 9n, time % 10n ** 9n].map(Number))
        : [];
    expect([
      [],
      [fields.real_sec, fields.real_nsec, fields.clock_sec, fields.clock_nsec].map((each) =>
        JSON.parse(JSON.stringify(each)),
      ),
    ]).toContainEqual(read);
  });
  fc.assert(property, SEEDED);
});

test('lines come out the same however they are cut, without the overlong ones', () => {
  const property = fc.property(
    fc.array(fc.string({ maxLength: 12 })),
    fc.integer({ min: 1, max: 20 }),
    (lines, size) => {
      const [data, splitter, found] = [Buffer.from(`${lines.join('\r\n')}\n`), new LineSplitter(6), []];
      for (let at = 0; at < data.length; at += size)
        found.push(...splitter.add(data.subarray(at, at + size)));
      expect(found).toEqual(lines.filter(({ length }) => length > 0 && length <= 6));
    },
  );
  fc.assert(property, SEEDED);
});
