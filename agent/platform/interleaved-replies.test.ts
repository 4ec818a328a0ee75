import { expect, test } from 'vitest';
import { instant } from '../shared/time.js';
import { bareServer, LATENCY, START } from './bare-server.fixture.js';
import {
  decode,
  INTERLEAVED_COOKIE,
  request,
  requestAfter,
  secondsAfter,
  snapshot,
} from './serving.fixture.js';

/** Two exchanges, after which the next can be interleaved. */
function warmedUp(config = {}, times = {}) {
  const server = bareServer(config);
  const ask = (packet, changes = {}) => decode(server.ask(packet, { ...times, ...changes }));
  const first = ask(request());
  const secondAt = server.wait(1);
  const second = ask(requestAfter(first));
  server.wait(1);
  return { ...server, ask, second, secondAt };
}

test.each([
  [3, 4],
  [1, 2],
])('in mode %i, the third reply tells when the second left', (mode, replyMode) => {
  const { engine, ask, second, secondAt } = warmedUp();
  expect(second.origin).not.toBe(INTERLEAVED_COOKIE);
  const third = ask(requestAfter(second, { mode }));
  expect(third).toMatchObject({ mode: replyMode, origin: INTERLEAVED_COOKIE });
  expect(secondsAfter(secondAt, third.transmit)).toBeCloseTo(LATENCY, 8);
  expect(secondsAfter(secondAt, third.receive)).toBeCloseTo(1, 8);
  expect(engine.statistics()).toMatchObject({
    interleaved: 1,
    timestampsHeld: 1,
    receiveTimestamps: { daemon: 0, kernel: 3, hardware: 0 },
    transmitTimestamps: { daemon: 2, kernel: 1, hardware: 0 },
  });
});

test.each([
  ['hardware', { origin: 'hardware' }, LATENCY, { daemon: 2, kernel: 0, hardware: 1 }],
  ['no', { departed: undefined }, 0, { daemon: 3, kernel: 0, hardware: 0 }],
])('with %s transmit stamps', (_, times, latency, transmitTimestamps) => {
  const { engine, ask, second, secondAt } = warmedUp({}, times);
  expect(secondsAfter(secondAt, ask(requestAfter(second)).transmit)).toBeCloseTo(latency, 8);
  expect(engine.statistics()).toMatchObject({ transmitTimestamps });
});

test('falls back to a basic reply for a repeat, another address, version 3, a step and no log', () => {
  const isInterleaved = (reply) => reply.origin === INTERLEAVED_COOKIE;
  const { ask, second } = warmedUp();
  expect(isInterleaved(ask(requestAfter(second), { from: { address: '192.0.2.8', port: 4000 } }))).toBe(
    false,
  );
  expect(isInterleaved(ask(requestAfter(second, { version: 3 })))).toBe(false);
  expect(isInterleaved(ask(requestAfter(second), { from: { address: '192.0.2.9', port: 5 } }))).toBe(true);
  expect(isInterleaved(ask(requestAfter(second)))).toBe(false);

  const stepped = warmedUp();
  const monotonicOffset = instant(5n);
  stepped.engine.publish(snapshot({ epoch: START, monotonicOffset }));
  expect(isInterleaved(stepped.ask(requestAfter(stepped.second), { monotonicOffset }))).toBe(false);

  const unlogged = warmedUp({ loggedClients: undefined });
  expect(isInterleaved(unlogged.ask(requestAfter(unlogged.second)))).toBe(false);
});

test('holds nothing for a client that echoes the transmit field, as ntpd does', () => {
  const { engine, ask, wait } = bareServer();
  let reply = decode(ask());
  for (let poll = 0; poll < 50; poll++) {
    wait(1);
    reply = decode(ask(requestAfter({ receive: reply.transmit })));
  }
  expect(engine.statistics()).toMatchObject({ ntpHits: 51, timestampsHeld: 0 });
});

test('holds no more timestamps than the log has records', () => {
  const { engine, ask, wait } = bareServer({ loggedClients: 16 });
  for (let poll = 0; poll < 500; poll++) {
    wait(1);
    ask(requestAfter({ receive: 1n }));
  }
  const { timestampsHeld, timestampSpan } = engine.statistics();
  expect(timestampsHeld).toBe(16);
  expect(timestampSpan).toBeGreaterThan(14.9);
  expect(timestampSpan).toBeLessThan(60);
});
