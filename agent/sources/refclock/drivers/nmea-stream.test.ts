import fc from 'fast-check';
import { expect, test } from 'vitest';
import { instantFromDate, toIsoString } from '../../../shared/time.js';
import { NmeaStream } from './nmea-stream.js';
import { sentence, sentencesAt } from './nmea.fixture.js';

const SEEDED = { seed: 20, numRuns: 300 };
const TYPES = ['RMC', 'GGA', 'GLL', 'ZDA'];
const NOON = '2027-03-01T12:00:00.000Z';

/** A stream that is past its first second, which is never used. */
function listen({ types = [], clock = NOON } = {}) {
  const [times, complaints, timecodes] = [[], [], []];
  const events = { onNonsense: (text) => complaints.push(text), onTimecode: (text) => timecodes.push(text) };
  const stream = new NmeaStream(types, events);
  const feed = (...chunks) => {
    for (const chunk of chunks) {
      const time = stream.add(Buffer.from(chunk, 'latin1'), instantFromDate(new Date(clock)), 0);
      if (time !== undefined) times.push(toIsoString(time));
    }
    return times;
  };
  feed(sentencesAt('2027-03-01T01:02:03Z')[types[0] ?? 'GGA']);
  return { feed, complaints, timecodes };
}

test('reads a sentence as receivers send it, and keeps the position out of the timecode', () => {
  const { feed, timecodes } = listen();
  expect(feed('$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n')).toEqual([
    '2027-03-01T12:35:19.000Z',
  ]);
  expect(timecodes.at(-1)).toBe('$GPGGA,123519,____.___,N,_____.___,E,1,08,0.9,545.4,M,46.9,M,,*__');
});

test('takes the first chosen sentence of each second, and nothing from a backlog', () => {
  const { feed } = listen({ types: ['GLL', 'ZDA'] });
  const at = (second) => sentencesAt(`2027-03-01T12:00:${second}Z`, { talker: 'GN' });
  feed(at('00.1').RMC, at('00.2').ZDA, at('00.3').GLL, at('01').GLL, at('02').GLL + at('03').GLL);
  expect(feed()).toEqual(['2027-03-01T12:00:00.200Z', '2027-03-01T12:00:01.000Z']);
});

test.each([
  [sentence('GPRMC,120000,V,,,,,,,010327,,'), /no fix/],
  [sentence('GPRMC,120000,A,,,,,,,010327,,,S'), /no fix/],
  [sentence('GPGGA,120000,,,,,0'), /no fix/],
  [sentence('GPGGA,120000,,,,,6'), /no fix/],
  [sentence('GPGGA,120000'), /no fix/],
  [sentence('GPGLL,,,,,120000,V'), /no fix/],
  [sentence('GPGLL,,,,,,V') + sentence('GPZDA,120000,01,03,2027,,'), /no fix/],
  [sentence('GPRMC,120000,A,,,,,,,290227,,'), /no valid time or date/],
  [sentence('GPRMC,120060,A,,,,,,,010327,,'), /no valid time or date/],
  [sentence('GPZDA,240000,01,03,2027,,'), /no valid time or date/],
  [sentence('GPZDA,120000,,,,,'), /no valid time or date/],
  ['$GPZDA,120000,01,03,2027,,\r\n', /checksum/],
  [sentence('PGRMC,120000,A,,,,,,,010327,,'), /^$/],
  ['x'.repeat(5000) + sentencesAt(NOON).RMC, /^$/],
])('refuses case %#', (text, complaint) => {
  const { feed, complaints } = listen();
  expect(feed(text)).toEqual([]);
  expect(complaints.at(-1) ?? '').toMatch(complaint);
  expect(feed(sentencesAt(NOON).RMC)).toEqual([NOON]);
});

test.each([
  ['2007-07-16', '2027-03-01'],
  ['1987-11-30', '2027-03-01'],
  ['2079-12-31', '2079-12-31'],
])('%s means %s, whatever the system clock says', (shown, meant) => {
  for (const type of ['RMC', 'ZDA'])
    expect(listen({ clock: '1970-01-01' }).feed(sentencesAt(`${shown}T12:00:00Z`)[type])).toEqual([
      `${meant}T12:00:00.000Z`,
    ]);
});

test('a sentence without a date takes the nearest day, by the receiver if it has told one', () => {
  const [before, leap, after] = ['2026-12-31T23:59:59Z', '2026-12-31T23:59:60Z', '2027-01-01T00:00:00Z'].map(
    (iso) => sentencesAt(iso),
  );
  const both = ['2026-12-31T23:59:59.000Z', '2027-01-01T00:00:00.000Z'];
  for (const clock of ['2026-12-31T13:00Z', '2027-01-01T11:00Z'])
    expect(listen({ clock }).feed(before.GGA, leap.GGA, after.GGA)).toEqual(both);
  expect(
    listen({ types: ['GGA'], clock: '1970-01-01' }).feed(
      before.RMC,
      before.GGA,
      leap.RMC,
      leap.GGA,
      after.GGA,
    ),
  ).toEqual(both);
});

test('any time comes through, after any junk and cut anywhere', () => {
  const date = fc.date({ min: new Date('2025-01-02'), max: new Date('2079-12-30'), noInvalidDate: true });
  const junk = fc.uint8Array({ maxLength: 200 }).map((bytes) => Buffer.from(bytes).toString('latin1'));
  const talker = fc.constantFrom('GP', 'GN', 'GL', 'GA', 'BD');
  const property = fc.property(
    date,
    fc.constantFrom(...TYPES),
    talker,
    junk,
    fc.nat(250),
    (time, type, from, noise, cut) => {
      const iso = time.toISOString();
      const text = noise + sentencesAt(iso, { talker: from })[type];
      expect(listen({ clock: iso }).feed(text.slice(0, cut), text.slice(cut))).toEqual([iso]);
    },
  );
  fc.assert(property, SEEDED);
});

test('one wrong byte never gives a wrong time', () => {
  const property = fc.property(fc.constantFrom(...TYPES), fc.nat(), fc.nat(255), (type, place, byte) => {
    const data = Buffer.from(sentencesAt(NOON)[type]);
    data[place % data.length] = byte;
    expect([[], [NOON]]).toContainEqual(listen().feed(data.toString('latin1')));
  });
  fc.assert(property, SEEDED);
});

test('any fields under a right checksum are survived, and the timecode stays printable', () => {
  const field = fc.oneof(
    fc.string({ unit: 'binary-ascii' }),
    fc.stringMatching(/^\d{0,6}$/),
    fc.constantFrom('A', '120000.'),
  );
  const property = fc.property(
    fc.constantFrom(...TYPES),
    fc.array(field, { maxLength: 14 }),
    (type, fields) => {
      const { feed, timecodes } = listen();
      expect(feed(sentence(`GP${type},${fields.join()}`)).length).toBeLessThan(2);
      expect(timecodes.join()).toMatch(/^[ !#-[\]-~]*$/);
    },
  );
  fc.assert(property, SEEDED);
});
