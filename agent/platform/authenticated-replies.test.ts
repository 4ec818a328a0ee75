import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { instant, instantFromDate, plus } from '../shared/time.js';
import { addonCrypto } from './addon-crypto.js';
import { AEADS, KEY_TYPES } from './crypto.js';
import {
  AUTHENTICATOR,
  COOKIE,
  cookieKey,
  counting,
  field,
  hex,
  NtsSession,
  PLACEHOLDER,
  ringOf,
  toHex,
  UNIQUE_ID,
  VECTOR_HEADER,
} from './nts.fixture.js';
import type { ReplyRateLimit } from './serving.js';
import { decode, EVERYONE, request, snapshot } from './serving.fixture.js';
import { createSocketlessEngine } from './socketless-engine.js';

const NOW = instantFromDate(new Date('2030-01-01T00:00:00Z'));
const SERVER = { address: '192.0.2.1', port: 123 };
const [NTSN, RATE] = [0x4e54534e, 0x52415445];
const STRICT = { interval: 12, burst: 1, leak: 4, kod: 1 };
const KEY = cookieKey(0xfedcba98);

function serve(keys = ringOf(KEY), rateLimit?: ReplyRateLimit) {
  const engine = createSocketlessEngine(1);
  engine.configure({ listen: [SERVER], allowed: EVERYONE, rateLimit });
  engine.publish(snapshot({ epoch: NOW }));
  engine.setCookieKeys(keys);
  const ask = (packet: Uint8Array, transmitted = NOW) =>
    engine.respond(packet, { address: '192.0.2.9', port: 4000 }, SERVER, {
      received: NOW,
      transmitted,
      monotonicOffset: instant(0n),
    });
  return { engine, ask };
}

function flipped(packet: Uint8Array, at: number) {
  const copy = Buffer.from(packet);
  copy[at < 0 ? copy.length + at : at] ^= 1;
  return copy;
}

