import { describe, expect, test } from 'vitest';
import { A, B, C, createLab, D, DAY, E, HOUR, MINUTE, servers } from '../lab.fixture.js';

const FIXED_POLL = 'iburst minpoll 6 maxpoll 6';

describe('over simulated days', () => {
  test('a falseticker among four is named, and pulls nothing', async () => {
    const lab = createLab();
    for (const address of [A, B, C]) lab.server(address);
    lab.server(D, { offset: 0.05 });
    const node = await lab.node(servers([D, A, B, C]));
    expect((await node.watch(HOUR)).error).toBeLessThan(0.0102);
    const seen = await node.watch(DAY);
    expect(seen).toMatchObject({ violations: 0 });
    expect(seen.error).toBeLessThan(300e-6);
    expect(node.source(D).state).toBe('falseticker');
    expect(node.source(D).offset).toBeCloseTo(-0.05, 3);
    expect(node.messages(/falseticker/)).toEqual([`Detected falseticker ${D}`]);
  });

  test('two liars whose error is within their root distance do not pull the average', async () => {
    const lab = createLab();
    for (const address of [A, B, C]) lab.server(address, { delay: 0.01 });
    lab.server(D, { delay: 0.01, offset: 0.004 });
    lab.server(E, { delay: 0.01, offset: 0.006 });
    const node = await lab.node(servers([E, D, A, B, C], 'iburst minpoll 7 maxpoll 7'));
    await lab.run(HOUR);
    expect((await node.watch(DAY)).error).toBeLessThan(150e-6);
  });

  test('half of all exchanges are lost', async () => {
    const lab = createLab();
    lab.server(A, { loss: 0.3 });
    const node = await lab.node(servers([A], FIXED_POLL));
    await lab.run(HOUR);
    const seen = await node.watch(DAY);
    expect(seen.violations).toBe(0);
    expect(seen.error).toBeLessThan(150e-6);
    const { sent, valid } = node.source(A).packets;
    expect(valid / sent).toBeCloseTo(0.49, 1);
  });

  test('one of three servers jumps and comes back, and the clock stays', async () => {
    const lab = createLab();
    lab.server(A, {
      changes: [
        { at: DAY, offset: 2 },
        { at: 1.5 * DAY, offset: 0 },
      ],
    });
    lab.server(B);
    lab.server(C);
    const node = await lab.node(`server ${A} iburst prefer\n${servers([B, C])}makestep 0.1 -1`);
    await lab.run(HOUR);
    const during = await node.watch(1.25 * DAY);
    expect(node.source(A).state).toBe('falseticker');
    const after = await node.watch(DAY);
    expect(node.source(A).state).toBe('selected');
    expect(Math.max(during.error, after.error)).toBeLessThan(500e-6);
    expect(node.tracking().steps).toBe(0);
  });

  test.each([0.005, -3])(
    'the only server jumps by %f s: followed, and not read as a rate',
    async (offset) => {
      const lab = createLab();
      lab.server(A, { changes: [{ at: DAY, offset }] });
      const node = await lab.node(servers([A], FIXED_POLL));
      await lab.run(DAY);
      for (let minute = 0; minute < 20; minute++) {
        await lab.run(MINUTE);
        expect(Math.abs(node.tracking().frequencyPpm - node.clock.frequency * 1e6)).toBeLessThan(0.2);
      }
      expect(Math.abs(node.clock.error - offset)).toBeLessThan(150e-6);
    },
  );

  test('a single wild reply moves nothing', async () => {
    const lab = createLab();
    lab.server(A, {
      changes: [
        { at: DAY, offset: 5 },
        { at: DAY + 64, offset: 0 },
      ],
    });
    const node = await lab.node(`${servers([A], FIXED_POLL)}makestep 0.1 -1`);
    await lab.run(DAY - MINUTE);
    const { accepted, valid } = node.source(A).packets;
    expect((await node.watch(10 * MINUTE)).error).toBeLessThan(100e-6);
    const after = node.source(A).packets;
    expect(after.valid - valid - (after.accepted - accepted)).toBe(1);
  });

  test.each([
    ['longer both ways', { delay: 0.02 }],
    ['longer one way', { extraDelayOut: 0.02 }],
    ['longer and noisier', { delay: 0.03, jitterOut: 0.003, jitterBack: 0.003 }],
    ['a little longer', { delay: 0.0014 }],
    ['shorter', { delay: 0.0002 }],
    ['congested one way', { jitterOut: 0.05 }],
  ])('the route becomes %s, and later changes back', async (_, change) => {
    const lab = createLab();
    const server = lab.server(A);
    const node = await lab.node(servers([A], FIXED_POLL));
    await lab.run(DAY / 2);
    const before = server.route;
    server.route = { ...before, ...change };
    const { accepted } = node.source(A).packets;
    const changing = await node.watch(8 * 65);
    expect(node.source(A).packets.accepted).toBeGreaterThan(accepted);
    const changed = await node.watch(DAY / 2);
    expect(node.source(A).packets.accepted - accepted).toBeGreaterThan(600);
    server.route = before;
    const back = await node.watch(DAY / 2);
    expect(changing.violations + changed.violations + back.violations).toBe(0);
    expect(Math.max(changing.error, changed.error, back.error)).toBeLessThan(1e-3);
    expect((await node.watch(HOUR)).error).toBeLessThan(100e-6);
  });

  test('the NTP era ends in February 2036', async () => {
    const lab = createLab({ start: '2036-02-07T02:00:00Z' });
    lab.server(A);
    const server = await lab.node(`${servers([A], FIXED_POLL)}allow`);
    const client = await lab.node(servers([server.host.address], FIXED_POLL));
    await lab.run(HOUR);
    const seen = await client.watch(DAY / 3);
    expect(seen.violations).toBe(0);
    expect(seen.error).toBeLessThan(150e-6);
    expect(client.tracking()).toMatchObject({ synchronised: true, stratum: 3, steps: 0 });
    expect(client.tracking().sinceUpdate).toBeLessThan(200);
  });

  test('a network that is up for half an hour a day', async () => {
    const lab = createLab();
    const changes = [0, 1, 2, 3].flatMap((day) => [
      { at: day * DAY, loss: 0 },
      { at: day * DAY + 30 * MINUTE, loss: 1 },
    ]);
    lab.server(A, { changes });
    const node = await lab.node(servers([A]));
    await lab.run(HOUR);
    expect((await node.watch(3 * DAY - 30 * MINUTE)).violations).toBe(0);
    expect(Math.abs(node.clock.error)).toBeLessThan(500e-6);
  });

  test('the oscillator changes its rate at a stroke', async () => {
    const lab = createLab();
    lab.server(A);
    const node = await lab.node(servers([A], FIXED_POLL));
    await lab.run(DAY / 2);
    node.clock.frequency += 20e-6;
    expect((await node.watch(15 * MINUTE)).error).toBeLessThan(6e-3);
    expect((await node.watch(HOUR)).error).toBeLessThan(200e-6);
  });

  test('a server whose timestamps are noisy, on a quiet path', async () => {
    const lab = createLab();
    const server = lab.server(A, { delay: 1e-4, jitterOut: 1e-5, jitterBack: 1e-5 });
    const random = lab.world.random.split();
    lab.world.everySecond(() => (server.offset = random.normal(2e-3)));
    const node = await lab.node(servers([A], 'iburst minpoll 4 maxpoll 4'));
    await lab.run(2 * HOUR);
    expect((await node.watch(DAY / 2)).error).toBeLessThan(1e-3);
  });

  test('a fixed asymmetry cannot be seen, and stays within the bound', async () => {
    const lab = createLab();
    lab.server(A, { delay: 1e-5, extraDelayOut: 0.02 });
    const node = await lab.node(servers([A]));
    await lab.run(HOUR);
    expect((await node.watch(DAY)).violations).toBe(0);
    expect(node.clock.error).toBeCloseTo(0.01, 3);
  });
});
