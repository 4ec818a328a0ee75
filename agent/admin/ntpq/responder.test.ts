import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { A, E, servers } from '../../simulation/lab.fixture.js';
import { LOOPBACK, queriedNode, request } from './queried-node.fixture.js';

const KEYS = 'keys /etc/ntp.keys\ntrustedkey 1 2\ncontrolkey 1\n';
const withKeys = (host) =>
  host.files.write('/etc/ntp.keys', [1, 2, 3].map((id) => `${id} SHA1 secret-number-${id}\n`).join(''));

function signed(data, id, secret = `secret-number-${id}`) {
  const padded = Buffer.concat([data], Math.ceil(data.length / 8) * 8);
  return Buffer.concat([
    padded,
    Buffer.of(0, 0, 0, id),
    createHash('sha1').update(secret).update(padded).digest(),
  ]);
}

function outcomeOf([packet]) {
  if (!packet) return 'silence';
  return packet.data[1] & 0x40 ? packet.data[4] : 'answer';
}

describe('who is answered', () => {
  it.each([
    ['', 'silence'],
    [`restrict ${E}`, 'answer'],
    [`restrict ${E} noserve nomodify nomrulist`, 'answer'],
    ...['ignore', 'noquery', 'notrust', 'version'].map((flag) => [`restrict ${E} ${flag}`, 'silence']),
  ])('gives another host under %j: %s', async (config, outcome) => {
    const node = await queriedNode(config);
    expect(outcomeOf(await node.exchange(request(2), E))).toBe(outcome);
    expect(await node.exchange(request(2))).toMatchObject([
      { to: { address: LOOPBACK, port: 40_000 }, localAddress: node.host.address, localPort: 123 },
    ]);
  });

  it('obeys version, nomrulist and limited', async () => {
    const node = await queriedNode(`restrict ${E} version nomrulist limited`);
    const asked = { from: E, version: 4 };
    const { nonce } = (await node.ask(12, asked)).values;
    expect(await node.ask(10, { ...asked, text: `nonce=${nonce}` })).toBeUndefined();
    let answered = 1;
    for (let count = 0; count < 40; count++) answered += Number((await node.ask(1, asked)) !== undefined);
    expect(answered).toBe(20);
    await node.run(60);
    expect(await node.ask(1, asked)).toBeDefined();
  });

  it('takes any trusted key under notrust, and only the control key for the ordered lists', async () => {
    const node = await queriedNode(`${KEYS}restrict ${E} notrust`, { prepare: withKeys });
    const outcomes = async (data, from) => {
      const all = [];
      for (const each of [data, signed(data, 1), signed(data, 2), signed(data, 3), signed(data, 1, 'wrong')])
        all.push(outcomeOf(await node.exchange(each, from)));
      return all;
    };
    expect(await outcomes(request(2), E)).toEqual(['silence', 'answer', 'answer', 'silence', 'silence']);
    expect(await outcomes(request(11, { text: 'addr_restrictions' }))).toEqual([1, 'answer', 1, 1, 1]);
    for (const write of [3, 5, 6, 8, 9, 31]) expect(await outcomes(request(write))).toEqual([7, 7, 7, 1, 1]);
  });

  it('survives any datagram, and sends a closed host nothing', async () => {
    const node = await queriedNode(`${KEYS}server 127.127.1.0\n${servers([A])}`, { prepare: withKeys });
    await node.run(20);
    const { nonce } = (await node.ask(12)).values;
    const word = fc.constantFrom(
      'frags',
      'limit',
      'recent',
      'resall',
      'addr.0',
      'stratum',
      'ifstats',
      '__proto__',
    );
    const value = fc.oneof(fc.string({ unit: 'binary-ascii' }), fc.double().map(String));
    const items = fc.array(
      fc.tuple(word, value).map((pair) => pair.join('=')),
      { maxLength: 4 },
    );
    const plausible = fc
      .tuple(fc.nat(13), fc.nat(3), fc.boolean(), items)
      .map(([opcode, id, hasNonce, list]) =>
        request(opcode, { id, text: [...(hasNonce ? [`nonce=${nonce}`] : []), ...list].join() }),
      );
    const damaged = fc
      .tuple(plausible, fc.nat(11), fc.nat(255), fc.uint8Array({ maxLength: 28 }))
      .map(([data, at, byte, tail]) =>
        Buffer.concat([data.with(at, at === 0 ? (byte & 0xf8) | 6 : byte), tail]),
      );
    const noise = fc.uint8Array({ maxLength: 600, size: 'max' }).map((bytes) => Buffer.of(0x16, ...bytes));

    await fc.assert(
      fc.asyncProperty(
        fc.oneof(
          plausible,
          damaged,
          noise,
          plausible.map((data) => signed(data, 1)),
        ),
        async (data) => {
          expect(await node.exchange(data, E)).toEqual([]);
          for (const { data: fragment } of await node.exchange(data)) {
            expect(fragment.length % 4).toBe(0);
            expect(await node.exchange(fragment)).toEqual([]);
          }
        },
      ),
      { seed: 9327, numRuns: 400 },
    );
    expect(node.host.log.filter(({ level }) => level === 'error')).toEqual([]);
    expect((await node.ask(2)).values.leap).toBe('0');
  });
});
