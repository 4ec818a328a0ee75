import fc from 'fast-check';
import { expect, test } from 'vitest';
import { keysOf, RingWorld } from './ring-world.fixture.js';

const NAMES = ['a', 'b', 'c', 'd'];
const OPTIONS = { seed: 11, numRuns: Number(process.env.ROLLOUT_RUNS ?? 200) };
const INTERVAL_MS = 10_000;

const name = fc.constantFrom(...NAMES);
const event = (kind, weight, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...fields }),
});
const histories = (...more) =>
  fc.array(
    fc.oneof(
      event('round', 10, { lost: fc.constant([]) }),
      event('round', 5, { lost: fc.subarray(NAMES) }),
      event('wait', 6, { ms: fc.integer({ min: 0, max: 3 * INTERVAL_MS }) }),
      event('crash before saving', 1),
      event('crash after saving', 2, { lost: fc.subarray(NAMES) }),
      event('join', 1, { name }),
      ...more,
    ),
    { minLength: 50, maxLength: 200, size: 'max' },
  );

/** Plays a history, and checks after every event. Returns how often the ring turned. */
function play(world, events, check) {
  const backups = [];
  const actions = {
    round: ({ lost }) => world.step({ reaches: (each) => !lost.includes(each) }),
    wait: ({ ms }) => (world.now += ms),
    'crash before saving': () => [world.step({ saves: false }), world.restart()],
    'crash after saving': (crash) => [actions.round(crash), world.restart()],
    join: (join) => world.members.has(join.name) || world.add(join.name),
    pause: (pause) => world.members.has(pause.name) && world.pause(pause.name),
    resume: (resume) => world.members.has(resume.name) && world.resume(resume.name),
    'lose state': ({ back }) => [(world.stored = backups[back]), world.restart()],
    'rotate now': () => (world.spec.rotateToken = String(backups.length)),
  };
  for (const each of events) {
    actions[each.kind](each);
    backups.push(world.stored);
    check(world);
  }
  for (const member of world.members.keys()) world.resume(member);
  world.spec.suspend = true;
  world.run(15);
  expect(world.serving).toHaveLength(world.members.size);
  expect(new Set(world.serving.map(({ ring }) => ring.ntskeys)).size).toBe(1);
  return world.generation - 1;
}

/** A member that answers and loses every delivery for a whole deadline is beyond help, and is named. */
function sharedKeysCheck() {
  const lostCauses = new Set();
  return (world) => {
    for (const failing of world.report?.failing ?? []) lostCauses.add(failing);
    const serving = world.serving.filter((member) => {
      if (member.ring.generation === world.generation) lostCauses.delete(member.name);
      return !lostCauses.has(member.name);
    });
    const missing = serving.flatMap(({ ring }) =>
      serving.filter((other) => !keysOf(other.ring).includes(keysOf(ring)[2])),
    );
    expect(missing).toEqual([]);
  };
}

const PAUSES = [event('pause', 2, { name }), event('resume', 3, { name })];
const LOSSES = event('lose state', 1, { back: fc.integer({ min: -50, max: 200 }) });

test.each([
  ['crashes, lost deliveries and pauses', '5s', PAUSES],
  ['lost and outdated state, pauses and rotate-now', '365d', [...PAUSES, LOSSES, event('rotate now', 1)]],
])('every serving member holds every key that any issues with, through %s', (_, deadline, more) => {
  let rotations = 0;
  const property = fc.property(histories(...more), (events) => {
    const world = new RingWorld(['a', 'b'], { interval: '10s', deadline }).run(3);
    rotations += play(world, events, sharedKeysCheck());
  });
  fc.assert(property, OPTIONS);
  expect(rotations).toBeGreaterThan(3 * OPTIONS.numRuns);
});

test('a key opens cookies for two intervals after it was last issued with', () => {
  const property = fc.property(histories(...PAUSES, LOSSES), (events) => {
    const issuedAt = new Map();
    play(
      new RingWorld(['a', 'b'], { interval: '10s', deadline: '365d' }).run(3),
      events,
      ({ serving, now }) => {
        for (const { ring } of serving) issuedAt.set(keysOf(ring)[2], now);
        const recent = [...issuedAt].filter(([, time]) => now - time < 2 * INTERVAL_MS);
        expect(recent.filter(([key]) => serving.some(({ ring }) => !keysOf(ring).includes(key)))).toEqual([]);
      },
    );
  });
  fc.assert(property, OPTIONS);
});
