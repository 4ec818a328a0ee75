import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { freeEndpoint, freePort, uniqueAddress } from '../../../test/tools/addresses.js';
import { startChronyd } from '../../../test/tools/chrony.js';
import { cleanUp } from '../../../test/tools/clean-up.js';
import { createNamespace } from '../../../test/tools/namespace.js';
import { outputOf, withoutClockRights } from '../../../test/tools/run.js';
import { waitFor } from '../../../test/tools/wait-for.js';
import type { Endpoint } from '../../shared/endpoint.js';
import { instant, minus } from '../../shared/time.js';
import type { ReplyRateLimit } from '../serving.js';
import { decode, EVERYONE, openClient, request, secondsAfter, snapshot } from '../serving.fixture.js';
import { createLinuxPlatform } from './index.js';
import { script } from './script.fixture.js';
import { ThreadedEngine } from './threaded-engine.js';

const { clock, network } = createLinuxPlatform();
const listenOn = (...listen: Endpoint[]) => ({ listen, allowed: EVERYONE, rateLimit: undefined });
const current = (changes = {}) => snapshot({ monotonicOffset: clock.monotonicOffset(), ...changes });

function serve(endpoint: Endpoint, rateLimit?: ReplyRateLimit) {
  const engine = new ThreadedEngine(3);
  cleanUp(() => engine.close());
  engine.configure({ ...listenOn(endpoint), rateLimit });
  engine.publish(current());
  return engine;
}

function servingThreads() {
  return readdirSync('/proc/self/task').filter(
    (id) => readFileSync(`/proc/self/task/${id}/comm`, 'utf8') === 'ntp-server\n',
  );
}

test.each([4, 6] as const)(
  'serves the corrected time over IPv%d, in old versions and to active peers',
  async (family) => {
    const endpoint = await freeEndpoint(family);
    serve(endpoint).publish(current({ correction: 100 }));
    const client = await openClient(family === 4 ? '127.0.0.1' : '::1');
    const before = clock.now();
    const reply = await client.ask(endpoint, request({ version: 3, mode: 1 }));
    expect(reply).toMatchObject({ version: 3, mode: 2, stratum: 2 });
    expect(secondsAfter(before, reply.receive)).toBeGreaterThan(100);
    expect(reply.transmit).toBeGreaterThan(reply.receive);
    expect(secondsAfter(clock.now(), reply.transmit)).toBeLessThan(100);
    expect(await client.ask(endpoint, request({ version: 1 }))).toMatchObject({ version: 1, mode: 4 });
  },
);

test('answers a request to a broadcast address once, although every thread hears it', async () => {
  const port = await freePort();
  const engine = serve({ address: '0.0.0.0', port });
  const socket = createSocket('udp4');
  cleanUp(() => socket.close());
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  socket.setBroadcast(true);
  socket.send(request(), port, '127.255.255.255');
  await once(socket, 'message');
  // Each thread answers in order, so these replies show that all have seen the broadcast.
  for (let count = 0; count < 30; count++)
    await (await openClient(uniqueAddress())).ask({ address: '127.0.0.1', port });
  expect(engine.counters().answered).toBe(31);
});

test('answers every client from the IPv4 address that it asked', async () => {
  const port = await freePort();
  serve({ address: '0.0.0.0', port });
  for (let count = 0; count < 20; count++) {
    const address = uniqueAddress();
    expect((await (await openClient(uniqueAddress())).ask({ address, port })).from).toBe(address);
  }
});

test('answers from the IPv6 address asked, also one that appears after the bind', async () => {
  const namespace = await createNamespace();
  cleanUp(namespace.close);
  await namespace.ip('address add 2001:db8::1/128 dev lo nodad');
  const body = `
    const engine = platform.network.createServingEngine();
    const listen = [{ address: '::', port: 123 }, { address: '2001:db8::2', port: 124 }];
    const outcome = engine.configure({ listen, allowed: [{ family: 6, first: 1n, last: 1n }] });
    (await import('node:child_process')).execSync('ip address add 2001:db8::2/128 dev lo nodad');
    const socket = (await import('node:dgram')).createSocket('udp6').bind(0, '::1');
    const senders = [];
    for (const [address, port] of [['2001:db8::1', 123], ['2001:db8::2', 123], ['2001:db8::2', 124]]) {
      const ask = setInterval(() => socket.send(Buffer.alloc(48, 0x23), port, address), 100);
      senders.push(await new Promise((resolve) => socket.once('message', (_, from) => resolve(from.address))));
      clearInterval(ask);
    }
    print({ senders, ...outcome });
    process.exit();`;
  expect(JSON.parse(await outputOf(withoutClockRights(namespace.inside(script(body)))))).toEqual({
    senders: ['2001:db8::1', '2001:db8::2', '2001:db8::2'],
    awaitingAddress: [{ address: '2001:db8::2', port: 124 }],
  });
});

