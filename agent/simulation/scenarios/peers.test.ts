import { describe, expect, test } from 'vitest';
import { configFrom, loadConfig } from '../../shared/config/load.js';
import { decodePacket } from '../../shared/protocol/packet.js';
import { A, createLab, MINUTE } from '../lab.fixture.js';

const LAN = { delay: 100e-6, jitterOut: 2e-6, jitterBack: 2e-6 };
const LATENCY = 200e-6;
const POLL = 'minpoll 4 maxpoll 4';
const UPSTREAM = `server ${A} iburst ${POLL}\n`;
const KEYS = '1 AES128 HEX:000102030405060708090A0B0C0D0E0F\n2 SHA1 another-secret-key\n';

/** Two peers with no `allow`. Only the first has a server, unless `more` gives the second one. */
async function startPeers(first, second = first, { route = {}, more = '' } = {}) {
  const lab = createLab();
  const upstream = lab.server(A, LAN);
  const hosts = [lab.host(), lab.host({ offset: -0.02, frequency: -4e-5 })];
  for (const host of hosts) {
    host.route = { ...LAN, ...route };
    host.files.write('/keys', KEYS);
  }
  const configs = [
    `${UPSTREAM}peer ${hosts[1].address} ${first}\nkeyfile /keys\nauthselectmode ignore\n`,
    `${more}peer ${hosts[0].address} ${second}\nkeyfile /keys\n`,
  ];
  const start = (index) => lab.node(configs[index], { on: hosts[index] });
  const [leader, follower] = [await start(0), await start(1)];
  return { lab, upstream, leader, follower, start };
}

test.each(['mix', 'prefer', 'require', 'ignore'])(
  'keyed peers with plain servers are warned of just when they never synchronise: %s',
  async (mode) => {
    const lab = createLab();
    lab.server(A, LAN);
    const hosts = [lab.host(), lab.host()];
    const configs = hosts.map(
      ({ address }) => `${UPSTREAM}peer ${address} key 1 ${POLL}\nkeyfile /keys\nauthselectmode ${mode}`,
    );
    for (const host of hosts) host.files.write('/keys', KEYS);
    const node = await lab.node(configs[1], { on: hosts[0] });
    await lab.node(configs[0], { on: hosts[1] });
    await lab.run(600);
    const warned = loadConfig(configs[1], 'f').diagnostics.map(({ origin }) => origin.line);
    expect([node.tracking().synchronised, warned]).toEqual(mode === 'ignore' ? [true, []] : [false, [2]]);
  },
);

const peerOf = (node) => node.daemon.status().sources.at(-1);

/** Records the packets that reach a host, each of which `deliveries` may drop or repeat. */
function tap({ host }, deliveries = (data) => [data]) {
  const packets = [];
  const answer = host.answer.bind(host);
  host.answer = (data, from, to) => {
    packets.push({ ...decodePacket(data), from });
    return deliveries(data).flatMap((each) => answer(each, from, to));
  };
  return packets;
}

describe.each(['', 'xleave', 'key 1', 'xleave key 1 extfield F323'])('peers with %j', (options) => {
  test('one takes the time of the other, which sees the loop', async () => {
    const { lab, leader, follower } = await startPeers(`${POLL} ${options}`);
    const packets = tap(leader);
    await lab.run(8 * MINUTE);
    expect(follower.tracking()).toMatchObject({ synchronised: true, stratum: 3 });
    const seen = await follower.watch(4 * MINUTE);
    expect(seen.error).toBeLessThan(15e-6);
    expect(seen.violations).toBe(0);
    expect(peerOf(follower)).toMatchObject({ reach: 0xff, delay: expect.closeTo(200e-6, 4) });
    expect(peerOf(leader)).toMatchObject({ reach: 0xff, detail: expect.stringContaining('from this node') });
    expect(packets.at(-1)).toMatchObject({ mode: 1, stratum: 3, from: { port: 123 } });
  });
});

