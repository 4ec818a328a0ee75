import { expect, test } from 'vitest';
import { request } from '../platform/serving.fixture.js';
import { createLab } from '../simulation/lab.fixture.js';
import { KEY_LINES, restrictedServer, signed } from './restrict.fixture.js';

const [LO, ETH0, ETH1, ETH1_V6] = ['127.0.0.1', '198.18.0.1', '10.1.0.1', '2001:db8::1'];
const GROUP = '239.1.1.1';

test.each([
  ['', [LO, ETH0, ETH1, ETH1_V6]],
  ['listen eth1', [LO, ETH1, ETH1_V6]],
  ['ignore wildcard,listen 10.0.0.0/8', [LO, ETH1]],
  ['ignore all,listen ipv6', [LO, ETH1_V6]],
  [`listen all,drop ${ETH1}`, [LO, ETH0, ETH1_V6]],
  ['listen ipv4,ignore lo', [ETH0, ETH1]],
  ['ignore wildcard,listen 0.0.0.0', [LO, ETH0, ETH1]],
  ['ignore wildcard,listen ::', [LO, ETH1_V6]],
  ['listen wildcard,ignore eth0', [LO, ETH1, ETH1_V6]],
])('interface rules "%s" follow addresses that come and go', async (rules, expected) => {
  const { ask, host, lab } = await restrictedServer(
    rules &&
      rules
        .split(',')
        .map((rule) => `interface ${rule}\n`)
        .join(''),
  );
  const served = () =>
    [LO, ETH0, ETH1, ETH1_V6].filter(
      (to) => ask(to.includes(':') ? '2001:db8::9' : '10.9.9.9', { to }) === 'time',
    );
  const before = host.localAddresses;
  host.localAddresses = [
    ...before,
    ...[ETH1, ETH1_V6].map((address) => ({ address, device: 'eth1', isLoopback: false })),
  ];
  await lab.run(3);
  expect(served()).toEqual(expected);
  host.localAddresses = before;
  await lab.run(3);
  expect(served()).toEqual(rules ? expected.filter((address) => [LO, ETH0].includes(address)) : expected);
});

test('a manycast server answers its group alone, with a trusted key, while synchronised', async () => {
  const lines = `${KEY_LINES}manycastserver ${GROUP}\nmulticastclient 239.2.2.2\n`;
  const { ask, publish, configure } = await restrictedServer(lines);
  const search = (packet, to = GROUP) => ask('10.0.0.1', { packet, to });
  expect(search(signed())).toBe('time');
  for (const packet of [request(), signed(1, 'wrong'), signed(2, 'untrusted')])
    expect(search(packet)).toBe('silence');
  for (const to of ['239.2.2.2', '239.3.3.3', '198.18.0.255']) expect(search(signed(), to)).toBe('silence');
  await configure(`${lines}disable auth`);
  expect([search(request()), search(request({ mode: 1 }))]).toEqual(['time', 'silence']);
  publish({ leap: 3 });
  expect(search(request())).toBe('silence');
});

test('a group is heard by its members within the ttl, and a broadcast on the link', async () => {
  const lab = createLab();
  const { service: sender } = await restrictedServer('', { lab });
  let heard = [];
  for (const [name, text, routers] of [
    ['near', `multicastclient ${GROUP}`, 0],
    ['far', `multicastclient ${GROUP}`, 2],
    ['other', '', 0],
  ]) {
    const { host, service } = await restrictedServer(text, { lab });
    host.route = { ...host.route, routers };
    service.divert({ localPort: 123, modes: [5] }, () => heard.push(name));
  }
  const reach = async (address, ttl) => {
    heard = [];
    sender.send({ data: request({ mode: 5 }), to: { address, port: 123 }, localPort: 123, ttl });
    await lab.run(1);
    return heard.toSorted((one, other) => one.localeCompare(other));
  };
  expect(await reach(GROUP, 2)).toEqual(['near']);
  expect(await reach(GROUP, 3)).toEqual(['far', 'near']);
  expect(await reach('198.18.0.255', 9)).toEqual(['near', 'other']);
});
