import { expect, test } from 'vitest';
import { decode, request } from '../platform/serving.fixture.js';
import { ntpConfigFrom } from '../shared/config/ntpd/load.js';
import { A, B, createLab } from '../simulation/lab.fixture.js';
import { KEY_LINES, restrictedServer, signed } from './restrict.fixture.js';

const CLIENT = '10.0.0.1';
const times = (count, outcome) => Array(count).fill(outcome);

test('an empty file serves everyone, and takes queries from loopback alone', async () => {
  const { ask, service } = await restrictedServer('');
  expect([ask(CLIENT), ask('2001:db8::9')]).toEqual(['time', 'time']);
  expect(service.restrictionsOf({ address: CLIENT, port: 5 })).toEqual(['limited', 'noquery']);
  expect(service.restrictionsOf({ address: 'fe80::1%2', port: 5 })).toContain('noquery');
  expect(service.restrictionsOf({ address: '::1', port: 5 })).toEqual([]);
});

test.each([
  ['ignore kod', request(), 'silence'],
  ['noserve', request(), 'silence'],
  ['noserve kod', request(), 'DENY'],
  ['noserve', signed(), 'silence'],
  ['notrust', request(), 'silence'],
  ['notrust kod', request(), 'DENY'],
  ['notrust', signed(), 'time'],
  ['notrust kod', signed(1, 'wrong'), 'silence'],
  ['notrust', signed(2, 'untrusted'), 'silence'],
  ['version kod', request({ version: 3 }), 'silence'],
  ['version', request(), 'time'],
  ['nopeer', request({ mode: 1 }), 'silence'],
  ['nopeer noquery nomodify', request(), 'time'],
  ['', request({ mode: 1 }), 'time'],
])('restrict %s, case %#', async (flags, packet, outcome) => {
  const { ask } = await restrictedServer(`${KEY_LINES}restrict ${CLIENT} ${flags}`);
  expect(ask(CLIENT, { packet })).toBe(outcome);
  expect(ask('10.0.0.2')).toBe('time');
});

test('the longest prefix decides in any order, and then ntpport', async () => {
  const { ask } = await restrictedServer(
    [
      'restrict 10.1.2.3',
      'restrict 10.1.0.0/16 ignore',
      'restrict 10.0.0.0/8',
      'restrict 10.0.0.0/8 ntpport noserve kod',
      'restrict default ignore',
      'restrict 2001:db8::/32',
      'restrict 255.255.255.255',
    ].join('\n'),
  );
  const served = ['10.0.0.0', '10.1.2.3', '10.2.0.0', '10.255.255.255', '255.255.255.255', '2001:db8::5'];
  const ignored = ['9.255.255.255', '10.1.0.0', '10.1.2.4', '10.1.255.255', '11.0.0.0', '2001:db9::', '::2'];
  expect([...served, ...ignored].filter((address) => ask(address) === 'time')).toEqual(served);
  expect(['10.2.0.0', '10.1.0.0', '10.1.2.3'].map((address) => ask(address, { port: 123 }))).toEqual([
    'DENY',
    'silence',
    'time',
  ]);
});

test('flake drops one packet in ten', async () => {
  const { burst } = await restrictedServer(`restrict ${CLIENT} flake`);
  expect(burst(CLIENT, 2000).filter((each) => each === 'silence').length / 2000).toBeCloseTo(0.1, 1);
});

test('limited allows a burst, rations its kisses, and forgives', async () => {
  const { burst, lab, reply, service } = await restrictedServer(
    'restrict default kod\nlimit average 0.25 burst 40',
  );
  expect(burst(CLIENT, 13).slice(0, 9)).toEqual(times(9, 'time'));
  expect(burst(CLIENT, 5)).toEqual(times(5, 'silence'));
  expect(burst('127.0.0.1', 50)).toEqual(times(50, 'time'));
  await lab.run(2.1);
  expect(decode(reply(CLIENT, { packet: request({ poll: 0 }) }))).toMatchObject({
    leap: 3,
    poll: 2,
    referenceId: 0x52415445,
  });
  expect(service.ntpdCounters().kissesSent).toBe(2);
  await lab.run(60);
  expect(burst(CLIENT, 1)).toEqual(['time']);
});

test('discard lets iburst and the average pass, and nothing faster', async () => {
  const { ask, lab } = await restrictedServer('restrict default limited noquery', { flavour: 'classic' });
  const poll = async (address, count, gap) => {
    const outcomes = [];
    for (; outcomes.length < count; await lab.run(gap)) outcomes.push(ask(address));
    return outcomes;
  };
  expect(await poll('10.0.0.1', 8, 1.9)).toEqual(times(8, 'time'));
  expect(await poll('10.0.0.2', 60, 8)).toEqual(times(60, 'time'));
  expect(await poll('10.0.0.3', 2, 0.5)).toEqual(['time', 'silence']);
  expect((await poll('10.0.0.4', 30, 4)).at(-1)).toBe('silence');
});

