import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Selector } from './selector.js';

test.each([
  ['In', ['a'], [true, false, false]],
  ['NotIn', ['a'], [false, true, true]],
  ['Exists', undefined, [true, true, false]],
  ['DoesNotExist', undefined, [false, false, true]],
])('%s matches as in Kubernetes', (operator, values, expected) => {
  const selector = new Selector({ matchExpressions: [{ key: 'constructor', operator, values }] });
  expect([{ constructor: 'a' }, { constructor: 'b' }, {}].map((labels) => selector.matches(labels))).toEqual(
    expected,
  );
});

test('one condition implies another exactly when no node tells them apart', () => {
  const selectors = fc
    .record({
      key: fc.constant('k'),
      operator: fc.constantFrom('In', 'NotIn', 'Exists', 'DoesNotExist'),
      values: fc.subarray(['a', 'b'], { minLength: 1 }),
    })
    .map((condition) => new Selector({ matchExpressions: [condition] }));
  const nodes = [{}, { k: 'a' }, { k: 'b' }, { k: 'c' }];
  fc.assert(
    fc.property(
      selectors,
      selectors,
      (a, b) => a.implies(b) === nodes.every((labels) => !a.matches(labels) || b.matches(labels)),
    ),
    { seed: 1, numRuns: 500 },
  );
});