describe.each(['', 'xleave'])('a peer with %j', (mode) => {
  test('bears loss, duplicates and replays', async () => {
    const { lab, leader, follower } = await startPeers(`${POLL} key 1 ${mode}`);
    await lab.run(5 * MINUTE);
    for (const node of [leader, follower]) {
      const past = [];
      node.host.route.loss = 0.2;
      tap(node, (data) => [data, data, past.at(past.push(data) > 2 ? -3 : 0)]);
    }
    const before = peerOf(follower).packets.accepted;
    const seen = await follower.watch(20 * MINUTE);
    expect(seen.error).toBeLessThan(30e-6);
    expect(seen.violations).toBe(0);
    expect(peerOf(follower).packets.accepted - before).toBeGreaterThan(25);
  });

  test.each([
    ['minpoll 2 maxpoll 2', 'minpoll 6 maxpoll 6'],
    ['minpoll 6 maxpoll 6', 'minpoll 2 maxpoll 2'],
  ])('stays reachable with %s against %s', async (first, second) => {
    const { lab, leader, follower } = await startPeers(`${first} ${mode}`, `${second} ${mode}`);
    await lab.run(15 * MINUTE);
    expect([peerOf(leader).reach, peerOf(follower).reach]).toEqual([0xff, 0xff]);
    expect(Math.abs(follower.clock.error)).toBeLessThan(30e-6);
  });

  test.each([0, 1])('recovers when side %i restarts', async (side) => {
    const { lab, leader, follower, start } = await startPeers(`${POLL} ${mode}`);
    const nodes = [leader, follower];
    await lab.run(3 * MINUTE);
    nodes[side].daemon.stop();
    await lab.run(21);
    nodes[side] = await start(side);
    await lab.run(4 * MINUTE);
    expect(nodes.map((node) => peerOf(node).reach)).toEqual([0xff, 0xff]);
    expect(nodes[1].tracking()).toMatchObject({ synchronised: true, stratum: 3 });
    expect(Math.abs(nodes[1].clock.error)).toBeLessThan(50e-6);
  });
});

test.each([
  ['', 2 * (LAN.delay + LATENCY / 2)],
  ['xleave', 2 * LAN.delay],
])('between slow senders, peers with %j measure a delay of %f s', async (mode, delay) => {
  const { lab, follower } = await startPeers(`${POLL} ${mode}`, undefined, {
    route: { sendLatency: LATENCY },
  });
  await lab.run(8 * MINUTE);
  expect(peerOf(follower).delay).toBeCloseTo(delay, 4);
});

test('a peer with another key is never believed', async () => {
  const { lab, follower } = await startPeers(`${POLL} key 1`, `${POLL} key 2`);
  await lab.run(3 * MINUTE);
  expect(peerOf(follower)).toMatchObject({ reach: 0, detail: expect.stringContaining('authentication') });
});

test('peers that lose their common server do not keep each other synchronised', async () => {
  const { lab, upstream, leader, follower } = await startPeers(POLL, POLL, { more: UPSTREAM });
  await lab.run(5 * MINUTE);
  upstream.route.loss = 1;
  await lab.run(30 * MINUTE);
  const follows = (node, other) =>
    node.tracking().synchronised && node.tracking().source === other.host.address;
  expect(follows(leader, follower) && follows(follower, leader)).toBe(false);
  for (const node of [leader, follower]) expect(node.tracking().stratum).toBeLessThan(6);
  upstream.route.loss = 0;
  await lab.run(10 * MINUTE);
  expect([leader.tracking().source, follower.tracking().source]).toEqual([A, A]);
});

test('a server that does not list us answers as a passive peer', async () => {
  const lab = createLab();
  const server = await lab.node('local stratum 1\nallow', { clock: { offset: 0, frequency: 0, wander: 0 } });
  const node = await lab.node(`peer ${server.host.address} ${POLL}`);
  await lab.run(5 * MINUTE);
  expect(Math.abs(node.clock.error)).toBeLessThan(30e-6);
});

test('a new peer is measured within seconds, as a trial and -Q need', async () => {
  const lab = createLab();
  const server = await lab.node('local stratum 1\nallow', { clock: { offset: 0, frequency: 0, wander: 0 } });
  let behind;
  await lab.node(`peer ${server.host.address}`, { steer: false, onMeasured: (each) => (behind = each) });
  await lab.run(10);
  expect(behind).toBeCloseTo(-0.01, 3);
});

test('with its port closed a peer is asked as a server, until a reload opens it', async () => {
  const lab = createLab();
  const server = await lab.node('local stratum 1\nallow', { clock: { offset: 0, frequency: 0, wander: 0 } });
  const packets = tap(server);
  const line = `peer ${server.host.address} ${POLL}\n`;
  const node = await lab.node(`${line}port 0`);
  await lab.run(2 * MINUTE);
  expect(node.tracking().synchronised).toBe(true);
  expect(new Set(packets.map(({ mode }) => mode))).toEqual(new Set([3]));
  await node.daemon.reload(configFrom(line));
  await lab.run(MINUTE);
  expect(packets.at(-1).mode).toBe(1);
});
