import { describe, expect, test } from 'vitest';
import { RingWorld } from './ring-world.fixture.js';

const settled = (spec, names = ['a', 'b', 'c']) => new RingWorld(names, spec).run(3);

test("writes chrony's NKS0, and rotates its slots in order", () => {
  const world = settled();
  const before = world.keys('a');
  world.run(100);
  expect(world.members.get('a').ring.ntskeys).toMatch(/^NKS0\n15 0\.0\n([\dA-F]{8} [\dA-F]{64}\n){4}$/);
  expect(world.keys('a').slice(0, 3)).toEqual(before.slice(1));
  expect(world.keys('a').map((line) => parseInt(line.slice(0, 8), 16) % 4)).toEqual([1, 2, 3, 0]);
});

test('a steady ring causes no write and no delivery, and keys are in neither report nor record', () => {
  const world = settled();
  const { stored } = world;
  world.run(50);
  const { recipients, report, delivery } = world.step();
  expect([world.stored, recipients.size]).toEqual([stored, 0]);
  expect(report.nextRotation).toBe(new Date(1_101_000).toISOString());
  expect(JSON.stringify(report) + delivery.record).not.toMatch(/[\dA-F]{32}/i);
});

test('a silent member delays rotation to the deadline, is then named, and gets the ring before it serves', () => {
  const world = settled().run(90);
  world.pause('c');
  expect(world.run(30).report).toMatchObject({ generation: 1, waiting: ['c'], silent: [] });
  expect(world.run(1).report).toMatchObject({ generation: 2, silent: ['c'] });
  expect(world.run(203).generation).toBe(4);
  world.resume('c');
  expect(world.serving.map(({ name }) => name)).toEqual(['a', 'b']);
  expect(world.run(2).report).toMatchObject({ waiting: [], silent: [] });
  expect([world.serving.length, world.keys('c')]).toEqual([3, world.keys('a')]);
});

test('a member that answers and does not take the ring is named too', () => {
  const world = settled().run(240, { reaches: (name) => name !== 'b' });
  expect(world.report).toMatchObject({ generation: 3, failing: ['b'], silent: [] });
});

test('a ring that reaches nobody does not turn', () => {
  expect(settled().run(1000, { reaches: () => false }).generation).toBe(2);
});

test('a new member is ready only once it has acknowledged', () => {
  const world = settled();
  world.add('d');
  expect([world.step().ready.has('d'), world.step().ready.has('d')]).toEqual([false, true]);
});

test('suspend stops rotation and lifts staleAt; tokens still act, once for each value', () => {
  const world = settled({ rotateToken: 'old', replaceToken: 'old' });
  const first = world.keys('a');
  world.spec.suspend = true;
  expect([world.run(500).generation, world.members.get('a').ring.staleAt]).toEqual([1, null]);
  world.spec.rotateToken = 'new';
  expect([world.run(9).generation, world.keys('a').slice(0, 3)]).toEqual([2, first.slice(1)]);
  delete world.spec.rotateToken;
  world.run(3).spec.rotateToken = 'new';
  expect(world.run(3).generation).toBe(2);
});

test('an emergency replaces every key and waits for nobody', () => {
  const world = settled();
  const before = world.keys('a');
  world.pause('c');
  world.run(1).spec.replaceToken = 'leak';
  expect(
    world
      .run(1)
      .keys('a')
      .filter((key) => before.includes(key)),
  ).toEqual([]);
  expect(world.run(60).generation).toBe(2);
});

describe('a controller that has lost track', () => {
  test.each(['no', 'an old'])('adopts the newest ring with %s state, and repeats no token', (kind) => {
    const world = settled();
    const old = world.stored;
    world.spec.replaceToken = 'leak';
    const keys = world.run(550).keys('a');
    const { generation, nextRotation } = world.report;
    world.stored = kind === 'no' ? undefined : old;
    world.restart();
    expect(world.run(3).report).toMatchObject({ generation, nextRotation });
    expect(world.keys('a')).toEqual(keys);
  });

  test('keeps schedule and deadline over occasional runs with no store', () => {
    const world = settled();
    world.pause('c');
    const generations = Array.from({ length: 3 }, () => {
      Object.assign(world, { stored: undefined, now: world.now + 200_000 }).restart();
      return world.run(12).generation;
    });
    expect(generations).toEqual([1, 2, 3]);
  });

  test('makes no ring while the one in use may be out of reach', () => {
    const world = settled({}, ['a', 'b']);
    const keys = world.keys('a');
    for (const name of ['a', 'b']) world.pause(name);
    world.add('new');
    Object.assign(world, { stored: undefined }).restart();
    expect(world.run(29).report).toMatchObject({
      generation: null,
      blocked: expect.stringContaining('a, b'),
    });
    world.resume('a');
    expect(world.run(1).keys('new')).toEqual(keys);
  });

  test('does not revive the ring of a member that was left behind', () => {
    const world = settled();
    world.pause('c');
    world.run(600).resume('c');
    for (const name of ['a', 'b']) world.pause(name);
    Object.assign(world, { stored: undefined }).restart();
    expect(world.run(20).serving).toEqual([]);
  });

  test('starts a fleet of which a minority is down', () => {
    const world = new RingWorld(['a', 'b', 'c']);
    world.pause('c');
    expect(world.run(12).serving).toHaveLength(2);
  });

  test.each([0, 500])('keeps the ring that most members use against one that is %i s older', (age) => {
    const world = settled({}, ['old']).run(age);
    world.pause('old');
    for (const name of ['a', 'b']) world.add(name);
    Object.assign(world, { stored: undefined }).restart();
    const keys = world.run(15).keys('a');
    world.resume('old');
    world.run(3);
    expect(['a', 'b', 'old'].map((name) => world.keys(name))).toEqual([keys, keys, keys]);
  });

  test('replaces a ring that cannot be read back only after the deadline', () => {
    const world = settled().run(100);
    Object.assign(world, { stored: undefined, canRead: false }).restart();
    expect(world.run(30).report.blocked).toContain('cannot be read back');
    expect(world.run(2).report).toMatchObject({ generation: 3, waiting: [] });
  });

  test('leaves the state of a newer release alone', () => {
    const world = settled();
    world.stored = world.stored.replace('"version":1', '"version":2');
    expect(() => world.step()).toThrow('needs a newer timefleet');
  });
});

test('a clock that was ahead does not put rotation off', () => {
  const world = settled();
  Object.assign(world, { now: 1000 }).restart();
  expect(world.run(102).generation).toBe(2);
});