describe('NTS', () => {
  const session = new NtsSession();
  const cookie = field(COOKIE, session.cookie(KEY));
  const usual = [session.uniqueId, cookie];
  const placeholder = (length = 100) => field(PLACEHOLDER, Buffer.alloc(length));

  test('answers a request that chronyd accepts', () => {
    const packet = Buffer.concat([
      VECTOR_HEADER,
      session.uniqueId,
      hex(`02040068 1234abcf a0a1a2a3a4a5a6a7a8a9aaabacadaeaf 3bdd3c28076d215b00dac713f0ee5bf7
        f8df140c47c28fe2041cf258dacf6232b574896eea3a6d9e6cc73612c224bbd4
        24b1c577241c4f503587b1cdb1ffb58694383a600cd90cca3b4e0b3753cc70f6
        04040028 00100010 c0c1c2c3c4c5c6c7c8c9cacbcccdcecf 8c56e0ae898d51326002b4d904fff384`),
    ]);
    const { ask, engine } = serve(ringOf({ id: 0x1234abcf, aead: 15, secret: counting(0, 32) }));
    const reply = session.read(ask(packet));
    expect(reply).toMatchObject({ mode: 4, stratum: 2, origin: 0x0102030405060708n });
    expect(reply.fields).toMatchObject([
      { type: UNIQUE_ID, body: Buffer.alloc(32, 0x55) },
      { type: AUTHENTICATOR },
    ]);
    expect(engine.counters()).toMatchObject({ answered: 1, ntsReplies: 1, ntsNaks: 0, keyedReplies: 0 });
  });

  test("opens a cookie of chronyd's under AEAD 30", () => {
    const known = hex(`1234abcf a0a1a2a3a4a5a6a7a8a9aaab
      eb1da42fb727d00b08df88ce172b3871ff02ed02eea137348e61fd5df4801395 ec0de106c790d37cccb9ed130e6ed870`);
    const [{ ask }, client] = [
      serve(ringOf({ id: 0x1234abcf, aead: 30, secret: counting(0, 16) })),
      new NtsSession(30),
    ];
    expect(client.read(ask(client.request(known))).cookies).toHaveLength(1);
  });

  test.each([
    [15, 15],
    [15, 16],
    [15, 17],
    [16, 15],
    [17, 30],
    [15, 30],
    [30, 15],
    [30, 30],
  ] as const)(
    'with AEAD %d under a key of AEAD %d, renews cookies with the current key',
    (negotiated, aead) => {
      const [client, current, old] = [new NtsSession(negotiated), cookieKey(1, aead), cookieKey(2, aead)];
      const { ask } = serve(ringOf(current, old));
      const nonces: string[] = [];
      for (let placeholders = 0; placeholders < 11; placeholders++) {
        const packet = client.request(client.cookie(old), placeholders);
        const bytes = ask(packet);
        const reply = client.read(bytes);
        expect(bytes).toHaveLength(packet.length);
        expect(reply.cookies).toHaveLength(Math.min(1 + placeholders, 8));
        expect(toHex(reply.padding)).toMatch(/^0*$/);
        for (const each of reply.cookies) {
          const nonce = each.subarray(4, 4 + AEADS[aead].nonceLength);
          expect(each).toEqual(client.cookie(current, nonce));
          nonces.push(toHex(nonce));
        }
        nonces.push(toHex(reply.nonce));
      }
      expect(new Set(nonces).size).toBe(nonces.length);
    },
  );

  test.each([
    [
      'encrypted placeholders',
      session.sign([...usual, placeholder()], { encrypted: Buffer.concat([placeholder(), placeholder()]) }),
      4,
    ],
    [
      'unknown fields',
      session.sign([field(0x7777, Buffer.alloc(300)), ...usual], {
        encrypted: field(0x7777, Buffer.alloc(0)),
      }),
      1,
    ],
    ['the id after the cookie', session.sign(usual.toReversed()), 1],
    ['a short nonce with padding', session.sign(usual, { nonceLength: 7, padding: 8 }), 1],
    ['a long nonce', session.sign(usual, { nonceLength: 33 }), 1],
    ['the greatest length', session.sign(usual, { padding: 2048 - 228 }), 1],
  ])('answers a request with %s', (_name, packet, cookies) => {
    const reply = serve().ask(packet);
    expect(reply).toHaveLength(packet.length);
    expect(session.read(reply).cookies).toHaveLength(cookies);
  });

  test.each([
    ['an unknown key', session.request(session.cookie(cookieKey(7)))],
    ['another key of the same id', session.request(session.cookie(cookieKey(KEY.id)))],
    ['a cookie of another length', session.request(Buffer.concat([session.cookie(KEY), Buffer.alloc(4)]))],
    ['a changed header', flipped(session.sign(usual), 2)],
    ['a changed tag', flipped(session.sign(usual), -1)],
    ['a ciphertext that overruns', flipped(session.sign(usual), -34)],
    ['a short nonce without padding', session.sign(usual, { nonceLength: 7, padding: 4 })],
  ])('sends a NAK for %s', (_name, packet) => {
    const { ask, engine } = serve();
    const reply = ask(packet);
    expect(decode(reply)).toMatchObject({
      leap: 3,
      stratum: 0,
      referenceId: NTSN,
      origin: 0x0102030405060708n,
    });
    expect(toHex(reply.subarray(48))).toBe(toHex(session.uniqueId));
    expect(engine.counters()).toMatchObject({ answered: 0, ntsReplies: 0, ntsNaks: 1 });
  });

  test.each([
    ['no id', session.sign([cookie])],
    ['two ids', session.sign([session.uniqueId, ...usual])],
    ['only an id', Buffer.concat([request(), session.uniqueId])],
    ['no cookie', session.sign([session.uniqueId])],
    ['two cookies', session.sign([...usual, cookie])],
    ['a second cookie, encrypted', session.sign(usual, { encrypted: cookie })],
    ['no authenticator', Buffer.concat([request(), ...usual])],
    [
      'a field after the authenticator',
      Buffer.concat([session.sign(usual), field(0x7777, Buffer.alloc(28))]),
    ],
    ['a MAC after the authenticator', Buffer.concat([session.sign(usual), Buffer.alloc(20)])],
    ['a placeholder of another length', session.sign([...usual, placeholder(96), placeholder()])],
    ['such a placeholder, encrypted', session.sign(usual, { encrypted: placeholder(104) })],
    ['plaintext that is no field', session.sign(usual, { encrypted: hex('0304') })],
    ['symmetric mode', session.sign(usual, { header: request({ mode: 1 }) })],
  ])('is silent for %s', (_name, packet) => {
    const { ask, engine } = serve();
    expect(ask(packet)).toBeUndefined();
    expect(engine.counters()).toMatchObject({ received: 1, malformed: 1 });
  });

  test('sends only the cookies that fit when the current key makes longer ones', () => {
    const old = cookieKey(1, 30);
    const { ask } = serve(ringOf(KEY, old));
    expect(ask(session.request(session.cookie(old)))).toBeUndefined();
    expect(session.read(ask(session.request(session.cookie(old), 2))).cookies).toHaveLength(2);
  });

  test('is silent with no keys or lapsed ones, even to a request that came in time', () => {
    const { ask, engine } = serve({ ...ringOf(KEY), notAfter: plus(NOW, 1) });
    const [good, bad] = [session.sign(usual), flipped(session.sign(usual), -1)];
    expect(session.read(ask(good, plus(NOW, 0.9))).stratum).toBe(2);
    expect([ask(good, plus(NOW, 1)), ask(bad, plus(NOW, 1))]).toEqual([undefined, undefined]);
    engine.setCookieKeys(undefined);
    expect([ask(good), ask(bad)]).toEqual([undefined, undefined]);
    expect(ask(request())).toHaveLength(48);
    expect(engine.counters()).toMatchObject({ denied: 4, ntsNaks: 0 });
  });

  test('authenticates a RATE kiss, and sends none that it cannot', () => {
    const { ask } = serve(ringOf(KEY), STRICT);
    const repeat = (packet) => Array.from({ length: 50 }, () => ask(packet)).filter(Boolean);
    const kisses = repeat(session.sign(usual))
      .map((reply) => session.read(reply))
      .filter(({ stratum }) => stratum === 0);
    expect(kisses.length).toBeGreaterThan(10);
    for (const kiss of kisses)
      expect(kiss).toMatchObject({ referenceId: RATE, cookies: [expect.anything()] });
    const refusals = repeat(flipped(session.sign(usual), -1));
    expect(refusals.length).toBeLessThan(10);
    for (const reply of refusals) expect(decode(reply).referenceId).toBe(NTSN);
  });

  test('never amplifies a damaged request, nor gives it authentic time', () => {
    const { ask, engine } = serve();
    const good = session.sign([...usual, placeholder()], { encrypted: placeholder() });
    const property = fc.property(
      fc.nat(good.length - 1),
      fc.integer({ min: 1, max: 255 }),
      fc.nat(3),
      (at, mask, cut) => {
        const packet = Buffer.from(good);
        packet[at] ^= mask;
        expect(ask(packet.subarray(0, packet.length - 4 * cut))?.length ?? 0).toBeLessThanOrEqual(
          packet.length - 4 * cut,
        );
      },
    );
    fc.assert(property, { seed: 8915, numRuns: 5000 });
    const { ntsReplies, ntsNaks, answered, denied, malformed } = engine.counters();
    expect([ntsReplies, ntsNaks + answered + denied + malformed]).toEqual([0, 5000]);
  });

  test('gives the same replies for the same seed', () => {
    const packet = session.sign(usual);
    expect(serve().ask(packet)).toEqual(serve().ask(packet));
  });

  test('keeps its keys when given bad ones', () => {
    const { ask, engine } = serve();
    expect(() => engine.setCookieKeys({ ...ringOf(KEY), currentId: 1 })).toThrow('names no key');
    expect(() => engine.setCookieKeys(ringOf({ ...KEY, aead: 30 }))).toThrow('does not fit');
    expect(session.read(ask(session.sign(usual))).stratum).toBe(2);
  });
});

