import { expect, test } from 'vitest';
import { isContradicted } from './outliers.js';

const LIMITS = { maxClockError: 1e-6, minDistance: 0 };
const reading = (offset, newestAge = 0) => ({ offset, newestAge, steadyDistance: 1e-5, error: 0 });

test('it takes more than half of the witnesses, the suspect among them', () => {
  const [suspect, honest] = [reading(1e-4), reading(0)];
  expect(isContradicted(suspect, [suspect, honest], LIMITS, false)).toBe(false);
  expect(isContradicted(suspect, [suspect, honest, honest], LIMITS, false)).toBe(true);
  expect(isContradicted(honest, [suspect, honest, honest], LIMITS, false)).toBe(false);
});

test('a source in use is allowed what the oscillator may have done since the witnesses last looked', () => {
  const older = [reading(0, 200), reading(0, 200)];
  expect(isContradicted(reading(1e-4), older, LIMITS, true)).toBe(false);
  expect(isContradicted(reading(1e-4), older, LIMITS, false)).toBe(true);
  expect(isContradicted(reading(3e-4), older, LIMITS, true)).toBe(true);
  expect(isContradicted(reading(1e-4, 200), older, LIMITS, true)).toBe(true);
});

test("ntpd's mindist widens every interval", () => {
  const limits = { ...LIMITS, minDistance: 1e-3 };
  expect(isContradicted(reading(1e-3), [reading(0), reading(0)], limits, false)).toBe(false);
});
