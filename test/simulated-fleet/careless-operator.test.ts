import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { edited, edits } from './careless-edits.fixture.js';
import { named, RIGHT, SimulatedFleet, twoTiers } from './fleet.fixture.js';

const RUNS = Number(process.env.CARELESS_RUNS ?? 8);
const MAX_SHIFT = 0.1;
/** What the clocks may drift during one event, and the noise of their measurements. */
const DRIFT = 0.005;
const NAMES = ['s1', 's2', 'c1', 'c2'];
const START = twoTiers({ upstream: { sources: named(RIGHT[0], RIGHT[1]) } });

const fault = (what, fields = {}) => fc.record({ what: fc.constant(what), ...fields });
const node = fc.constantFrom(...NAMES);
const faults = fc.oneof(
  fault('restart', { node }),
  fault('restart all'),
  fault('reboot', { node, isPowerCut: fc.boolean() }),
  fault('node down', { node }),
  fault('outage', { addresses: fc.subarray(RIGHT, { minLength: 1 }) }),
  fault('outage', { addresses: fc.constant(RIGHT) }),
  fault('mend'),
  fault('new controller'),
  fault('retry'),
);
const events = fc.array(
  fc.record({
    event: fc.oneof({ weight: 2, arbitrary: edits }, { weight: 1, arbitrary: faults }),
    seconds: fc.constantFrom(2, 10, 90, 700),
    // Otherwise one broken edit would hide all that follow it.
    revertsFailure: fc.constantFrom(true, true, false),
  }),
  { minLength: 1, maxLength: 10, size: 'max' },
);

/** The nodes are at their weakest with no source and no memory, so many histories begin there. */
const OUTAGE = [{ what: 'outage', addresses: [RIGHT[0], RIGHT[1]] }, { what: 'restart all' }];
const histories = fc
  .tuple(fc.constantFrom([], OUTAGE), events)
  .map(([start, rest]) => [...start.map((event) => ({ event, seconds: 60 })), ...rest]);

async function mend(fleet) {
  for (const address of RIGHT) fleet.setReachable(address, true);
  for (const { name, daemon } of fleet.nodes) if (!daemon) await fleet.restart(name);
}

async function inflict(fleet, event) {
  const actions = {
    restart: () => fleet.restart(event.node),
    'restart all': () => fleet.restartAll(),
    reboot: () => fleet.reboot(event.node, event),
    'node down': () => fleet.stop(event.node),
    outage: () => event.addresses.forEach((address) => fleet.setReachable(address, false)),
    mend: () => mend(fleet),
    'new controller': () => fleet.restartController(),
    retry: () => fleet.turn(true),
    revert: () => (fleet.policy = START),
  };
  if (actions[event.what]) await actions[event.what]();
  else fleet.policy = edited(fleet.policy, event);
}

/** How wrong the time is that the node's chain of sources starts from. A bound cannot know of a liar. */
function liesBehind(fleet) {
  const offsets = fleet.nodes.flatMap(({ name }) =>
    (fleet.status(name)?.sources ?? []).map(({ address }) => fleet.upstream.get(address)?.offset ?? 0),
  );
  const lines = fleet.policy.flatMap(({ spec }) => spec.sources ?? []);
  return offsets.some((offset) => offset !== 0) || lines.some(({ offset }) => offset !== undefined);
}

function expectHonestHealth(fleet) {
  fleet.hasBeenLiedTo ||= liesBehind(fleet);
  for (const { name, host } of fleet.nodes) {
    if (fleet.verdict.nodes.get(name).phase !== 'current') continue;
    // The lies that a trial lets through are within maxShift, once for each tier.
    const limit = fleet.plan.nodes.get(name).rollout.maxError + (fleet.hasBeenLiedTo ? 2 * MAX_SHIFT : 0);
    expect(Math.abs(host.clock.error), `${name} is current`).toBeLessThanOrEqual(limit);
  }
}

async function suffer(history, seed) {
  const fleet = await SimulatedFleet.start(Object.fromEntries(NAMES.map((name) => [name, {}])), seed);
  await fleet.apply(START);
  await fleet.run(300);
  let before = fleet.errors();
  fleet.onTurn = () => {
    expectHonestHealth(fleet);
    fleet.errors().forEach((error, index) => {
      expect(Math.abs(error - before[index]), `${NAMES[index]} moved`).toBeLessThanOrEqual(MAX_SHIFT + DRIFT);
    });
  };
  for (const { event, seconds, revertsFailure } of history) {
    before = fleet.errors();
    const hasFailed = fleet.verdict.halts.length > 0 || fleet.plan.frozen.size > 0;
    if (hasFailed && revertsFailure) fleet.policy = fleet.state.lastGood;
    await inflict(fleet, event);
    await fleet.run(seconds);
  }
  before = fleet.errors();
  await mend(fleet);
  await fleet.run(1200);
  await fleet.settle();
  return fleet;
}

test(
  'no careless edit moves or strands a clock, and no wrong clock is current',
  { timeout: 60_000 + RUNS * 30_000 },
  async () => {
    const property = fc.asyncProperty(histories, fc.integer({ min: 1, max: 1000 }), async (history, seed) => {
      const fleet = await suffer(history, seed);
      // Old samples can hide that a revision gives no time.
      await fleet.restartAll();
      await fleet.run(600);
      const lost = NAMES.filter((name) => !fleet.status(name).tracking.synchronised);
      expect(lost.map((name) => `${name}: ${fleet.status(name).tracking.reason}`)).toEqual([]);
    });
    await fc.assert(property, { numRuns: RUNS });
  },
);
