import fc from 'fast-check';
import { expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { A, B, C, servers } from '../lab.fixture.js';
import { simulate } from '../scenario.js';

const POLLS = 150;
const power = (least, most) => fc.integer({ min: 2 * least, max: 2 * most }).map((half) => 10 ** (half / 2));
const route = fc.record({
  delay: power(-6, -1),
  jitterOut: power(-7, -2),
  jitterBack: power(-7, -2),
  loss: fc.constantFrom(0, 0, 0.2),
});

test('on any honest network the clock settles, and stays within its bound', async () => {
  const worlds = fc.record({
    routes: fc.array(fc.tuple(route, fc.option(route)), { minLength: 1, maxLength: 3 }),
    clock: fc.record({
      offset: fc.constantFrom(0, 0.05, -1e6),
      frequency: fc.constantFrom(0, 3e-5, -4e-4),
      wander: power(-12, -8),
    }),
    poll: fc.integer({ min: 0, max: 7 }),
    seed: fc.nat(),
  });
  const property = fc.asyncProperty(worlds, async ({ routes, clock, poll, seed }) => {
    const duration = POLLS * 2 ** poll;
    const specs = routes.map(([first, later], index) => ({
      address: [A, B, C][index],
      ...first,
      changes: later ? [{ at: duration / 2, ...later }] : [],
    }));
    const addresses = specs.map(({ address }) => address);
    const config = configFrom(
      `${servers(addresses, `iburst minpoll ${poll} maxpoll ${poll}`)}makestep 0.01 3`,
    );
    const { figures, status } = await simulate(
      { duration, settle: duration / 4, clock, servers: specs, config },
      seed,
    );
    const worstRoute = Math.max(
      ...routes.flat().map((each) => (each ? each.jitterOut + each.jitterBack : 0)),
    );
    expect(status.tracking.synchronised).toBe(true);
    expect(figures.boundViolations).toBe(0);
    expect(figures.rmsOffset).toBeLessThan(worstRoute + 20 * clock.wander * 2 ** (1.5 * poll));
  });
  await fc.assert(property, { seed: 1305, numRuns: 40, endOnFailure: true });
}, 120_000);
