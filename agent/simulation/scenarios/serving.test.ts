import { expect, test } from 'vitest';
import { field, hex } from '../../platform/nts.fixture.js';
import { decode, request, secondsAfter } from '../../platform/serving.fixture.js';
import { configFrom } from '../../shared/config/load.js';
import { A, createLab, E, MINUTE, servers } from '../lab.fixture.js';

test('broadcast sends true time at its interval, while the node is synchronised', async () => {
  const lab = createLab();
  const upstream = lab.server(A, { loss: 1 });
  const heard = [];
  lab.network.attach(E, {
    route: { delay: 0 },
    answer(data, from, to) {
      const packet = decode(data);
      heard.push({ ...packet, from, to, error: secondsAfter(lab.world.now(), packet.transmit) });
      return [];
    },
  });
  const node = await lab.node(`${servers([A])}broadcast 16 192.0.2.255 1234`);
  await lab.run(MINUTE);
  expect(heard).toEqual([]);

  upstream.route = { ...upstream.route, loss: 0 };
  await lab.run(10 * MINUTE);
  heard.length = 0;
  await lab.run(160);
  expect(heard).toHaveLength(10);
  const [from, to] = [
    { address: node.host.address, port: 123 },
    { address: '192.0.2.255', port: 1234 },
  ];
  expect(heard[0]).toMatchObject({ leap: 0, version: 4, mode: 5, stratum: 2, poll: 4, origin: 0n, from, to });
  expect(Math.abs(heard[0].error)).toBeLessThan(5e-4);

  await node.daemon.reload(configFrom(servers([A])));
  await lab.run(MINUTE);
  expect(heard).toHaveLength(10);
});

test("F323's scale runs on through corrections of offset, and starts anew at a step", async () => {
  const lab = createLab();
  lab.server(A);
  const node = await lab.node(`${servers([A], 'iburst maxpoll 6')}allow`);
  const read = () => {
    const packet = Buffer.concat([
      request(),
      field(0xf323, Buffer.concat([hex('f5bedd9a'), Buffer.alloc(20)])),
    ]);
    const to = { address: node.host.address, port: 123 };
    const reply = Buffer.from(node.host.answer(packet, { address: E, port: 1024 }, to)[0]);
    const [served, steady] = [32, 64].map((at) => secondsAfter(lab.world.now(), reply.readBigUInt64BE(at)));
    return { served, steady, epoch: reply.readUInt32BE(72) };
  };
  await lab.run(5 * MINUTE);
  const readings = [];
  for (let second = 0; second < 10 * MINUTE; second++) {
    await lab.run(1);
    readings.push(read());
  }
  const largestJump = (scale) =>
    Math.max(...readings.slice(1).map((each, index) => Math.abs(each[scale] - readings[index][scale])));
  expect(largestJump('steady')).toBeLessThan(largestJump('served') / 10);
  expect(new Set(readings.map(({ epoch }) => epoch)).size).toBe(1);

  node.clock.step(1);
  await lab.run(2);
  expect(read().epoch).not.toBe(readings[0].epoch);
});
