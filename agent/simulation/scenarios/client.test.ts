import { describe, expect, test } from 'vitest';
import { A, createLab, DAY, eavesdrop, gaps, HOUR, MINUTE, servers } from '../lab.fixture.js';

const kiss = (code, reply, poll = 0) => {
  const referenceId = Buffer.from(code).readUInt32BE();
  return {
    ...reply,
    leap: 3,
    stratum: 0,
    referenceId,
    poll,
    receiveTime: 5n << 60n,
    transmitTime: 5n << 60n,
  };
};

async function start(options, { route, alter, more = '', clock } = {}) {
  const lab = createLab();
  const server = lab.server(A, route);
  const requests = eavesdrop(lab, server, alter);
  return { lab, server, requests, node: await lab.node(servers([A], options) + more, { clock }) };
}

describe('requests', () => {
  test('tell nothing of the client, and come from a new port each time', async () => {
    const { lab, requests } = await start('minpoll 0 maxpoll 0');
    await lab.run(MINUTE);
    expect(new Set(requests.map(({ from }) => from.port)).size).toBeGreaterThan(55);
    expect(new Set(requests.map(({ request }) => request.transmitTime >> 56n)).size).toBeGreaterThan(40);
    expect(requests.at(-1).request).toMatchObject({
      stratum: 0,
      referenceId: 0,
      originTime: 0n,
      receiveTime: 0n,
    });
  });

  test('iburst sends four two seconds apart, then some at growing intervals, and at most eight to a silent server', async () => {
    const answered = await start('iburst');
    const silent = await start('iburst', { alter: () => [] });
    await Promise.all([answered.lab.run(MINUTE), silent.lab.run(MINUTE)]);
    expect(gaps(answered.requests).map(Math.round)).toEqual([2, 2, 2, 8, 19]);
    expect(silent.requests).toHaveLength(8);
  });

  test('without iburst they keep minpoll from the start', async () => {
    const { lab, requests } = await start('');
    await lab.run(5 * MINUTE);
    expect(Math.min(...gaps(requests))).toBeGreaterThan(63.9);
  });

  test('burst retries a lost exchange soon, within the average of minpoll', async () => {
    const { lab, requests, server, node } = await start('burst minpoll 4 maxpoll 8', {
      route: { jitterOut: 2e-3 },
    });
    await lab.run(3 * HOUR);
    expect(node.source(A).poll).toBe(8);
    requests.length = 0;
    eavesdrop(lab, server, (reply, request) => (requests.push({ at: lab.world.elapsed, request }), []));
    await lab.run(600);
    expect(
      gaps(requests)
        .slice(0, 4)
        .map((gap) => gap < 5),
    ).toEqual([true, true, true, false]);
  });

  test('the interval rises on a noisy path, and stays short for a restless oscillator', async () => {
    const calm = await start('iburst minpoll 4', { route: { jitterOut: 1e-3, jitterBack: 1e-3 } });
    const restless = await start('iburst minpoll 4', { clock: { wander: 3e-7 } });
    await Promise.all([calm.lab.run(DAY / 2), restless.lab.run(DAY / 4)]);
    expect(calm.node.source(A).poll).toBe(10);
    expect(restless.node.source(A).poll).toBeLessThanOrEqual(7);
  });

  test('a higher polltarget means a shorter interval', async () => {
    const route = { delay: 1e-4, jitterOut: 1e-5, jitterBack: 1e-5 };
    const [usual, eager] = [
      await start('minpoll 2', { route }),
      await start('minpoll 2 polltarget 60', { route }),
    ];
    await Promise.all([usual.lab.run(DAY / 2), eager.lab.run(DAY / 2)]);
    expect(eager.node.source(A).poll).toBeLessThanOrEqual(usual.node.source(A).poll - 2);
  });

  test.each([
    [1e-4, -3],
    [0.02, 0],
  ])('with a trip of %f s, minpoll -3 gives poll %i', async (delay, poll) => {
    const { lab, node } = await start('minpoll -3 maxpoll -3', { route: { delay } });
    await lab.run(10);
    expect(node.source(A).poll).toBe(poll);
  });
});

