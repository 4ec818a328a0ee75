import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { freeEndpoint } from '../../../test/tools/addresses.js';
import { cleanUp } from '../../../test/tools/clean-up.js';
import { createNamespace } from '../../../test/tools/namespace.js';
import { outputOf, run, withoutClockRights } from '../../../test/tools/run.js';
import { waitFor } from '../../../test/tools/wait-for.js';
import type { Endpoint } from '../../shared/endpoint.js';
import { errorCode } from '../../shared/log.js';
import type { PacketTimestamp } from '../../shared/protocol/exchange.js';
import { createLinuxPlatform } from './index.js';
import { script } from './script.fixture.js';

const { clock, network } = createLinuxPlatform();

async function startEcho({ address, port }: Endpoint) {
  const echo = createSocket(address.includes(':') ? 'udp6' : 'udp4');
  cleanUp(() => echo.close());
  echo.on('message', (data, from) => echo.send(data, from.port, from.address));
  await once(echo.bind(port, address), 'listening');
}

function connect(remote: Endpoint, afterEvent = () => {}) {
  const events: ({ kind?: string; data?: Uint8Array } & Partial<PacketTimestamp>)[] = [];
  const record = (event: (typeof events)[number]) => {
    events.push(event);
    afterEvent();
  };
  const socket = network.connectUdp(remote, {
    onTransmitted: (stamp) => record({ kind: 'sent', ...stamp }),
    onPacket: (data, stamp) => record({ kind: 'packet', data, ...stamp }),
    onError: (error) => record({ kind: errorCode(error) }),
  });
  cleanUp(() => socket.close());
  return { socket, events };
}

test.each([4, 6] as const)('gives kernel timestamps in order over IPv%d', async (family) => {
  const remote = await freeEndpoint(family);
  await startEcho(remote);
  const { socket, events } = connect(remote);
  expect(socket.localAddress).toBe(family === 4 ? '127.0.0.1' : '::1');
  await waitFor('the kernel to turn receive stamps on', async () => {
    socket.send(Uint8Array.of(0));
    await waitFor('the echo', () => events.length === 2, { intervalMs: 1 });
    return events.splice(0)[1].origin === 'kernel';
  });
  for (let round = 0; round < 3; round++) {
    const before = socket.send(Uint8Array.of(round, 2));
    const after = clock.now();
    await waitFor('the echo', () => events.length === 2, { intervalMs: 1 });
    const [sent, reply] = events.splice(0);
    expect(sent).toMatchObject({ kind: 'sent', origin: 'kernel' });
    expect(reply).toMatchObject({ kind: 'packet', origin: 'kernel', data: Uint8Array.of(round, 2) });
    expect(before < sent.time! && sent.time! < after && after < reply.time!).toBe(true);
  }
});

test('reports the transmit time of the last packet only', async () => {
  const remote = await freeEndpoint();
  await startEcho(remote);
  const { socket, events } = connect(remote);
  socket.send(Uint8Array.of(1));
  const second = socket.send(Uint8Array.of(2));
  await waitFor('both echoes', () => events.filter(({ data }) => data).length === 2);
  expect(events.map(({ kind }) => kind)).toEqual(['sent', 'packet', 'packet']);
  expect(events[0].time).toBeGreaterThan(second);
});

test.each([4, 6] as const)('reports a closed IPv%d port once, and works afterwards', async (family) => {
  const remote = await freeEndpoint(family);
  const { socket, events } = connect(remote);
  socket.send(Uint8Array.of(1));
  await waitFor('the error', () => events.length >= 2);
  await startEcho(remote);
  socket.send(Uint8Array.of(2));
  await waitFor('the echo', () => events.length >= 4);
  expect(events.map(({ kind }) => kind)).toEqual(['sent', 'ECONNREFUSED', 'sent', 'packet']);
});

test('calls no handler after a handler has closed it', async () => {
  const { socket, events } = connect(await freeEndpoint(), () => socket.close());
  socket.send(Uint8Array.of(1));
  await waitFor('an event', () => events.length > 0);
  await nextTurn();
  expect(events).toHaveLength(1);
  expect(() => socket.send(Uint8Array.of(1))).toThrow(expect.objectContaining({ code: 'EBADF' }));
});

test('leaks no descriptor, opened or refused', async () => {
  const remote = await freeEndpoint();
  const before = readdirSync('/proc/self/fd').length;
  for (let count = 0; count < 100; count++) {
    connect(remote).socket.close();
    expect(() => connect({ address: 'nonsense', port: 1 })).toThrow(
      expect.objectContaining({ code: 'EINVAL' }),
    );
  }
  expect(readdirSync('/proc/self/fd').length).toBeLessThanOrEqual(before);
});

test('names the errno when there is no route, and lets the process end', async () => {
  const namespace = await createNamespace();
  cleanUp(namespace.close);
  const body = `print(failure(() => platform.network.connectUdp({ address: '192.0.2.1', port: 123 }, {})).code)`;
  expect(await outputOf(withoutClockRights(namespace.inside(script(body))))).toContain('ENETUNREACH');
});

test('does not swallow what a handler throws', async () => {
  const body = `platform.network.connectUdp(${JSON.stringify(await freeEndpoint())}, {
    onTransmitted() { throw new Error('from the ' + 'handler'); },
  }).send(Uint8Array.of(1));`;
  const { code, stderr } = await run(withoutClockRights(script(body)));
  expect([code, stderr]).toEqual([1, expect.stringContaining('from the handler')]);
});
