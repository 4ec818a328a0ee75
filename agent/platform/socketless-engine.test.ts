import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { instant, instantFromDate, plus } from '../shared/time.js';
import type { ReplyRateLimit, TimeSnapshot } from './serving.js';
import { decode, EVERYONE, request, secondsAfter, snapshot } from './serving.fixture.js';
import { createSocketlessEngine } from './socketless-engine.js';

const NOW = instantFromDate(new Date('2030-01-01T00:00:00Z'));
const SERVER = { address: '192.0.2.1', port: 123 };

function serve(time: Partial<TimeSnapshot> | null = {}, rateLimit?: ReplyRateLimit, seed = 1) {
  const engine = createSocketlessEngine(seed);
  engine.configure({ listen: [{ address: '0.0.0.0', port: 123 }], allowed: EVERYONE, rateLimit });
  if (time) engine.publish(snapshot({ epoch: NOW, ...time }));
  const ask = (
    packet: Uint8Array = request(),
    { at = NOW, address = '192.0.2.9', port = 4000, offset = 0n, to = SERVER } = {},
  ) => {
    const times = { received: at, transmitted: plus(at, 1e-8), monotonicOffset: instant(offset) };
    const reply = engine.respond(packet, { address, port }, to, times);
    return reply && { ...decode(reply), length: reply.length };
  };
  return { engine, ask };
}

function extension(length: number, declared = length) {
  const field = Buffer.alloc(length);
  field.writeUInt16BE(0x7777, 0);
  field.writeUInt16BE(declared, 2);
  return field;
}

describe('the header', () => {
  const unsynchronised = {
    leap: 3,
    stratum: 0,
    referenceId: 0,
    rootDelay: 1,
    rootDispersion: 1,
    reference: 0n,
  };

  test.each([null, { leap: 3 as const }, { stratum: 16 }])(
    'is unsynchronised for the snapshot %o',
    (time) => {
      expect(serve(time).ask()).toMatchObject(unsynchronised);
    },
  );

  test('extrapolates the correction and the dispersion', () => {
    const { ask } = serve({
      leap: 1,
      correction: -2.5,
      correctionRate: 1e-4,
      rootDelay: 0.25,
      rootDispersion: 0.5,
      rootDispersionRate: 1e-6,
      referenceTime: plus(NOW, -30),
    });
    const at = plus(NOW, 100);
    const reply = ask(request(), { at })!;
    expect(reply).toMatchObject({ leap: 1, stratum: 2, poll: 6, referenceId: 0xc0000201, rootDelay: 0.25 });
    expect(reply.origin).toBe(0x0102030405060708n);
    expect(reply.rootDispersion).toBe(0.5 + 7 / 65536);
    expect(secondsAfter(at, reply.receive)).toBeCloseTo(-2.49, 8);
    expect(secondsAfter(at, reply.transmit)).toBeCloseTo(-2.49 + 1e-8, 8);
    expect(secondsAfter(NOW, reply.reference)).toBe(-30);
  });

  test.each(['recent' as const, plus(NOW, 5)])(
    'has a reference time in the past when given %s',
    (referenceTime) => {
      expect(secondsAfter(NOW, serve({ referenceTime }).ask()!.reference)).toBeCloseTo(-1, 6);
    },
  );

  test('saturates a huge dispersion', () => {
    expect(serve({ rootDispersion: 1e9 }).ask()!.rootDispersion).toBe(0xffffffff / 65536);
  });

  test('wraps in 2036, and never sends a zero timestamp', () => {
    const wrap = instantFromDate(new Date('2036-02-07T06:28:16Z'));
    const { ask } = serve();
    expect(ask(request(), { at: plus(wrap, -0.5) })!.receive >> 32n).toBe(0xffffffffn);
    expect(ask(request(), { at: plus(wrap, 7.5) })!.receive >> 32n).toBe(7n);
    for (let run = 0; run < 100; run++) expect(ask(request(), { at: wrap })!.receive).not.toBe(0n);
  });

  test.each([5, -5])('serves the right time from a clock at %d s from 1970', (seconds) => {
    const at = plus(instant(0n), seconds + 0.25);
    const correction = Number(NOW - at) / 1e9;
    expect(secondsAfter(NOW, serve({ epoch: at, correction }).ask(request(), { at })!.receive)).toBeCloseTo(
      0,
      6,
    );
  });

  test('randomises exactly the bits below the precision, and keeps transmit after receive', () => {
    const { ask } = serve({ precision: 2 ** -20 });
    const replies = Array.from({ length: 200 }, () => ask()!);
    expect(replies[0].precision).toBe(-20);
    expect(replies.reduce((bits, reply) => bits | (reply.receive ^ replies[0].receive), 0n)).toBe(0xfffn);
    expect(replies.every((reply) => reply.transmit > reply.receive)).toBe(true);
  });

  test('refuses a snapshot that is not a number, and keeps the last one', () => {
    const { engine, ask } = serve();
    expect(() => engine.publish(snapshot({ stratum: 5, correction: NaN }))).toThrow(
      'correction must be finite',
    );
    expect(ask()!.stratum).toBe(2);
  });
});

