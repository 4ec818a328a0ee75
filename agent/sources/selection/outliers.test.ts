import { expect, test } from 'vitest';
import { inlierTest, isContradicted } from './outliers.js';

/** `then` is its offset when its samples were new. */
function reading(offset, newestAge = 0, then = offset) {
  const whenNew = { offset: then, previousOffset: then, error: 0 };
  return { offset, newestAge, steadyDistance: 1e-5, error: 1e-6, whenNew };
}

test('it takes more than half of the witnesses, the suspect among them', () => {
  const [suspect, honest] = [reading(1e-4), reading(0)];
  expect(isContradicted(suspect, [suspect, honest], 0, false)).toBe(false);
  expect(isContradicted(suspect, [suspect, honest, honest], 0, false)).toBe(true);
  expect(isContradicted(honest, [suspect, honest, honest], 0, false)).toBe(false);
});

test('older witnesses object to a source in use only if they did so when they last looked', () => {
  const suspect = reading(0);
  const [agreed, objected] = [0, 1e-4].map((then) => [
    suspect,
    reading(1e-4, 200, then),
    reading(1e-4, 200, then),
  ]);
  expect(isContradicted(suspect, agreed, 0, true)).toBe(false);
  expect(inlierTest(agreed)(suspect, true)).toBe(true);
  expect(isContradicted(suspect, agreed, 0, false)).toBe(true);
  expect(inlierTest(agreed)(suspect, false)).toBe(false);
  expect(isContradicted(suspect, objected, 0, true)).toBe(true);
  expect(inlierTest(objected)(suspect, true)).toBe(false);
});

test("ntpd's mindist widens every interval", () => {
  expect(isContradicted(reading(1e-3), [reading(0), reading(0)], 1e-3, false)).toBe(false);
});
