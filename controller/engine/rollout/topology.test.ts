import { expect, it } from 'vitest';
import { tiersOf } from './topology.js';

it('puts peers in one tier, below all their servers', () => {
  const graph = { c: ['p', 'top'], p: ['q'], q: ['r'], r: ['p', 'top'], top: [], self: ['self'] };
  const tiers = tiersOf(new Map(Object.entries(graph)));
  expect(Object.fromEntries(tiers)).toEqual({ top: 0, self: 0, p: 1, q: 1, r: 1, c: 2 });
});

it('takes a chain too long for the call stack', () => {
  const chain = new Map(Array.from({ length: 50_000 }, (_, index) => [`${index}`, [`${index + 1}`]]));
  expect(tiersOf(chain).get('0')).toBe(50_000);
});
