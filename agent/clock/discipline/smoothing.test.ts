import fc from 'fast-check';
import { expect, test } from 'vitest';
import { instant, plus } from '../../shared/time.js';
import { Smoothing } from './smoothing.js';

const at = (seconds) => plus(instant(0n), seconds);

test('any lag is worked off without a jump, within both limits', () => {
  const limits = { maxRate: 400e-6, maxWander: 1e-6 };
  const changes = fc.record({
    offset: fc.integer({ min: -1000, max: 1000 }).map((ms) => ms / 1000),
    rate: fc.integer({ min: -400, max: 400 }).map((ppm) => ppm * 1e-6),
  });
  const property = fc.property(changes, (change) => {
    const smoothing = new Smoothing();
    smoothing.hide(change, at(0), limits);
    const lags = Array.from({ length: 500 }, (_, index) => smoothing.lagAt(at(10 * index)));
    const worstStep = (key) =>
      Math.max(...lags.slice(1).map((lag, index) => Math.abs(lag[key] - lags[index][key])));
    expect(lags[0].offset).toBeCloseTo(-change.offset, 12);
    expect(worstStep('offset')).toBeLessThan(10.001 * limits.maxRate);
    expect(worstStep('rate')).toBeLessThan(10.001 * limits.maxWander);
    expect(lags.at(-1)).toEqual({ offset: 0, rate: 0 });
  });
  fc.assert(property, { seed: 1 });
});
