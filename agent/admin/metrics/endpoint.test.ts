import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { freeEndpoint } from '../../../test/tools/addresses.js';
import { waitFor } from '../../../test/tools/wait-for.js';
import { parseFlags } from '../../bin/flags/flags.js';
import { LIMITS, MetricsEndpoint } from './endpoint.js';

const GET = 'GET /metrics HTTP/1.1\r\nHost: a\r\n';

async function serve(limits = {}, place) {
  const { address: host, port } = place ?? (await freeEndpoint());
  const log = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const render = vi.fn(() => 'figure 1\n');
  const all = { ...LIMITS, reuseMs: 0, connectionMs: 60_000, ...limits };
  const endpoint = new MetricsEndpoint({ address: { host, port }, render, log, limits: all });
  onTestFinished(() => endpoint.close());
  await endpoint.open();
  const dial = () => connect(port, host).on('error', () => undefined);
  /** All that comes back until the endpoint hangs up. */
  const send = (text) =>
    new Promise((resolve) => {
      let answer = '';
      dial()
        .on('data', (data) => (answer += data.toString()))
        .on('close', () => resolve(answer))
        .write(text);
    });
  return { log, render, dial, send };
}

test.each([
  [`${GET}\r\n`, /^HTTP\/1.1 200 [^]*version=0.0.4[^]*figure 1\n/],
  ['GET /metrics?a=b HTTP/1.0\r\n\r\n', / 200 [^]*figure 1\n$/],
  ['HEAD /metrics HTTP/1.0\r\n\r\n', / 200 [^]*\r\n\r\n$/],
  ['GET / HTTP/1.0\r\n\r\n', / 404 /],
  ['POST /metrics HTTP/1.0\r\n\r\n', / 405 /],
  [`${GET}Content-Length: 1000000000\r\n\r\n`, / 413 /],
  [`${GET}Transfer-Encoding: chunked\r\n\r\n`, / 413 /],
  [`${GET}A: ${'a'.repeat(LIMITS.headerBytes)}\r\n\r\n`, / 431 /],
  ['\u0016\u0003\u0001 no HTTP\r\n\r\n', / 400 /],
])('answers request %# with the right status, and hangs up', async (request, expected) => {
  expect(await (await serve()).send(request)).toMatch(expected);
});

test('reads the daemon once for a connection, however many requests it brings', async () => {
  const { send, render } = await serve();
  await send(`${GET}\r\n`.repeat(100));
  expect(render).toHaveBeenCalledOnce();
});

test('gives scrapes that are close together one answer', async () => {
  const { send, render } = await serve({ reuseMs: 60_000 });
  for (let count = 0; count < 3; count++) expect(await send(`${GET}\r\n`)).toContain('figure 1');
  expect(render).toHaveBeenCalledOnce();
});

test('says that the daemon starts, and outlives a fault in reading it', async () => {
  const { send, render } = await serve();
  render.mockReturnValueOnce(undefined).mockImplementationOnce(() => {
    throw new Error('broken');
  });
  for (const code of [503, 500, 200]) expect(await send(`${GET}\r\n`)).toContain(` ${code} `);
});

test('refuses connections past the limit, until one ends', async () => {
  const { send, dial } = await serve({ connections: 2 });
  const held = [dial(), dial()];
  await Promise.all(held.map((socket) => once(socket, 'connect')));
  expect(await send(`${GET}\r\n`)).toBe('');
  held[0].destroy();
  await waitFor('an answer', async () => (await send(`${GET}\r\n`)).includes('figure 1'));
});

test('drops a client that never finishes', async () => {
  expect(await (await serve({ connectionMs: 50 })).send(GET)).toBe('');
});

test('warns once of a port that is taken, and takes it when it is free', async () => {
  const place = await freeEndpoint();
  const holder = createServer().listen(place.port, place.address);
  await once(holder, 'listening');
  const { log, send } = await serve({ bindRetryMs: 10 }, place);
  holder.close();
  await waitFor('an answer', async () => (await send(`${GET}\r\n`)).includes('figure 1'));
  expect(log.warn.mock.calls).toEqual([
    [expect.stringMatching(/^Could not serve metrics on 127.*EADDRINUSE/)],
  ]);
});

test.each([
  ['127.0.0.1:1', '127.0.0.1', 1],
  ['[::1]:65535', '::1', 65_535],
  ['[192.0.2.1]:80', '192.0.2.1', 80],
  [':10123', undefined, 10_123],
])('--metrics-listen takes %s', (text, host, port) => {
  expect(parseFlags(['--metrics-listen', text]).metricsAddress).toEqual({ host, port });
});

test.each(['10123', 'localhost:80', '::1:80', '127.0.0.1', ':0', ':65536', '[]:80'])(
  '--metrics-listen refuses %s',
  (text) => {
    expect(() => parseFlags(['--metrics-listen', text])).toThrow('takes an IP address and a port');
  },
);

test('--metrics-listen is refused for a single measurement', () => {
  expect(() => parseFlags(['-Q', '--metrics-listen', ':80'])).toThrow('cannot be used with -q or -Q');
});
