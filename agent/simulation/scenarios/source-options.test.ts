import { expect, test } from 'vitest';
import { A, B, createLab, DAY, eavesdrop, gaps, HOUR, MINUTE, servedTime, servers } from '../lab.fixture.js';

const POLL = 'iburst minpoll 4 maxpoll 4';

async function start(options, route = {}, more = '') {
  const lab = createLab();
  const server = lab.server(A, route);
  return { lab, server, node: await lab.node(servers([A], options) + more) };
}

test('presend warms the path 2 s before each request, from its interval on, and takes no sample of that', async () => {
  const early = await start('minpoll 5 maxpoll 5 presend 6');
  const { lab, server, node } = await start('minpoll 6 maxpoll 6 presend 6');
  const [plain, warmed] = [eavesdrop(early.lab, early.server), eavesdrop(lab, server)];
  await Promise.all([early.lab.run(10 * MINUTE), lab.run(10 * MINUTE)]);
  expect(Math.min(...gaps(plain))).toBeGreaterThan(31);
  expect(
    gaps(warmed)
      .slice(0, 4)
      .map((gap) => Math.abs(gap - 2) < 0.01),
  ).toEqual([false, true, false, true]);
  expect(2 * node.source(A).samples - 1).toBe(warmed.length);
});

test('filter makes one sample of several polls, without delaying the first update', async () => {
  const { lab, node } = await start('minpoll 0 maxpoll 0 filter 10');
  await lab.run(2.5);
  expect(node.tracking().synchronised).toBe(true);
  await lab.run(1000);
  const { accepted, valid } = node.source(A).packets;
  expect(accepted).toBe(3 + Math.floor((valid - 3) / 10));
  expect((await node.watch(500)).error).toBeLessThan(20e-6);
});

test('maxdelayquant uses that share of the exchanges, and the source stays selected', async () => {
  const { lab, node } = await start('minpoll 0 maxpoll 0 maxdelayquant 0.1');
  await lab.run(HOUR);
  const { accepted, valid } = node.source(A).packets;
  expect(accepted / valid).toBeCloseTo(0.1, 1);
  expect(node.source(A).state).toBe('selected');
  expect((await node.watch(500)).error).toBeLessThan(20e-6);
});

test('mindelay is the floor for good, so a longer route stays refused', async () => {
  const { lab, node, server } = await start(`${POLL} mindelay 0.002`);
  await lab.run(HOUR);
  expect(Math.abs(node.clock.error)).toBeLessThan(20e-6);
  const { accepted } = node.source(A).packets;
  server.route.delay = 0.02;
  await lab.run(30 * MINUTE);
  expect(node.source(A)).toMatchObject({ delay: 0.002, packets: { accepted } });
});

test('asymmetry says which way the waits are, and a wrong one costs accuracy', async () => {
  const errorWith = async (asymmetry) => {
    const { lab, node } = await start(`${POLL} asymmetry ${asymmetry}`, {
      jitterOut: 3e-3,
      jitterBack: 1e-5,
    });
    await lab.run(HOUR);
    return (await node.watch(HOUR)).error;
  };
  expect(await errorWith(-0.5)).toBeLessThan((await errorWith(0.5)) / 3);
});

test('maxunreach lets go of a silent source after that many polls', async () => {
  const { lab, node } = await start(`${POLL} maxunreach 4`, { changes: [{ at: HOUR, loss: 1 }] });
  await lab.run(HOUR + 10 * 16.2);
  expect(node.tracking()).toMatchObject({ holdover: true, source: A });
  await lab.run(3 * 16.4);
  expect(node.tracking()).toMatchObject({ synchronised: false, source: null });
});

test("copy serves the source's own stratum and reference id", async () => {
  const { lab, node } = await start(`${POLL} copy`, {}, 'allow');
  await lab.run(MINUTE);
  expect(servedTime(lab, node)).toMatchObject({ stratum: 1, referenceId: 0x47505300 });
});

test.each([
  ['refresh 7200', B],
  ['refresh 0', A],
])('with %j, a working server whose name has moved ends up at %s', async (directive, address) => {
  const lab = createLab();
  for (const each of [A, B]) lab.server(each);
  lab.network.names.set('time.example', [A]);
  const node = await lab.node(`server time.example iburst\n${directive}`);
  await lab.run(3 * HOUR);
  lab.network.names.set('time.example', [B]);
  await lab.run(HOUR / 2);
  expect(node.addresses()).toEqual([A]);
  await lab.run(DAY / 8);
  expect(node.addresses()).toEqual([address]);
});
