import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { freePort } from '../../test/tools/addresses.js';
import {
  decode,
  INTERLEAVED_COOKIE,
  openClient,
  request,
  requestAfter,
} from '../platform/serving.fixture.js';
import { openRemote, realService, soon } from './service.fixture.js';

function recorder() {
  const [packets, stamps] = [[], []];
  const handlers = {
    onPacket: (data, received) => packets.push({ ...decode(data), received }),
    onTransmitted: (stamp) => stamps.push(stamp),
    onError: () => undefined,
  };
  return { packets, stamps, handlers };
}

test("a source sends from the server's port, with stamps, and takes only its own packets", async () => {
  const { service, endpoint, clock } = await realService('allow 127/8');
  const [peer, stranger] = [await openRemote(), await openClient()];
  const route = { remote: peer.endpoint, localPort: endpoint.port, modes: [1, 2] };
  const [own, twin] = [recorder(), recorder()];
  const socket = service.connect(route, own.handlers);
  const second = service.connect({ ...route, modes: [1] }, twin.handlers);
  expect(socket.localAddress).toBe(endpoint.address);

  const before = socket.send(request({ mode: 1 }));
  const stamp = await soon('the stamp', () => own.stamps[0]);
  expect(stamp.origin).toBe('kernel');
  expect(stamp.time >= before && stamp.time <= clock.now()).toBe(true);
  expect((await soon('the packet', () => peer.heard[0])).from).toEqual(endpoint);

  expect((await stranger.ask(endpoint, request({ mode: 1 }))).mode).toBe(2);
  await peer.send(endpoint, request({ mode: 1 }));
  await peer.send(endpoint, request({ mode: 3 }));
  expect(decode((await soon('a reply', () => peer.heard[1])).data).mode).toBe(4);
  await soon('the packet', () => own.packets[0]);
  expect(own.packets).toMatchObject([{ mode: 1 }]);
  expect(own.packets[0].received.time).toBeGreaterThan(stamp.time);
  expect(twin.packets).toEqual(own.packets);

  socket.close();
  second.close();
  await peer.send(endpoint, request({ mode: 1 }));
  expect(decode((await soon('a reply', () => peer.heard[2])).data).mode).toBe(2);
});

test('a flood of one kind is cut short, and crowds out no other', async () => {
  const { service, endpoint } = await realService('allow 127/8');
  const packets = [];
  for (const mode of [5, 6])
    service.divert({ localPort: endpoint.port, modes: [mode] }, (packet) => packets.push(packet));
  // This thread is blocked meanwhile. Each reply shows that all before its request has been read.
  const flood = `const s = dgram.createSocket('udp4'), send = (first, length) =>
      s.send(Buffer.alloc(length, first), ${endpoint.port}, '${endpoint.address}');
    let rounds = 0;
    const round = () => { for (let n = 0; n < 40; n++) send(0x16, 12); send(0x25, 48); send(0x23, 48); };
    s.on('message', () => (++rounds < 5 ? round() : s.close())); round();`;
  execFileSync(process.execPath, ['-e', flood], { timeout: 30_000 });
  await soon('the packets', () => packets[0]);
  expect(packets.filter(({ data }) => data.length === 12)).toHaveLength(64);
  expect(packets.filter(({ data }) => data.length === 48)).toHaveLength(5);
  expect(packets[0]).toMatchObject({ to: endpoint, from: { address: '127.0.0.1' } });
});

test('a port opens for what the node itself sends, and answers nobody', async () => {
  const { service, endpoint, configure } = await realService();
  const peer = await openRemote();
  const route = { remote: peer.endpoint, localPort: endpoint.port, modes: [4] };
  expect(() => service.connect(route, recorder().handlers)).toThrow(/is not open/);
  for (const line of ['peer 127.0.0.9', 'broadcast 1000 127.0.0.9', `acquisitionport ${endpoint.port}`]) {
    await configure();
    await configure(line);
    expect(service.status().listening).toEqual([`${endpoint.address}:${endpoint.port}`]);
  }
  await peer.send(endpoint, request());
  await soon('the refusal', () => service.status().denied === 1);
  expect(service.allows(peer.endpoint.address)).toBe(false);

  const ptpPort = await freePort();
  await configure(`ptpport ${ptpPort}`);
  expect(service.status().listening).toEqual([`${endpoint.address}:${ptpPort}`]);
});

test("interleaved replies carry the kernel's stamps, until noclientlog", async () => {
  const { service, endpoint, configure } = await realService('allow 127/8');
  const client = await openClient();
  const second = await client.ask(endpoint, requestAfter(await client.ask(endpoint)));
  const third = await client.ask(endpoint, requestAfter(second));
  expect(third.origin).toBe(INTERLEAVED_COOKIE);
  expect(third.transmit).toBeGreaterThan(second.transmit);
  expect(third.transmit).toBeLessThan(third.receive);
  expect(service.statistics()).toMatchObject({
    ntpHits: 3,
    interleaved: 1,
    transmitTimestamps: { daemon: 2, kernel: 1 },
  });
  expect(service.clients({ minHits: 0, reset: false })).toMatchObject([
    { address: '127.0.0.1', ntp: { hits: 3 } },
  ]);
  expect(service.allows('127.0.0.1')).toBe(true);

  await configure('allow 127/8', 'noclientlog');
  expect((await client.ask(endpoint, requestAfter(third))).origin).not.toBe(INTERLEAVED_COOKIE);
  expect(service.clients({ minHits: 0, reset: false })).toBeUndefined();
});
