import fc from 'fast-check';
import { expect, test } from 'vitest';
import { A, B, MINUTE, servers } from '../../simulation/lab.fixture.js';
import { commandedNode, float, ipv4, request, statusOf } from './commanded-node.fixture.js';
import { REQUESTS } from './wire/codes.js';

const LOCAL = '127.0.0.1';
const altered = (offset, byte) => request(33, 104, { [offset]: [byte] });

test('checks a header as chronyd does', async () => {
  const { ask } = await commandedNode('');
  const silent = [
    request(33, 27),
    request(33, 861),
    altered(1, 2),
    altered(2, 1),
    altered(3, 1),
    altered(0, 4),
  ];
  for (const data of silent) expect(await ask(data)).toBeUndefined();
  for (const data of [altered(0, 5), altered(0, 7)]) expect(statusOf(await ask(data))).toBe(18);
  for (const code of [0, 10, 12, 27, 28, 32, 38, 39, 40, 55, 58, 61, 75, 65535]) {
    expect(statusOf(await ask(request(code, 860)))).toBe(3);
  }
  expect((await ask(request(33, 28))).toString('hex')).toBe(
    '06020000002100010013000000000000010203040000000000000000',
  );
  expect(statusOf(await ask(request(64, 28), LOCAL))).toBe(19);
  expect(await ask(request(33, 860))).toHaveLength(104);
});

test.each([
  ['', [14, 15, 33, 34, 35, 41, 44, 51, 65]],
  ['opencommands', []],
  ['opencommands ntpdata serverstats', [14, 54, 57]],
  ['opencommands authdata clients selectdata manual', [14, 41, 67, 68, 69]],
])('with %j, UDP may ask %j', async (config, expected) => {
  const { ask, outside } = await commandedNode(config);
  const open = [];
  for (const [code] of Object.values(REQUESTS)) {
    if (statusOf(await ask(request(code, 860), LOCAL)) !== 2) open.push(code);
  }
  expect([open, outside.isShutDown]).toEqual([expected, false]);
});

test('takes the requests that only chronyc 4.8 sends', async () => {
  const node = await commandedNode(`server ${A} iburst trust\nrefclock SHM 0 refid GPS\nminsamples 9`);
  const { timekeeper } = node.admin.parts;
  const options = async (index) => (await node.ask(request(69, 76, { 20: index }))).readUInt16BE(56);
  await node.ask(request(72, 52, { 20: ipv4(A), 44: 2 | 4, 48: 0x8 | 0x40 }));
  await node.ask(request(72, 52, { 40: 0x47505300, 44: 1, 48: 0x10 }));
  expect([await options(0), await options(1)]).toEqual([1, 2]);
  expect(statusOf(await node.ask(request(72, 52, { 40: 1 })))).toBe(4);

  await node.ask(request(73, 48, { 20: ipv4(A), 44: float(0.25) }));
  await node.run(10 * MINUTE);
  expect(node.clock.error).toBeCloseTo(0.25, 2);

  await node.ask(
    request(74, 48, { 20: 1, 24: 7, 28: float(0.1), 32: 1, 36: float(2), 40: float(3), 44: float(4) }),
  );
  expect(timekeeper.config.local).toEqual({
    stratum: 7,
    distance: 0.1,
    orphan: true,
    activate: 2,
    waitSynced: 3,
    waitUnsynced: 4,
  });

  const line = {
    20: 1,
    24: Buffer.from('time.example'),
    280: 123,
    300: 8,
    312: -1,
    316: -1,
    352: 0x5001,
    368: 5,
  };
  expect(statusOf(await node.ask(request(64, 372, line)))).toBe(0);
  expect(timekeeper.config.sources[1]).toMatchObject({
    family: 6,
    extensionFields: ['F324'],
    maxUnreach: 5,
    minSamples: 9,
  });
  expect(statusOf(await node.ask(request(64, 372, { ...line, 24: Buffer.from('a\nallow') })))).toBe(21);
  expect(statusOf(await node.ask(request(64, 372, { ...line, 280: 70000 })))).toBe(3);
});

test.each([1, 2])('no datagram stops the daemon or gets a longer reply (seed %i)', async (seed) => {
  const node = await commandedNode(
    `${servers([A, B])}server nowhere.example\nmanual\nallow\nsmoothtime 400 0.01\nmakestep 1 -1`,
  );
  await node.run(MINUTE);
  const word = fc.oneof(
    fc.nat(3),
    fc.nat(0xffffffff),
    fc.constantFrom(-1, 0x7effffff, 0x7f000000, float(0.5), float(-1e9)),
  );
  const shaped = fc
    .tuple(
      fc.constantFrom(...Object.values(REQUESTS)),
      fc.constantFrom(-1, 0, 0, 0, 200),
      fc.array(word, { minLength: 12, maxLength: 12 }),
      fc.boolean(),
    )
    .map(([[code, length], extra, values, namesSource]) => {
      const fields = Object.fromEntries(values.map((value, index) => [20 + 4 * index, value]));
      const data = request(code, 860, fields);
      if (namesSource) data.set(ipv4(A), 20);
      return data.subarray(0, length + extra);
    });
  const noise = fc
    .tuple(fc.nat(80), fc.uint8Array({ maxLength: 900, size: 'max' }))
    .map(([code, rest]) => Buffer.concat([request(code, 12), rest]));
  let answered = 0;
  for (const data of fc.sample(fc.oneof(shaped, shaped, noise, fc.uint8Array()), { seed, numRuns: 500 })) {
    const reply = await node.ask(data);
    expect(reply?.length ?? 0).toBeLessThanOrEqual(data.length);
    if (statusOf(reply) === 0) answered++;
    await node.run(0.5);
  }
  expect(answered).toBeGreaterThan(50);
  expect([node.outside.warnings, node.host.fatal]).toEqual([[], undefined]);
  expect(statusOf(await node.ask(request(33, 104)))).toBe(0);
  expect(node.tracking().offset).not.toBeNaN();
});
