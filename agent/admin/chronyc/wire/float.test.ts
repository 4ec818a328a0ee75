import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeFloat, encodeFloat } from './float.js';

test.each([
  [0, 0],
  [1, 0x04800000],
  [-1, 0x03000000],
  [0.5, 0x02800000],
  [0.1, 0xfccccccd],
  [-0.1, 0xfd333333],
  [0.001, 0xf083126f],
  [1e-9, 0xc889705f],
  [100, 0x10c80000],
  [1e30, 0x7effffff],
  [Infinity, 0x7effffff],
  [-1e30, 0x7f000000],
  [1e-25, 0x8000003e],
  [1e-300, 0],
  [NaN, 0],
])('%d is sent as %i', (value, word) => {
  expect(encodeFloat(value)).toBe(word);
});

test('every word decodes to a value that is sent without loss', () => {
  fc.assert(
    fc.property(
      fc.nat(0xffffffff),
      (word) => decodeFloat(encodeFloat(decodeFloat(word))) === decodeFloat(word),
    ),
    { seed: 1, numRuns: 2000 },
  );
});
