// The protocol's own 32-bit float: a 7-bit exponent above a 25-bit coefficient, both signed, with no hidden bit.
const COEFFICIENT_BITS = 25;
const COEFFICIENT_LIMIT = 2 ** (COEFFICIENT_BITS - 1);
const EXPONENTS = { min: -64, max: 63 };

export function decodeFloat(word: number): number {
  const exponent = word >> COEFFICIENT_BITS;
  const coefficient = (word << (32 - COEFFICIENT_BITS)) >> (32 - COEFFICIENT_BITS);
  return coefficient * 2 ** (exponent - COEFFICIENT_BITS);
}

/** Uses the smallest exponent that fits. What is too large saturates, and NaN becomes 0. */
export function encodeFloat(value: number): number {
  if (!value) return 0;
  const scaled = (exponent: number): number => Math.round(value * 2 ** (COEFFICIENT_BITS - exponent));
  const fitted = (exponent: number): number =>
    Math.min(Math.max(scaled(exponent), -COEFFICIENT_LIMIT), COEFFICIENT_LIMIT - 1);
  let exponent = Math.min(Math.max(Math.floor(Math.log2(Math.abs(value))), EXPONENTS.min), EXPONENTS.max);
  while (exponent < EXPONENTS.max && fitted(exponent) !== scaled(exponent)) exponent++;
  const coefficient = fitted(exponent);
  return coefficient === 0
    ? 0
    : ((exponent << COEFFICIENT_BITS) | (coefficient & (2 ** COEFFICIENT_BITS - 1))) >>> 0;
}
