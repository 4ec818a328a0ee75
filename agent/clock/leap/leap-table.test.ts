import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseLeapList, parseLeapZone, taiOffsetAt } from './leap-table.js';

const list = readFileSync('/usr/share/zoneinfo/leap-seconds.list');
const zone = readFileSync('/usr/share/zoneinfo/right/UTC');
const seconds = (date) => Date.parse(date) / 1000;

test("the system's list and time zone give the same leap seconds", () => {
  const [listed, zoned] = [parseLeapList(list), parseLeapZone(zone)];
  expect(zoned.changes).toEqual(listed.changes.slice(1));
  expect(taiOffsetAt(zoned, seconds('2016-12-31T23:59:59Z'))).toBe(36);
  expect(taiOffsetAt(zoned, seconds('2017-01-01T00:00:00Z'))).toBe(37);
  expect(listed.expires).toBeGreaterThan(seconds('2023-01-01'));
});

test('a published list is held to its hash', () => {
  const sha1 = (data) => createHash('sha1').update(data).digest();
  const text = list.toString();
  const parse = (changed) => () => parseLeapList(Buffer.from(changed), sha1);
  expect(parseLeapList(list, sha1)).toEqual(parseLeapList(list));
  expect(parse(text.replaceAll('\n', '\r\n'))).not.toThrow();
  expect(parse(text.slice(0, text.lastIndexOf('3692217600')))).toThrow('cut short');
  expect(parse(text.replace(/^3692217600.*$/m, '$&\n4007750400 38'))).toThrow('its hash does not match');
  expect(parse('2272060800 10\n2287785600 11\n')).not.toThrow();
});

test('a list reads the same however it was saved', () => {
  const windows = `\uFEFF${list.toString().replaceAll('\n', '\r\n')}`;
  expect(parseLeapList(Buffer.from(windows, 'utf16le'))).toEqual(parseLeapList(list));
});

test.each([
  [() => parseLeapList(Buffer.from('# none\n')), /no leap seconds/],
  [() => parseLeapList(Buffer.from('\n<html>')), /line 2/],
  [() => parseLeapList(Buffer.from('2272060800 10\n2287785600 12')), /not single ones/],
  [() => parseLeapZone(readFileSync('/usr/share/zoneinfo/UTC')), /no leap seconds/],
  [() => parseLeapZone(list), /not a time zone/],
])('a wrong file is refused with its cause (%#)', (parse, cause) => {
  expect(parse).toThrow(cause);
});

function outcomeOf(file) {
  try {
    return `${parseLeapZone(file).changes.length} leaps`;
  } catch (error) {
    return error.message;
  }
}

test('a damaged time zone gives a table or a reason, never a crash', () => {
  fc.assert(
    fc.property(fc.nat(zone.length - 1), fc.nat(255), fc.nat(zone.length), (position, value, length) => {
      expect(outcomeOf(zone.with(position, value))).toMatch(/^(\d+ leaps|its? )/);
      expect(outcomeOf(zone.subarray(0, length))).toMatch(/^(\d+ leaps|its? )/);
    }),
    { seed: 9636, numRuns: 500 },
  );
});