test('answers while JavaScript is blocked, and gives each reply of a batch its own times', async () => {
  const endpoint = await freeEndpoint();
  const engine = serve(endpoint);
  const replies: { data: Uint8Array; arrived: bigint }[] = [];
  const socket = network.connectUdp(endpoint, {
    onTransmitted() {},
    onError() {},
    onPacket: (data, { time }) => replies.push({ data, arrived: time }),
  });
  cleanUp(() => socket.close());

  const sent = Array.from({ length: 60 }, (_, index) => socket.send(request({ cookie: BigInt(index) })));
  while (engine.counters().answered < 60 && minus(clock.now(), sent[0]) < 10);
  expect(engine.counters().answered).toBe(60);

  await waitFor('the replies', () => replies.length === 60);
  replies.forEach(({ data }, index) => {
    const { origin, receive, transmit } = decode(data);
    expect(origin).toBe(BigInt(index));
    expect(secondsAfter(sent[index], receive)).toBeGreaterThan(0);
    // The transmit time was read after the reply four places earlier had already arrived.
    if (index >= 4) expect(secondsAfter(replies[index - 4].arrived, transmit)).toBeGreaterThan(0);
  });
});

test('stays silent while the snapshot is of a clock that has since been stepped', async () => {
  const endpoint = await freeEndpoint();
  const engine = serve(endpoint);
  const client = await openClient();
  engine.publish(current({ monotonicOffset: instant(clock.monotonicOffset() + 1n) }));
  await client.send(endpoint, request({ cookie: 1n }));
  await waitFor('the request', () => engine.counters().received === 1);
  engine.publish(current());
  expect((await client.ask(endpoint, request({ cookie: 2n }))).origin).toBe(2n);
});

test('charges a client once, whichever thread it reaches', async () => {
  const endpoints = [await freeEndpoint(), await freeEndpoint(), await freeEndpoint()];
  const engine = serve(endpoints[0]);
  engine.configure({ ...listenOn(...endpoints), rateLimit: { interval: 12, burst: 40, leak: 4, kod: 0 } });
  const client = await openClient();
  for (let count = 0; count < 120; count++) await client.send(endpoints[count % 3]);
  await waitFor('all verdicts', () => engine.counters().answered + engine.counters().rateLimited === 120);
  expect(engine.counters().answered).toBeGreaterThanOrEqual(40);
  expect(engine.counters().answered).toBeLessThan(70);
});

test('runs threads only while it listens, and keeps its counts', async () => {
  const endpoint = await freeEndpoint();
  const engine = serve(endpoint);
  expect(servingThreads()).toHaveLength(3);
  await (await openClient()).ask(endpoint);
  engine.configure(listenOn());
  await waitFor('the threads to end', () => servingThreads().length === 0);
  expect(engine.counters()).toMatchObject({ received: 1, answered: 1 });
});

test('does not share a port with a second instance or with chronyd', async () => {
  const [ours, theirs] = [await freeEndpoint(), await freeEndpoint()];
  serve(ours);
  expect(() => serve(ours)).toThrow(`${ours.address}:${ours.port}: the port is in use by another NTP server`);
  await startChronyd([`bindaddress ${theirs.address}`, `port ${theirs.port}`, 'allow 127.0.0.0/8']);
  expect(() => serve(theirs)).toThrow('the port is in use');
  expect(() => serve({ ...theirs, address: '0.0.0.0' })).toThrow('the port is in use');
});

test('loses no client to a chronyd that binds the same port later', async () => {
  const endpoint = await freeEndpoint();
  serve(endpoint);
  await startChronyd([`bindaddress ${endpoint.address}`, `port ${endpoint.port}`, 'allow 127.0.0.0/8']);
  for (let count = 0; count < 30; count++) {
    expect((await (await openClient(uniqueAddress())).ask(endpoint)).stratum).toBe(2);
  }
});

test('moves between one address and all, and moves back when that fails', async () => {
  const endpoint = await freeEndpoint();
  const everywhere = { ...endpoint, address: '0.0.0.0' };
  const engine = serve(endpoint);
  const client = await openClient();
  engine.configure(listenOn(everywhere));
  expect((await client.ask({ ...endpoint, address: uniqueAddress() })).stratum).toBe(2);
  engine.configure(listenOn(endpoint));

  const other = createSocket('udp4').bind(endpoint.port, uniqueAddress());
  cleanUp(() => other.close());
  await once(other, 'listening');
  expect(() => engine.configure({ ...listenOn(everywhere), allowed: [] })).toThrow('the port is in use');
  expect((await client.ask(endpoint)).stratum).toBe(2);
});
