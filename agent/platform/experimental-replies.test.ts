import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { bareServer, CLIENT, PTP, START } from './bare-server.fixture.js';
import { COOKIE, cookieKey, field, hex, NtsSession, ringOf } from './nts.fixture.js';
import { decode, request, snapshot } from './serving.fixture.js';

const F323 = field(0xf323, Buffer.concat([hex('f5bedd9a'), Buffer.alloc(20)]));
const F324 = field(0xf324, Buffer.concat([hex('07ac2ceb'), Buffer.alloc(20)]));
const ptp = { port: PTP.port, domain: 7 };
const asking = (...fields: Buffer[]) => Buffer.concat([request(), ...fields]);

function wrapped(packet: Buffer, correctionNs = 0n) {
  const prefix = Buffer.alloc(48);
  prefix.set([1, 2, 0, 0, ptp.domain, 0, 4, 0]);
  prefix.writeUInt16BE(48 + packet.length, 2);
  prefix.writeBigInt64BE(correctionNs << 16n, 8);
  prefix.writeUInt16BE(0x2023, 44);
  prefix.writeUInt16BE(packet.length, 46);
  return Buffer.concat([prefix, packet]);
}

describe('F323', () => {
  test('has finer root values, and the receive time on the steady scale', () => {
    const { engine, ask } = bareServer();
    const publish = (steady) =>
      engine.publish(snapshot({ epoch: START, rootDelay: 2 ** -20, rootDispersion: 20, steady }));
    publish({ offset: -0.25, epoch: 0 });
    const reply = ask(asking(F323));
    expect(reply.subarray(48, 64)).toEqual(hex('f323001c f5bedd9a 00000100 ffffffff'));
    expect(decode(reply).receive - reply.readBigUInt64BE(64)).toBe(1n << 30n);

    publish({ offset: 0, epoch: 0 });
    expect(ask(asking(F323)).readUInt32BE(72)).toBe(reply.readUInt32BE(72));
    publish({ offset: 0, epoch: 1 });
    expect(ask(asking(F323)).readUInt32BE(72)).not.toBe(reply.readUInt32BE(72));
    publish(undefined);
    expect(ask(asking(F323)).readBigUInt64BE(64)).toBe(0n);
  });

  test('is known only with its magic and length', () => {
    const { ask } = bareServer();
    expect(ask(asking(field(0xf323, Buffer.alloc(24))))).toHaveLength(48);
    expect(ask(asking(field(0xf323, Buffer.concat([hex('f5bedd9a'), Buffer.alloc(24)]))))).toHaveLength(48);
  });

  test('comes under the MAC', () => {
    const { engine, ask } = bareServer();
    const secret = Buffer.from('a secret');
    engine.setSymmetricKeys([{ id: 5, type: 'SHA1', secret }]);
    const signed = (message) =>
      Buffer.concat([message, hex('00000005'), createHash('sha1').update(secret).update(message).digest()]);
    const reply = ask(signed(asking(F323)));
    expect(reply.readUInt16BE(48)).toBe(0xf323);
    expect(reply).toEqual(signed(reply.subarray(0, 76)));
  });

  test("comes before NTS's fields with F324, and not in a NAK", () => {
    const { engine, ask } = bareServer({ ptp });
    const [session, key] = [new NtsSession(), cookieKey(1)];
    engine.setCookieKeys(ringOf(key));
    const under = (used) => session.sign([F323, F324, session.uniqueId, field(COOKIE, session.cookie(used))]);
    const { fields, cookies } = session.read(ask(under(key)));
    expect(fields.map(({ type }) => type)).toEqual([0xf323, 0xf324, 0x0104, 0x0404]);
    expect(cookies).toHaveLength(1);
    expect(ask(under(cookieKey(2))).subarray(48)).toEqual(session.uniqueId);
  });
});

describe('NTP over PTP', () => {
  test('answers and sends in its wrapping, on that port alone', () => {
    const { engine, ask, sent } = bareServer({ ptp });
    const reply = ask(wrapped(request()), { to: PTP });
    expect(reply).toEqual(wrapped(reply.subarray(48)));
    expect(decode(reply.subarray(48))).toMatchObject({ mode: 4, stratum: 2 });
    expect(ask(request(), { to: PTP })).toBeUndefined();
    expect(ask(wrapped(request()))).toBeUndefined();

    engine.send({ data: request(), to: CLIENT, localPort: PTP.port });
    expect(sent).toEqual([wrapped(request())]);
  });

  test.each([0, 1, 3, 4, 6, 45, 47])('ignores a message with another byte %i', (at) => {
    const message = wrapped(request());
    message[at] ^= 8;
    expect(bareServer({ ptp }).ask(message, { to: PTP })).toBeUndefined();
  });

  test('hands a diverted packet over unwrapped, with its correction', () => {
    const { engine, ask } = bareServer({ ptp });
    const packets = [];
    engine.divert({ localPort: PTP.port, modes: [4] }, (packet) => packets.push(packet));
    ask(wrapped(request({ mode: 4 }), 1500n), { to: PTP });
    expect(packets).toMatchObject([
      { data: new Uint8Array(request({ mode: 4 })), received: { ptpCorrection: expect.closeTo(1.5e-6, 12) } },
    ]);
  });

  test.each([
    ['hardware', 250_000_000n, 0.25],
    ['hardware', -5n, 0],
    ['kernel', 250_000_000n, 0],
  ])('F324 with a %s stamp and a correction of %i ns', (origin, correction, expected) => {
    const reply = bareServer({ ptp }).ask(wrapped(asking(F324), correction), { to: PTP, origin });
    expect(reply.subarray(96, 104)).toEqual(F324.subarray(0, 8));
    expect(Number(reply.readBigInt64BE(104)) / 2 ** 32).toBeCloseTo(expected, 9);
  });

  test.each(['0003', '8000'])(
    'a request in the final form, with TLV type %s, is answered in it, with field 010A',
    (type) => {
      const packet = asking(field(0x010a, Buffer.alloc(24)));
      const prefix = wrapped(Buffer.alloc(8 + packet.length), 1_000_000n).subarray(0, 48);
      prefix.set(hex(type), 44);
      const message = Buffer.concat([prefix, hex('00005e000001 0000'), packet]);
      const reply = bareServer({ ptp }).ask(message, { to: PTP, origin: 'hardware' });
      expect(reply.subarray(44, 56)).toEqual(hex('0003 0054 00005e000001 0000'));
      expect([reply.length, reply.readUInt16BE(2), reply.readUInt32BE(56 + 48)]).toEqual([
        132, 132, 0x010a001c,
      ]);
      expect(Number(reply.readBigInt64BE(56 + 52)) / 2 ** 32).toBeCloseTo(1e-3, 5);
      expect(bareServer({ ptp }).ask(message.fill(7, 53, 54), { to: PTP })).toBeUndefined();
    },
  );

  test('F324 is not sent without ptpport', () => {
    expect(bareServer().ask(asking(F324))).toHaveLength(48);
  });

  test('no mix of fields makes a reply longer than its request', () => {
    const { ask } = bareServer({ ptp });
    const parts = fc.array(fc.oneof(fc.constantFrom(F323, F324), fc.uint8Array({ maxLength: 28 })), {
      maxLength: 5,
    });
    const property = fc.property(parts, fc.boolean(), (fields, overPtp) => {
      const packet = overPtp ? wrapped(asking(...fields)) : asking(...fields);
      expect(ask(packet, overPtp ? { to: PTP } : {})?.length ?? 0).toBeLessThanOrEqual(packet.length);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