describe('requests', () => {
  test('are answered for client and active modes only, in the version asked', () => {
    const { ask } = serve();
    const answered = [];
    for (let flags = 0; flags < 64; flags++) {
      const reply = ask(request({ version: flags >> 3, mode: flags & 7 }));
      if (reply) answered.push(`${flags >> 3}/${flags & 7}>${reply.version}/${reply.mode}`);
    }
    expect(answered.join(' ')).toBe(
      '1/0>1/4 1/1>1/2 1/3>1/4 2/1>2/2 2/3>2/4 3/1>3/2 3/3>3/4 4/1>4/2 4/3>4/4',
    );
    expect(ask(request({ version: 1, mode: 0 }), { port: 123 })).toBeUndefined();
  });

  test.each([
    ['an unknown field', 4, [extension(28)], 'answered'],
    ['a short field before a long one', 4, [extension(16), extension(28)], 'answered'],
    ['the longest packet', 4, [extension(2000)], 'answered'],
    ['a longer one', 4, [extension(2004)], 'malformed'],
    ['a short last field', 4, [extension(16)], 'malformed'],
    ['a field of length 0', 4, [extension(28, 0)], 'malformed'],
    ['a field that overruns', 4, [extension(28, 32)], 'malformed'],
    ['an unaligned field', 4, [extension(56, 30)], 'malformed'],
    ['a crypto-NAK', 4, [Buffer.alloc(4)], 'malformed'],
    ['a stray byte', 4, [Buffer.alloc(1)], 'malformed'],
    ['a MAC', 4, [Buffer.alloc(20)], 'denied'],
    ['a field and a MAC', 4, [extension(16), Buffer.alloc(24)], 'denied'],
    ['a long MAC in version 3', 3, [extension(36)], 'denied'],
  ])('with %s', (_name, version, trailer, counter) => {
    const { engine, ask } = serve();
    expect(ask(Buffer.concat([request({ version }), ...trailer]))?.length).toBe(
      counter === 'answered' ? 48 : undefined,
    );
    expect(engine.counters()).toMatchObject({ received: 1, [counter]: 1 });
  });

  test('of any content are counted once and never amplified', () => {
    const { engine, ask } = serve();
    const packets = fc.uint8Array({ maxLength: 120, size: 'max' });
    const property = fc.property(packets, fc.boolean(), (bytes, plausible) => {
      if (plausible) bytes[0] = 0x23;
      return (ask(bytes)?.length ?? 0) <= bytes.length;
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
    const { received, answered, denied, malformed } = engine.counters();
    expect(Math.min(answered, denied, malformed)).toBeGreaterThan(0);
    expect(answered + denied + malformed).toBe(received);
  });

  test('get silence between a step and the next snapshot', () => {
    const { engine, ask } = serve();
    expect(ask(request(), { offset: 1n })).toBeUndefined();
    engine.publish(snapshot({ monotonicOffset: instant(1n) }));
    expect(ask(request(), { offset: 1n })).toBeDefined();
  });

  test('reach only what is listened on', () => {
    const { engine, ask } = serve();
    expect(ask(request(), { to: { ...SERVER, port: 124 } })).toBeUndefined();
    expect(ask(request(), { to: { address: '2001:db8::1', port: 123 } })).toBeUndefined();
    engine.close();
    expect(ask()).toBeUndefined();
    expect(engine.counters().received).toBe(0);
  });
});

describe('ratelimit', () => {
  const limit = { interval: 3, burst: 8, leak: 4, kod: 0 };

  test('lets a burst through, and then one request per interval', () => {
    const { ask } = serve({}, limit);
    for (let count = 0; count < 8; count++) expect(ask()).toBeDefined();
    for (let step = 1; step <= 100; step++) expect(ask(request(), { at: plus(NOW, 8 * step) })).toBeDefined();
    const faster = Array.from({ length: 1600 }, (_, step) => ask(request(), { at: plus(NOW, 801 + step) }));
    expect(faster.filter(Boolean).length / 1600).toBeCloseTo(1 / 8 + 7 / 8 / 16, 1.4);
  });

  test('leaks and kisses at the rates set', () => {
    const { engine, ask } = serve({}, { ...limit, leak: 2, kod: 1 });
    const replies = Array.from({ length: 8000 }, () => ask(request({ poll: 0 })));
    const kisses = replies.filter((reply) => reply?.stratum === 0);
    const { answered, rateLimited } = engine.counters();
    expect(answered / 8000).toBeCloseTo(1 / 4, 1.4);
    expect(answered + rateLimited).toBe(8000);
    expect(kisses.length / rateLimited).toBeCloseTo(1 / 2, 1.4);
    expect(kisses[0]).toMatchObject({
      leap: 3,
      referenceId: 0x52415445,
      poll: 3,
      origin: 0x0102030405060708n,
    });
  });

  test('remembers a heavy user through a crowd larger than its table', () => {
    const { engine, ask } = serve({}, limit);
    for (let count = 0; count < 8; count++) ask();
    for (let host = 1; host <= 20_000; host++) ask(request(), { address: `2001:db8::${host.toString(16)}` });
    expect(engine.counters().rateLimited).toBe(0);
    for (let count = 0; count < 8; count++) ask();
    expect(engine.counters().rateLimited).toBeGreaterThan(4);
  });

  test('forgives the debt of a stricter limit', () => {
    const { engine, ask } = serve({}, { ...limit, interval: 12 });
    for (let count = 0; count < 8; count++) ask();
    engine.configure({ listen: [SERVER], allowed: EVERYONE, rateLimit: { ...limit, interval: 0 } });
    for (let step = 0; step < 20; step++) ask(request(), { at: plus(NOW, step) });
    expect(engine.counters().rateLimited).toBeLessThanOrEqual(1);
  });

  test('repeats with the seed', () => {
    const run = (seed: number) => {
      const { ask } = serve({ precision: 1e-6 }, limit, seed);
      return Array.from({ length: 100 }, () => ask());
    };
    expect(run(7)).toEqual(run(7));
    expect(run(7)).not.toEqual(run(8));
  });
});
