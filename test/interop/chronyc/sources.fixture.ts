import { expect, test } from 'vitest';
import { A, B, C, eavesdrop, gaps, HOUR, MINUTE, servers } from '../../../agent/simulation/lab.fixture.js';
import { startNode } from './node.fixture.js';

const STEADY = 'iburst minpoll 4 maxpoll 4';
const near = (value, digits) => expect.closeTo(value, digits);
const withLocalhost = (...addresses) => ({
  prepare: (_, lab) => lab.network.names.set('localhost', addresses),
});

export function testSourceCommands() {
  test('sources, sourcestats, selectdata and ntpdata show a falseticker, with the right signs', async () => {
    const node = await startNode(
      `${servers([A], `${STEADY} prefer`)}${servers([B, C], STEADY)}server nowhere.example\nrefclock SHM 0 refid GPS noselect`,
    );
    node.upstream[C].offset = 0.25;
    await node.run(10 * MINUTE);
    const sources = await node.rows('sources -a');
    expect(sources.map((row) => row.slice(0, 3).join(''))).toEqual([
      '#?GPS',
      `^*${A}`,
      `^-${B}`,
      `^x${C}`,
      '^?ID#0000000001',
    ]);
    expect(sources[3].slice(3)).toEqual([
      1,
      4,
      377,
      expect.any(Number),
      near(-0.25, 2),
      near(-0.25, 2),
      near(0.001, 2),
    ]);
    expect((await node.rows('sourcestats'))[3]).toEqual([
      C,
      near(40, -1.5),
      near(20, -1.5),
      near(600, -2),
      near(0, 0),
      near(0, -0.7),
      near(-0.25, 3),
      near(0, 3),
    ]);
    const selection = await node.rows('selectdata');
    expect(selection.map((row) => row.slice(0, 8).join(''))).toEqual([
      'NGPSNN----',
      `*${A}N-P---`,
      `P${B}N-----`,
      `x${C}N-----`,
    ]);
    expect(selection[3].slice(-3)).toEqual([near(-0.251, 2), near(-0.249, 2), 'Normal']);
    const exchange = await node.row(`ntpdata ${C}`);
    expect(exchange.slice(0, 9)).toEqual([
      C,
      'C0000203',
      123,
      node.host.address,
      'C6120001',
      'Normal',
      4,
      'Server',
      1,
    ]);
    expect(exchange.slice(16, 20)).toEqual([
      'GPS',
      near(Number(node.lab.world.now()) / 1e9, -2),
      near(0.25, 2),
      near(0.002, 2),
    ]);
    expect(exchange.slice(23, 28)).toEqual([111, 111, 1111, 'No', 'No']);
    expect(exchange.slice(-4, -1)).toEqual(Array(3).fill(node.source(C).packets.sent));
    expect(await node.say('sourcename ID#0000000001', 'delete ID#0000000001', 'activity')).toBe(
      'nowhere.example\n200 OK\n3,0,0,0,0',
    );
    expect(await node.say('ntpdata 192.0.2.99')).toBe('503 No such source');
  });

  test('add and delete', async () => {
    const node = await startNode('', withLocalhost(B, C));
    await node.say(
      `add server ${A} iburst minpoll 3 maxpoll 3 offset 0.1 prefer`,
      'add pool localhost maxsources 2 noselect',
    );
    await node.run(2 * MINUTE);
    expect([node.addresses(), node.source(A).poll, node.clock.error]).toEqual([[A, B, C], 3, near(0.1, 2)]);
    expect(await node.say(`sourcename ${C}`)).toBe('localhost');
    expect(await node.say(`add server ${A}`)).toBe('511 Source already present');
    await node.say(`delete ${A}`, `delete ${B}`, `add peer ${A}`);
    expect((await node.rows('sources')).map(([mode, , address]) => mode + address)).toEqual([
      `^${C}`,
      `=${A}`,
    ]);
  });

  test('offline, online, burst and onoffline', async () => {
    const node = await startNode(servers([A, B, C], 'minpoll 8 maxpoll 8 iburst'));
    await node.run(HOUR);
    const sentIn = async (duration) => {
      const requests = [A, B, C].map((address) => eavesdrop(node.lab, node.upstream[address]));
      await node.run(duration);
      return requests.map(({ length }) => length);
    };
    await node.say('offline', 'online 255.255.255.254/192.0.2.2');
    await node.run(MINUTE);
    await node.say(`offline ${C}`);
    expect([await node.row('activity'), await sentIn(300)]).toEqual([
      [1, 2, 0, 0, 0],
      [0, near(1.5, -0.3), 0],
    ]);
    await node.say(`burst 3/10 ${A}`, 'burst 5/5 192.0.2.2/32');
    expect([await node.row('activity'), await sentIn(60)]).toEqual([
      [0, 1, 1, 1, 0],
      [3, 5, 0],
    ]);
    expect(await node.say('online 10.0.0.0/8')).toBe('503 No such source');
    await node.say('onoffline');
    await node.run(MINUTE);
    expect(await node.row('activity')).toEqual([3, 0, 0, 0, 0]);
    node.host.udp.hasRoute = false;
    await node.say('onoffline');
    expect(await node.row('activity')).toEqual([0, 3, 0, 0, 0]);
  });

  test('minpoll, maxpoll, polltarget and minstratum', async () => {
    const node = await startNode(servers([A, B], 'iburst minpoll 4 maxpoll 10'));
    await node.say(`polltarget ${A} 1`, `polltarget ${B} 10000`, `minstratum ${A} 5`);
    await node.run(2 * HOUR);
    expect([node.source(A).poll > 6, node.source(B).poll]).toEqual([true, 4]);
    expect(await node.column('sources', 3)).toEqual([5, 1]);
    await node.say(`maxpoll ${A} 3`, `minpoll ${B} 7`);
    const requests = [A, B].map((address) => eavesdrop(node.lab, node.upstream[address]));
    await node.run(10 * MINUTE);
    expect(requests.map((each) => Math.round(Math.log2(gaps(each).at(-1))))).toEqual([3, 7]);
  });

  test.each([
    ['maxdelay', 0.001, /111,111,0/],
    ['maxdelayratio', 1.00001, /111,111,101/],
    ['maxdelaydevratio', 0.00001, /111,111,110/],
  ])('%s refuses samples', async (option, limit, tests) => {
    const node = await startNode(servers([A], STEADY));
    await node.run(10 * MINUTE);
    const { accepted } = node.source(A).packets;
    await node.say(`${option} ${A} ${limit}`);
    node.upstream[A].route = { ...node.upstream[A].route, delay: 1.1e-3 };
    await node.run(50);
    expect(node.source(A).packets.accepted).toBe(accepted);
    expect(await node.say('ntpdata')).toMatch(tests);
  });

  test('reselectdist and reselect', async () => {
    const prepare = (_, lab) => lab.server('192.0.2.4', { delay: 0.02 });
    const node = await startNode(`server 192.0.2.4 ${STEADY}\ncombinelimit 0`, { prepare });
    await node.run(MINUTE);
    await node.say('reselectdist 1', `add server ${A} ${STEADY}`);
    await node.run(5 * MINUTE);
    expect(node.tracking().source).toBe('192.0.2.4');
    await node.say('reselect');
    expect(node.tracking().source).toBe(A);
  });

  test('refresh, reload sources, dump and reset sources', async () => {
    const node = await startNode(`server localhost ${STEADY}\ndumpdir /dump`, withLocalhost(A));
    await node.run(MINUTE);
    node.lab.network.names.set('localhost', [B]);
    node.outside.sourceFile = `server ${C} iburst\n`;
    await node.say('refresh', 'reload sources');
    await node.run(MINUTE);
    expect([node.addresses(), node.host.files.list('/dump') ?? []]).toEqual([[B, C], []]);
    await node.say('dump', 'reset sources');
    expect([node.host.files.list('/dump'), await node.column('sourcestats', 1)]).toEqual([
      [`${B}.dat`, `${C}.dat`],
      [0, 0],
    ]);
    node.outside.sourceFile = `bogus\nserver ${C} iburst\n`;
    expect([await node.say('reload sources'), node.addresses()]).toEqual(['200 OK', [B, C]]);
    node.outside.sourceFile = '';
    await node.say('reload sources');
    expect(node.addresses()).toEqual([B]);
  });
}
