import { expect, test } from 'vitest';

import { A, B, C, createLab, HOUR, MINUTE, servers } from '../lab.fixture.js';

const LAN = { delay: 1e-4, jitterOut: 1e-5, jitterBack: 1e-5 };

test.each([0, 2])(
  'a source that walks within its dispersion and goes silent is allowed for, at poll %i',
  async (poll) => {
    const lab = createLab();
    const server = lab.server(A, LAN);
    server.tamper = (reply) => [{ ...reply, rootDispersion: 0.021 }];
    const node = await lab.node(servers([A], `iburst minpoll ${poll} maxpoll ${poll}`));
    await lab.run(10 * MINUTE);
    for (let tenth = 0; tenth < 200; tenth++) {
      server.offset += 1e-4;
      await lab.run(0.1);
    }
    server.route.loss = 1;
    const seen = await node.watch(10 * MINUTE);
    expect(seen.error).toBeGreaterThan(0.1);
    expect(seen.violations).toBe(0);
    expect(node.tracking().skewPpm).toBeGreaterThan(900);
  },
);

test('a steady source with the same dispersion costs little in holdover', async () => {
  const lab = createLab();
  const server = lab.server(A, LAN);
  server.tamper = (reply) => [{ ...reply, rootDispersion: 0.021 }];
  const node = await lab.node(servers([A]));
  await lab.run(24 * HOUR);
  server.route.loss = 1;
  await lab.run(HOUR);
  expect(node.tracking().skewPpm).toBeLessThan(0.5);
  expect(node.tracking().errorBound).toBeLessThan(0.03);
});

test.each([
  [[A], 20e-6, 15],
  [[A], -20e-6, 55],
  [[A], 500e-6, 30],
  [[A, B, C], 50e-6, 30],
])(
  'with %j, the bound holds from the first sample after a change of rate by %d',
  async (addresses, change, lead) => {
    const lab = createLab();
    for (const address of addresses) lab.server(address, LAN);
    const node = await lab.node(servers(addresses, 'iburst minpoll 6 maxpoll 6'));
    const replies = () => addresses.reduce((sum, address) => sum + node.source(address).packets.valid, 0);
    const nextReply = async () => {
      for (const before = replies(); replies() === before;) await lab.run(1);
    };
    await lab.run(2 * HOUR);
    await nextReply();
    await lab.run(64 - lead);
    node.clock.frequency += change;
    await nextReply();
    expect((await node.watch(30 * MINUTE)).violations).toBe(0);
    expect((await node.watch(10 * MINUTE)).error).toBeLessThan(30e-6);
  },
);

test.each([0.005, -0.02, 0.05])(
  'an oscillator that is %d off is measured in three polls',
  async (frequency) => {
    const lab = createLab();
    lab.server(A, LAN);
    const node = await lab.node(`server ${A}\nmakestep 0.1 3`, { clock: { frequency } });
    await lab.run(136);
    expect(node.tracking().synchronised).toBe(true);
    expect((await node.watch(10 * MINUTE)).error).toBeLessThan(1e-3);
  },
);

test.each([4000, 4250, 4600])(
  'fallbackdrift averages out a swing of 100 ppm, for an outage from %i s',
  async (at) => {
    const lab = createLab();
    lab.server(A, { ...LAN, changes: [{ at, loss: 1 }] });
    const clock = { wander: 0, sine: { amplitude: 1e-4, period: 1000 } };
    const node = await lab.node(`${servers([A], 'minpoll 4 maxpoll 4')}fallbackdrift 6 10`, { clock });
    await lab.run(at);
    let squares = 0;
    for (let step = 0; step < 960; step++) {
      await lab.run(100);
      squares += node.clock.error ** 2;
    }
    // The swing alone moves the clock by 11 to 20 ms RMS.
    expect(Math.sqrt(squares / 960)).toBeLessThan(0.027);
  },
);