describe('replies', () => {
  test('in version 3 are accepted', async () => {
    const { lab, node } = await start('iburst', { alter: (reply) => [{ ...reply, version: 3 }] });
    await lab.run(10);
    expect(node.tracking().synchronised).toBe(true);
  });

  test.each([
    ['a wrong origin', (reply) => ({ ...reply, originTime: reply.originTime ^ 1n }), /no reply/],
    ['a wrong mode', (reply) => ({ ...reply, mode: 5 }), /no reply/],
    ['a wrong version', (reply) => ({ ...reply, version: 5 }), /no reply/],
    ['the alarm flag', (reply) => ({ ...reply, leap: 3 }), /not synchronised itself/],
    ['stratum 0', (reply) => ({ ...reply, stratum: 0 }), /not synchronised itself/],
    ['stratum 16', (reply) => ({ ...reply, stratum: 16 }), /its stratum, 16/],
    ['no transmit time', (reply) => ({ ...reply, transmitTime: 0n }), /lack a timestamp/],
    ['a huge dispersion', (reply) => ({ ...reply, rootDispersion: 20 }), /root distance of 20\.000 s/],
    [
      'a minute in the server',
      (reply) => ({ ...reply, receiveTime: reply.receiveTime - (60n << 32n) }),
      /do not agree/,
    ],
  ])('with %s are not used, and status says why', async (_, alter, reason) => {
    const { lab, node } = await start('iburst', { alter: (reply) => [alter(reply)] });
    await lab.run(10 * MINUTE);
    expect(node.tracking()).toMatchObject({ updates: 0, reason: expect.stringMatching(reason) });
  });

  test('count once, and a flood around them is counted and not logged', async () => {
    const junk = Array.from({ length: 50 }, (_, length) => new Uint8Array(length * 3).fill(0x24));
    const alter = (reply) => [...junk, reply, reply];
    const { lab, node, requests } = await start('iburst', { alter, route: { jitterBack: 0 } });
    await lab.run(HOUR);
    const { received, valid } = node.source(A).packets;
    expect(valid).toBe(requests.length);
    expect(received).toBe(51 * requests.length);
    expect(node.host.log).toHaveLength(1);
  });

  test('offset corrects a known error', async () => {
    const { lab, node } = await start('iburst offset -0.25', { route: { offset: 0.25 } });
    await lab.run(HOUR);
    expect(Math.abs(node.clock.error)).toBeLessThan(1e-4);
  });

  test('maxsamples limits what is remembered, and minsamples slows the response', async () => {
    const follow = async (options) => {
      const { lab, node } = await start(`iburst minpoll 4 maxpoll 4 ${options}`, { clock: { wander: 1e-7 } });
      await lab.run(HOUR);
      return { samples: node.source(A).samples, ...(await node.watch(HOUR)) };
    };
    const [usual, short, long] = [
      await follow(''),
      await follow('maxsamples 8'),
      await follow('minsamples 64'),
    ];
    expect([usual.samples, short.samples]).toEqual([128, 8]);
    expect(long.error).toBeGreaterThan(1.25 * usual.error);
  });
});

describe('the delay filters', () => {
  test('maxdelay refuses, and names the value', async () => {
    const { lab, node } = await start('iburst maxdelay 0.001');
    await lab.run(HOUR);
    expect(node.tracking().reason).toMatch(/its delay of 0\.002\d+ s is above maxdelay, 0\.001 s/);
  });

  test.each([
    ['maxdelaydevratio', '', 0.01],
    ['maxdelayratio', 'maxdelayratio 1.5 maxdelaydevratio 1000', 0.0015],
  ])('%s refuses one slow exchange', async (name, options, extraDelayOut) => {
    const { lab, node, server } = await start(`iburst minpoll 4 maxpoll 4 ${options}`);
    await lab.run(HOUR);
    const { accepted, valid } = node.source(A).packets;
    server.route.extraDelayOut = extraDelayOut;
    while (node.source(A).packets.valid === valid) await lab.run(1);
    expect(node.source(A)).toMatchObject({ detail: `its last reply failed ${name}`, packets: { accepted } });
  });
});

describe("a kiss-o'-death", () => {
  test('with a wrong origin changes nothing', async () => {
    const alter = (reply) => [{ ...kiss('RATE', reply, 10), originTime: 1n }, reply];
    const { lab, node } = await start('minpoll 4 maxpoll 4', { alter, route: { jitterBack: 0 } });
    await lab.run(HOUR);
    expect(node.source(A)).toMatchObject({ poll: 4, reach: 0xff });
  });

  test.each([-7, 0, 127])(
    'that asks for poll %i never speeds us up, and its time is not used',
    async (poll) => {
      let isKissing = false;
      const alter = (reply) => [isKissing ? kiss('RATE', reply, poll) : reply];
      const { lab, node, requests } = await start('iburst burst minpoll 4 maxpoll 4', { alter });
      await lab.run(HOUR);
      isKissing = true;
      requests.length = 0;
      expect((await node.watch(2 * HOUR)).error).toBeLessThan(1e-3);
      expect(Math.min(...gaps(requests))).toBeGreaterThan(31);
      expect(node.source(A).poll).toBe(10);
      expect(node.messages(/KoD RATE/)).toHaveLength(1);
      isKissing = false;
      await lab.run(DAY / 2);
      expect(node.source(A).poll).toBe(4);
    },
  );

  test('DENY ends the burst, and shows in status', async () => {
    const { lab, node, requests } = await start('iburst', { alter: (reply) => [kiss('DENY', reply)] });
    await lab.run(1000);
    expect(requests).toHaveLength(1);
    expect(node.source(A).detail).toMatch(/refuses to serve us \(DENY\)/);
  });

  test('from our own server makes a hasty client back off', async () => {
    const lab = createLab();
    const server = await lab.node('local\nallow\nratelimit interval 4 burst 4 leak 4 kod 1');
    const client = await lab.node(servers([server.host.address], 'minpoll 0 maxpoll 0'));
    await lab.run(HOUR);
    expect(client.host.requestsSent).toBeLessThan(HOUR / 8);
    expect(client.tracking().synchronised).toBe(true);
  });
});
