import { aessiv } from '@noble/ciphers/aes.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeRecords, encodeRequest, RECORD } from '../../test/tools/nts-records.js';
import { instant } from '../shared/time.js';
import { COOKIE_KEYS, serverConfig } from './key-exchange.fixture.js';
import { createSocketlessKeyExchange } from './socketless-key-exchange.js';

const SECOND = 1_000_000_000n;
const bytes = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
/** The key is its own context, repeated. */
const exporter = (context, length) => Buffer.alloc(length, context);

function start(changes = {}) {
  const server = createSocketlessKeyExchange(1);
  server.configure(serverConfig({ listen: [{ address: '0.0.0.0', port: 4460 }], ...changes }));
  server.setCookieKeys(COOKIE_KEYS);
  const ask = (request, { from = '127.0.0.1', now = 0n } = {}) => {
    const response = server.answer(request, from, instant(now), exporter);
    return response && Buffer.from(response);
  };
  return { server, ask };
}

const [PROTOCOL, AEAD, END] = ['8001 0002 0000', '8004 0002 000f', '8000 0000'];
const BAD_REQUEST = `8002 0002 0001 ${END}`;

test.each([
  ['no common protocol', `8001 0002 8000 ${AEAD} ${END}`, `8001 0000 ${END}`],
  ['no common AEAD', `${PROTOCOL} 8004 0004 0011 010f ${END}`, `${PROTOCOL} 8004 0000 ${END}`],
  ['an unknown critical record', `${PROTOCOL} ${AEAD} c000 0000 ${END}`, `8002 0002 0000 ${END}`],
  ['no protocol', `${AEAD} ${END}`, BAD_REQUEST],
  ['no AEAD', `${PROTOCOL} ${END}`, BAD_REQUEST],
  ['two protocol records', `${PROTOCOL} ${PROTOCOL} ${AEAD} ${END}`, BAD_REQUEST],
  ['two AEAD records', `${PROTOCOL} ${AEAD} ${AEAD} ${END}`, BAD_REQUEST],
  ['a protocol that is not critical', `0001 0002 0000 ${AEAD} ${END}`, BAD_REQUEST],
  ['a list of odd length', `${PROTOCOL} 8004 0003 000f00 ${END}`, BAD_REQUEST],
  ['an empty list', `${PROTOCOL} 8004 0000 ${END}`, BAD_REQUEST],
  ['an error', `${PROTOCOL} ${AEAD} 8002 0002 0000 ${END}`, BAD_REQUEST],
  ['a warning', `${PROTOCOL} ${AEAD} 8003 0002 0000 ${END}`, BAD_REQUEST],
  ['a cookie', `${PROTOCOL} ${AEAD} 0005 0002 0000 ${END}`, BAD_REQUEST],
  ['a body in record 1024', `${PROTOCOL} ${AEAD} 0400 0001 00 ${END}`, BAD_REQUEST],
  ['no end', `${PROTOCOL} ${AEAD}`, BAD_REQUEST],
  ['an end that is not critical', `${PROTOCOL} ${AEAD} 0000 0000`, BAD_REQUEST],
  ['an end with a body', `${PROTOCOL} ${AEAD} 8000 0001 00`, BAD_REQUEST],
  ['two ends', `${PROTOCOL} ${AEAD} ${END} ${END}`, BAD_REQUEST],
  ['a record that overruns it', `${PROTOCOL} 8004 00ff 000f ${END}`, BAD_REQUEST],
  ['nothing', '', BAD_REQUEST],
])('a request with %s gets no cookie', (_, request, response) => {
  const { server, ask } = start();
  expect(ask(bytes(request))).toEqual(bytes(response));
  expect(server.counters()).toMatchObject({ accepted: 1, completed: 0, failed: 1 });
});

test.each([
  { wanted: [15], compliant: false, aead: 15, echoed: false, contextId: 15 },
  { wanted: [17, 15, 30], compliant: true, aead: 15, echoed: false, contextId: 15 },
  { wanted: [30, 15], compliant: true, aead: 30, echoed: true, contextId: 30 },
  { wanted: [30, 15], compliant: false, aead: 30, echoed: false, contextId: 15 },
])('$wanted, with record 1024 $compliant, exports under id $contextId', (row) => {
  const records = decodeRecords(start().ask(encodeRequest(row.wanted, row.compliant)));
  expect(records[1].body.readUInt16BE()).toBe(row.aead);
  expect(records.some(({ type }) => type === RECORD.compliant)).toBe(row.echoed);
  const cookies = records.filter(({ type }) => type === RECORD.cookie).map(({ body }) => body);
  expect(new Set(cookies.map((cookie) => cookie.toString('hex'))).size).toBe(8);
  const keys = [0, 1].map((way) =>
    exporter(Buffer.of(0, 0, 0, row.contextId, way), row.aead === 15 ? 32 : 16),
  );
  for (const cookie of cookies) {
    expect(cookie.readUInt32BE()).toBe(COOKIE_KEYS.currentId);
    const cipher = aessiv(COOKIE_KEYS.keys[1].secret, new Uint8Array(), cookie.subarray(4, 20));
    expect(Buffer.from(cipher.decrypt(cookie.subarray(20)))).toEqual(Buffer.concat(keys));
  }
});

test("the response has chrony's order and critical bits, and passes over what it need not know", () => {
  const { ask } = start({ aeads: [30], ntpServer: 'ntp.test', ntpPort: 1123 });
  const passedOver = '4000 0001 ff  8006 0001 61  8007 0002 0001';
  const response = ask(bytes(`${passedOver} 0400 0000 0004 0004 000f 001e ${PROTOCOL} ${END}`));
  const opening = bytes(
    `${PROTOCOL} 8004 0002 001e 0400 0000 8007 0002 0463 8006 0008 6e74702e74657374 0005 0044`,
  );
  expect(response.subarray(0, opening.length)).toEqual(opening);
  expect(response.subarray(-4)).toEqual(bytes(END));
});

test('access, the rate limit and stale keys close the connection', () => {
  const { server, ask } = start({ rateLimit: { interval: 6, burst: 2, leak: 4, kod: 0 } });
  const request = encodeRequest([15]);
  expect(ask(request, { from: '192.0.2.1' })).toBeUndefined();
  const served = Array.from({ length: 322 }, () => ask(request) !== undefined);
  expect(served.slice(0, 2)).toEqual([true, true]);
  // One in sixteen leaks through.
  expect(server.counters().rateLimited).toBeGreaterThan(280);
  expect(server.counters().rateLimited).toBeLessThan(315);

  server.setCookieKeys({ ...COOKIE_KEYS, notAfter: instant(200n * SECOND) });
  expect(ask(request, { now: 199n * SECOND })).toBeDefined();
  expect(ask(request, { now: 200n * SECOND })).toBeUndefined();
  server.setCookieKeys(undefined);
  expect(ask(request, { from: '127.0.0.2' })).toBeUndefined();
  expect(server.counters().denied).toBe(3);
});

test('whatever is done to a request, the response is a whole message', () => {
  const { ask } = start();
  const edits = fc.array(fc.tuple(fc.nat(21), fc.nat(255)), { maxLength: 4 });
  const property = fc.property(edits, fc.nat(40), (changes, length) => {
    const request = encodeRequest([30, 15], true);
    for (const [index, value] of changes) request[index] = value;
    const types = decodeRecords(ask(request.subarray(0, length))).map(({ type }) => type);
    expect(types.indexOf(RECORD.end)).toBe(types.length - 1);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
