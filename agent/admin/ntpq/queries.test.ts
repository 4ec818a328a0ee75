import { describe, expect, it } from 'vitest';
import { ntpConfigFrom } from '../../shared/config/ntpd/load.js';
import { createRequest } from '../../shared/protocol/exchange.js';
import { encodePacket } from '../../shared/protocol/packet.js';
import { A, B, C, D, MINUTE, servers } from '../../simulation/lab.fixture.js';
import { queriedNode } from './queried-node.fixture.js';
import { referenceText } from './variables.js';

describe('reading variables', () => {
  it('shows the sources and the clock with the signs and units of ntpd', async () => {
    const node = await queriedNode(servers([A, B, C, D]));
    expect((await node.ask(2)).values).toMatchObject({ leap: '3', stratum: '16', refid: 'INIT', peer: '0' });
    await node.run(20 * MINUTE);

    const rows = await node.peers();
    const best = rows.find(({ tally }) => tally === '*');
    expect(best).toMatchObject({
      reach: '0xff',
      stratum: '1',
      hmode: '3',
      flash: '0x0',
      dstadr: node.host.address,
    });
    expect(Number(best.delay)).toBeCloseTo(2, 0);
    expect(rows[2]).toMatchObject({ srcadr: C, tally: 'x' });
    expect(Number(rows[2].offset)).toBeCloseTo(1000, 0);
    expect(rows[3]).toMatchObject({ status: 0x8011, stratum: '16', refid: 'INIT', flash: '0x1000' });

    const { status, values } = await node.ask(2);
    expect(status).toBe(0x0615);
    expect(values).toMatchObject({ leap: '0', stratum: '2', refid: best.srcadr, peer: String(best.id) });
    // The simulated oscillator gains 10 ppm.
    expect(Number(values.frequency)).toBeCloseTo(-10, 0);
  });

  it('keeps ids through a reload, and does not hand out a used one', async () => {
    const node = await queriedNode(servers([A, B]));
    const [, kept] = await node.peers();
    await node.reload(servers([C, B]));
    expect((await node.peers()).map(({ id, srcadr }) => [id, srcadr])).toEqual([
      [3, C],
      [kept.id, B],
    ]);
    expect(await node.ask(2, { id: 1 })).toEqual({ error: 4 });
  });

  it('has rows for the local clock, a reference clock, a pool and an unresolved name', async () => {
    const config =
      'server 127.127.1.0\nfudge 127.127.1.0 stratum 9\nserver 127.127.28.2\npool pool.test\nserver gone.test\n';
    const node = await queriedNode(config, {
      prepare: (host, lab) => {
        host.refclocks.feedSegment(2);
        lab.network.names.set('pool.test', [A]);
      },
    });
    await node.run(10 * MINUTE);
    const rows = await node.peers();
    expect(rows).toMatchObject([
      { srcadr: '127.127.1.0', srchost: '"LOCAL(0)"', stratum: '9', tally: ' ' },
      { srcadr: '127.127.28.2', srchost: '"SHM(2)"', stratum: '0', refid: 'SHM', tally: '*' },
      { srcadr: '0.0.0.0', srchost: '"pool.test"', refid: 'POOL' },
      { srcadr: A },
      { srchost: '"gone.test"', refid: 'DNS' },
    ]);
    expect((await node.ask(4)).values).toMatchObject({ name: '"SHM"', baddata: '0' });
    expect(await node.ask(4, { id: rows[3].id })).toEqual({ error: 4 });
  });

  it('shows a broadcast server that was heard, and a manycast group', async () => {
    const node = await queriedNode('disable auth\nbroadcastclient\nmanycastclient 239.1.1.1\n');
    const sender = await node.lab.node(ntpConfigFrom('server 127.127.1.0\nbroadcast 198.18.0.255\n'));
    await node.run(5 * MINUTE);
    const rows = await node.peers();
    expect(rows.find(({ refid }) => refid === 'ACST')).toMatchObject({ srchost: '"239.1.1.1"' });
    const heard = rows.find(({ srcadr }) => srcadr === sender.host.address);
    expect([heard.hmode, heard.status & 0xf800]).toEqual(['6', 0x1800]);
  });

  it('adds the variables of setvar, which never hide one of the protocol', async () => {
    const { ask } = await queriedNode(
      'setvar site="rack 4, row 2" default\nsetvar owner=ops\nsetvar stratum=1 default\n',
    );
    const { values } = await ask(2);
    expect(values).toMatchObject({ site: '"rack 4, row 2"', stratum: '16' });
    expect(values.owner).toBeUndefined();
    expect((await ask(2, { text: 'owner,koffset' })).values).toEqual({ owner: 'ops' });
    expect((await ask(2, { text: 'sys_var_list' })).values.sys_var_list).toMatch(/owner,.*ss_uptime/);
    for (const text of ['stratum,nosuch', 'constructor', '__proto__'])
      expect(await ask(2, { text })).toEqual({ error: 5 });
  });

  it.each([
    ['GPS\0', 'GPS'],
    ['1234', '49.50.51.52'],
    ['a,b=', '97.44.98.61'],
    ['\0\0\0\0', '0.0.0.0'],
  ])('shows the reference id %j as %s', (id, text) => {
    expect(referenceText(Buffer.from(id).readUInt32BE(), 1)).toBe(text);
  });
});

describe('the list of recent clients', () => {
  it('needs a fresh nonce of the same address', async () => {
    const node = await queriedNode('');
    const text = `nonce=${(await node.ask(12)).values.nonce}`;
    expect(await node.ask(10)).toBeUndefined();
    expect(await node.ask(10, { text, from: '::1' })).toBeUndefined();
    expect((await node.ask(10, { text })).values['addr.0']).toBeDefined();
    await node.run(17);
    expect(await node.ask(10, { text })).toBeUndefined();
  });

  it('comes in pages, oldest first, each client once', async () => {
    const node = await queriedNode('');
    const clients = Array.from({ length: 40 }, (_, index) => `203.0.113.${index + 1}`);
    for (const address of clients) {
      await node.exchange(encodePacket(createRequest(1n, 6)), address);
      await node.run(2);
    }
    const listed = [];
    for (let page = (await node.ask(12)).values; !page.now;) {
      const resume = listed.length > 0 ? `, addr.0=${listed.at(-1)}` : '';
      const { values, fragments } = await node.ask(10, { text: `nonce=${page.nonce}, frags=3${resume}` });
      expect(fragments.length).toBeLessThanOrEqual(3);
      expect(values['addr.0']).toBeDefined();
      for (let index = 0; values[`addr.${index}`]; index++) listed.push(values[`addr.${index}`]);
      page = values;
    }
    expect(listed.map((each) => each.split(':')[0])).toEqual([...clients, '127.0.0.1']);
  });
});

it("the kernel's variables are those of the node's own clock", async () => {
  const node = await queriedNode(`server ${A} iburst`, { prepare: ({ clock }) => (clock.frequency = 40e-6) });
  await node.run(10 * MINUTE);
  const { kfreq } = (await node.ask(2, { text: 'kfreq' })).values;
  expect(Number(kfreq)).toBeCloseTo(node.host.clock.kernelRate * 1e6, 3);
  expect(Number(kfreq)).toBeLessThan(-20);
});
