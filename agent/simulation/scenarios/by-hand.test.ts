import { describe, expect, test } from 'vitest';
import { commandedNode, float, request, statusOf } from '../../admin/chronyc/commanded-node.fixture.js';
import { makeReport } from '../../admin/chronyc/reports/index.js';
import { A, HOUR, MINUTE, servedTime, servers } from '../lab.fixture.js';

const TRUE_CLOCK = { offset: 0, frequency: 0, wander: 0 };
const SERVE = 'local stratum 8\nallow\n';
const STEP = request(43, 28);
const doffset = (seconds) => request(71, 28, { 20: float(seconds) });

async function setTime(node, mistake = 0) {
  const time = node.lab.world.now() + BigInt(mistake * 1e9);
  return statusOf(
    await node.ask(request(11, 40, { 24: Number(time / 10n ** 9n), 28: Number(time % 10n ** 9n) })),
  );
}

describe('settime', () => {
  test('one entry corrects the time and a second the rate, and a wrong one among five does no harm', async () => {
    const node = await commandedNode('manual', { clock: { offset: 3, frequency: 40e-6, wander: 0 } });
    expect([await setTime(node), await setTime(node)]).toEqual([0, 1]);
    await node.run(10 * MINUTE);
    expect(node.clock.error).toBeCloseTo(600 * 40e-6, 3);
    for (const mistake of [0, 0, 0, 60]) {
      await setTime(node, mistake);
      await node.run(10 * MINUTE);
    }
    expect(node.tracking()).toMatchObject({ frequencyPpm: expect.closeTo(40, 1), steps: 0 });
    expect(node.clock.error).toBeCloseTo(0, 3);
  });

  test('leaves no trace when it is off, out of range or beyond maxchange', async () => {
    expect(await setTime(await commandedNode(''), 5)).toBe(6);
    const node = await commandedNode('manual\nmaxchange 1 0 -1', { clock: TRUE_CLOCK });
    expect([await setTime(node, 5), statusOf(await node.ask(request(11, 40, { 20: 9 })))]).toEqual([1, 1]);
    await node.run(MINUTE);
    expect([node.admin.manual.samples(), node.clock.error]).toEqual([[], expect.closeTo(0, 6)]);
  });

  test('does not start smoothing by itself', async () => {
    const node = await commandedNode(`manual\n${SERVE}smoothtime 400 0.01`);
    await setTime(node);
    expect(makeReport(node.admin, 'smoothing').active).toBe(false);
  });
});

test('a doffset is within the error bound, and the sources undo it', async () => {
  const node = await commandedNode(servers([A], 'iburst maxpoll 6'));
  await node.run(10 * MINUTE);
  await node.ask(doffset(0.5));
  expect(await node.watch(10 * MINUTE)).toMatchObject({ error: expect.closeTo(0.5, 1), violations: 0 });
  expect(node.clock.error).toBeCloseTo(0, 3);
  expect(statusOf(await node.ask(doffset(1e10)))).toBe(1);
});

test('under -x, makestep fails and doffset moves only the served time', async () => {
  const node = await commandedNode(SERVE, { clock: TRUE_CLOCK, steer: false });
  await node.ask(doffset(2));
  expect(statusOf(await node.ask(STEP))).toBe(1);
  expect([node.clock.error, servedTime(node.lab, node).error]).toEqual([0, expect.closeTo(-2, 5)]);
});

test('smoothing hides a doffset for as long as it says, and a step ends it', async () => {
  const node = await commandedNode(`${SERVE}smoothtime 400 1`, { clock: TRUE_CLOCK });
  await node.ask(request(52, 28, { 20: 1 }));
  await node.ask(doffset(-0.4));
  // 400 s to reach 400 ppm, 600 s at that rate, and 400 s to brake.
  expect(makeReport(node.admin, 'smoothing')).toMatchObject({
    offset: expect.closeTo(-0.4, 6),
    remaining: expect.closeTo(1400, 1),
  });
  await node.run(700);
  expect(servedTime(node.lab, node).error).toBeCloseTo(0.2, 3);
  expect(makeReport(node.admin, 'smoothing')).toMatchObject({
    frequencyPpm: expect.closeTo(400, 3),
    wanderPpmPerSecond: 0,
  });
  await node.run(HOUR / 5);
  expect(servedTime(node.lab, node).error).toBeCloseTo(0.4, 5);
  await node.ask(doffset(1));
  await node.ask(STEP);
  expect(servedTime(node.lab, node).error).toBeCloseTo(-0.6, 5);
});
