import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_RATE, rateOf, rateRequest, statusRequest, stepRequest } from './timex.js';

test.each([
  [0, 10_000, 0],
  [12.5e-6, 10_000, 12.5],
  [-130e-6, 10_000, -130],
  [499e-6, 10_000, 499],
  [-530e-6, 9995, -30],
  [1 / 12, 10_833, 100 / 3],
  [0.5, 11_000, 0],
  [-0.5, 9000, 0],
])('a rate of %d is a tick of %d and %d ppm', (rate, tick, ppm) => {
  const request = rateRequest(rate, 100);
  expect(request).toMatchObject({ modes: 0x4002, tick });
  expect(request.frequency / 65536).toBeCloseTo(ppm, 4);
});

test('every rate fits the limits of the kernel and reads back', () => {
  const property = fc.property(fc.integer({ min: -1e9, max: 1e9 }), (step) => {
    const rate = (step / 1e9) * MAX_RATE;
    const request = rateRequest(rate, 100);
    expect(Math.abs(request.tick - 10_000)).toBeLessThanOrEqual(1000);
    expect(Math.abs(request.frequency)).toBeLessThanOrEqual(500 * 65536);
    expect(Math.abs(rateOf(request, 100) - rate)).toBeLessThan(1e-11);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test.each([
  [-0.25, -1, 750_000_000],
  [3600.5, 3600, 500_000_000],
  [-2, -2, 0],
  [-1e-12, 0, 0],
  [0.9999999999, 1, 0],
])('a step of %d s is %d s and %d ns', (offset, stepSeconds, stepNanoseconds) => {
  expect(stepRequest(offset)).toEqual({ modes: 0x2100, stepSeconds, stepNanoseconds });
});

test.each([NaN, Infinity])('%d never reaches the kernel', (value) => {
  expect(() => stepRequest(value)).toThrow(RangeError);
  expect(() => rateRequest(value, 100)).toThrow(RangeError);
});

test('errors are rounded up to microseconds and capped', () => {
  expect(statusRequest({ synchronised: true, maxError: 1.2e-6, estimatedError: 0 })).toEqual({
    modes: 0x1c,
    status: 0,
    maxError: 2,
    estimatedError: 0,
  });
  expect(statusRequest({ synchronised: false, maxError: Infinity, estimatedError: NaN })).toMatchObject({
    status: 0x40,
    maxError: 16e6,
    estimatedError: 16e6,
  });
});