test('the list of recent clients keeps to its size and ages, also through a reload', async () => {
  const { ask, lab, service, configure } = await restrictedServer(
    'mru maxdepth 3 mindepth 2 maxage 100 minage 10',
  );
  const listed = () => service.recentClients().map(({ address }) => Number(address.split('.')[3]));
  for (const last of [1, 2, 3, 4]) ask(`10.0.0.${last}`);
  expect(listed()).toEqual([3, 2, 1]);
  await lab.run(11);
  ask('10.0.0.1', { packet: request({ version: 3 }), port: 77 });
  expect(service.recentClients()[0]).toMatchObject({
    port: 77,
    count: 2,
    drops: 0,
    mode: 3,
    version: 3,
    lastAge: 0,
    firstAge: expect.closeTo(11),
  });
  ask('10.0.0.5');
  expect(listed()).toEqual([5, 1, 3]);
  await configure('mru maxdepth 2');
  expect(listed()).toEqual([5, 1]);
  await configure('mru maxdepth 9 mindepth 2 maxage 100');
  await lab.run(101);
  ask('10.0.0.6');
  expect(listed()).toEqual([6, 5]);
});

test('disable monitor keeps no list, and still rations kisses', async () => {
  const { burst, service } = await restrictedServer('disable monitor\nrestrict default noserve kod noquery', {
    flavour: 'classic',
  });
  expect(burst(CLIENT, 2)).toEqual(['DENY', 'silence']);
  expect(service.recentClients()).toBeUndefined();
});

test('queries are handed over unless ignored, and all packets are counted', async () => {
  const { ask, service } = await restrictedServer(
    `${KEY_LINES}restrict 10.0.0.2 ignore\nrestrict 10.0.0.3 noserve`,
  );
  const senders = [];
  service.divert({ localPort: 123, modes: [6] }, ({ from }) => senders.push(from.address));
  for (const address of ['10.0.0.2', '10.0.0.3']) ask(address, { packet: request({ mode: 6 }) });
  for (const packet of [
    request(),
    request({ version: 1 }),
    signed(1, 'wrong'),
    request({ mode: 5 }),
    Buffer.of(0x23),
  ])
    ask(CLIENT, { packet });
  expect(senders).toEqual(['10.0.0.3']);
  expect(service.ntpdCounters()).toEqual({
    received: 7,
    processed: 2,
    thisVersion: 2,
    oldVersion: 1,
    version1: 1,
    badFormat: 1,
    badAuth: 1,
    declined: 1,
    restricted: 1,
    limited: 0,
    kissesSent: 0,
  });
});

test('a name opens nothing until it resolves, and then stands for all its addresses', async () => {
  const text = 'restrict default ignore\nrestrict friend.test';
  const { ask, lab, service, configure } = await restrictedServer(text);
  expect(ask(CLIENT)).toBe('silence');
  expect(service.problems()).toEqual([expect.stringContaining('"restrict friend.test" is not in force')]);
  await lab.run(200);
  lab.network.names.set('friend.test', [CLIENT, '2001:db8::7']);
  await lab.run(65);
  expect([ask(CLIENT), ask('2001:db8::7'), ask('10.0.0.2')]).toEqual(['time', 'time', 'silence']);
  expect(service.problems()).toEqual([]);
  lab.network.names.clear();
  await configure(text);
  expect(ask(CLIENT)).toBe('time');
});

test('a resolver that never answers holds up a config for 2 s only', async () => {
  const { lab, configure, ask } = await restrictedServer('restrict default ignore');
  lab.network.lookup = () => new Promise(() => undefined);
  await Promise.all([configure('restrict slow.test ignore'), lab.run(3)]);
  expect(ask(CLIENT)).toBe('time');
});

test('restrict source follows the sources, which are used whatever restrict says', async () => {
  const lab = createLab();
  for (const address of [A, B]) lab.server(address);
  const config = (source, more = '') =>
    ntpConfigFrom(`server ${source} iburst\nrestrict default ignore\nrestrict source noquery\n${more}`);
  const node = await lab.node(config(A));
  const served = () =>
    [A, B].filter(
      (address) =>
        node.host.answer(request(), { address, port: 123 }, { address: node.host.address, port: 123 })
          .length > 0,
    );
  await lab.run(30);
  expect(served()).toEqual([A]);
  await node.daemon.reload(config(B));
  await lab.run(30);
  expect(served()).toEqual([B]);
  await node.daemon.reload(config(A, `restrict ${A} ignore`));
  await lab.run(30);
  expect(served()).toEqual([]);
  expect(node.states()).toEqual(['selected']);
  expect(node.messages(/although "restrict"/)).toEqual([expect.stringContaining(A)]);
});