describe('symmetric keys', () => {
  const keys = KEY_TYPES.filter((type) => addonCrypto.offers(type)).map((type, index) => ({
    id: 0xf0000000 + index,
    type,
    secret: counting(index, type === 'AES256' ? 32 : 16),
  }));
  const sha256 = keys.find(({ type }) => type === 'SHA256');
  const signed = (key, message: Uint8Array, length = 64) =>
    Buffer.concat([message, hex(key.id.toString(16)), addonCrypto.digest(key, message).subarray(0, length)]);

  function serveKeys(rateLimit?: ReplyRateLimit) {
    const server = serve(undefined, rateLimit);
    server.engine.setSymmetricKeys(keys);
    return server;
  }

  test.each(keys)('$type: the whole digest in version 3, and at most 20 bytes in version 4', (key) => {
    const { ask, engine } = serveKeys();
    for (const [version, length] of [
      [3, 64],
      [4, 20],
    ]) {
      const reply = ask(signed(key, request({ version }), length));
      expect(decode(reply)).toMatchObject({ version, stratum: 2 });
      expect(toHex(reply)).toBe(toHex(signed(key, reply.subarray(0, 48), length)));
    }
    expect(engine.counters()).toMatchObject({ answered: 2, keyedReplies: 2 });
  });

  test('the digest covers extension fields', () => {
    const packet = signed(sha256, Buffer.concat([request(), field(0x7777, Buffer.alloc(12))]), 20);
    expect(serveKeys().ask(packet)).toHaveLength(72);
    expect(serveKeys().ask(flipped(packet, 60))).toBeUndefined();
  });

  test.each([
    ['a wrong digest', flipped(signed(sha256, request(), 20), -1)],
    ['an unknown key', signed({ ...sha256, id: 0x10000000 }, request(), 20)],
    ['a cut digest in version 3', signed(sha256, request({ version: 3 }), 20)],
    ['a whole digest in version 4', signed(sha256, request())],
    ['a digest cut to 16 bytes', signed(sha256, request(), 16)],
  ])('is silent for %s', (_name, packet) => {
    expect(serveKeys().ask(packet)).toBeUndefined();
  });

  test('forgets a key that is taken away', () => {
    const { ask, engine } = serveKeys();
    expect(ask(signed(sha256, request(), 20))).toBeDefined();
    engine.setSymmetricKeys(keys.filter((key) => key !== sha256));
    expect(ask(signed(sha256, request(), 20))).toBeUndefined();
  });

  test('signs a RATE kiss', () => {
    const { ask } = serveKeys(STRICT);
    const replies = Array.from({ length: 20 }, () => ask(signed(sha256, request(), 20)));
    const kiss = replies.find((reply) => reply && decode(reply).referenceId === RATE);
    expect(toHex(kiss)).toBe(toHex(signed(sha256, kiss.subarray(0, 48), 20)));
  });
});
