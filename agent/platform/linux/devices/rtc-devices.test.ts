import { afterEach, expect, test, vi } from 'vitest';
import { instantFromDate, toIsoString } from '../../../shared/time.js';
import { createRtcDevices } from './rtc-devices.js';

// Only a guest's RTC is ever opened: see test/guest/rtc.test.ts.
const devices = createRtcDevices();
afterEach(() => vi.unstubAllEnvs());

test.each([
  ['Europe/Berlin', '2027-01-10T12:00:00.250Z', '2027-01-10T13:00:00.250Z'],
  ['Europe/Berlin', '2027-03-28T00:59:59.000Z', '2027-03-28T01:59:59.000Z'],
  ['Europe/Berlin', '2027-03-28T01:00:00.000Z', '2027-03-28T03:00:00.000Z'],
  ['America/St_Johns', '2027-07-01T01:00:00.000Z', '2027-06-30T22:30:00.000Z'],
])('in %s at %s, an RTC on local time shows %s', (zone, utc, face) => {
  vi.stubEnv('TZ', zone);
  expect(toIsoString(devices.utcToLocal(instantFromDate(new Date(utc))))).toBe(face);
  expect(toIsoString(devices.localToUtc(instantFromDate(new Date(face))))).toBe(utc);
});

test.each([
  ['/dev/null', 'ENOTTY'],
  [import.meta.filename, 'ENOTTY'],
  ['/no/such/rtc', 'ENOENT'],
])('%s is refused with %s', (path, code) => {
  expect(() => devices.open(path)).toThrow(expect.objectContaining({ code }));
});
