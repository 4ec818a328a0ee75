import { expect, test } from 'vitest';
import { request } from '../../agent/platform/serving.fixture.js';
import { signed } from '../../agent/serve/restrict.fixture.js';
import { startNtpsec } from '../tools/ntpsec.js';
import { keyLines, link, OWN_CLOCK, ownNamespace, probe, startOurs } from './restrict.fixture.js';

const TIME = ['time'];
const BURST = Array(20).fill('time');
/** Allows 20 packets and then one kiss, however slowly a busy machine sends them. */
const SLOW_LIMIT = 'limit average 0.1025 burst 200 kod 0.05';

/** Flags, probe, our replies, and ntpd's where they differ. */
const CASES: Record<string, [string, object, string[], string[]?]> = {
  open: ['', {}, TIME],
  ignore: ['ignore', {}, []],
  noserve: ['noserve', {}, []],
  noserveKod: ['noserve kod', {}, ['DENY'], []],
  notrust: ['notrust', {}, []],
  notrustKod: ['notrust kod', {}, ['DENY'], []],
  notrustKeyed: ['notrust', { packet: signed() }, TIME],
  wrongKey: ['', { packet: signed(1, 'wrong') }, []],
  version3: ['version', { packet: request({ version: 3 }) }, []],
  version4: ['version', {}, TIME],
  active: ['', { packet: request({ mode: 1 }) }, TIME, []],
  nopeerActive: ['nopeer', { packet: request({ mode: 1 }) }, []],
  nopeerClient: ['nopeer noquery nomodify', {}, TIME],
  fromNtpPort: ['ntpport ignore', { port: 123 }, []],
  fromOtherPort: ['ntpport ignore', {}, TIME],
  limited: ['limited', { count: 25 }, BURST],
  limitedKod: ['limited kod', { count: 25 }, [...BURST, 'RATE'], [...BURST, ...Array(5).fill('RATE')]],
};

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value], index) => [name, change(value, index)]));

/** Starts a server and a client in namespaces of their own, and expects these replies. */
async function expectReplies(start, lines, probes, expected) {
  const [server, client] = [await ownNamespace(), await ownNamespace()];
  await Promise.all([
    link(server, client, 'eth0', ['10.1.0.1/16', '10.1.0.2/16']),
    link(server, client, 'eth1', ['10.2.0.1/16', '10.2.0.2/16']),
  ]);
  await client.ip(
    ...Object.values(probes).flatMap(({ from }) => (from ? `address add ${from}/32 dev eth0` : [])),
  );
  await start(lines, server);
  const replies = await probe(client, probes, Object.values(expected).flat().length);
  expect.soft(replies, `${start.name} ${lines[0]}`).toEqual(expected);
  return server;
}

test('the same restrict lines on ntpd and on ours', async () => {
  const restrictions = Object.values(CASES).map(([flags], index) => `restrict 10.1.1.${index + 1} ${flags}`);
  const lines = [...keyLines(), OWN_CLOCK, SLOW_LIMIT, ...restrictions];
  const probes = mapValues(CASES, ([, options], index) => ({
    from: `10.1.1.${index + 1}`,
    to: '10.1.0.1',
    ...options,
  }));
  await expectReplies(
    startOurs,
    lines,
    probes,
    mapValues(CASES, ([, , ours]) => ours),
  );
  await expectReplies(
    startNtpsec,
    lines,
    probes,
    mapValues(CASES, ([, , ours, theirs]) => theirs ?? ours),
  );
});

test.each([
  [['listen eth1'], [], TIME],
  [['ignore all', 'listen 10.1.0.0/16'], TIME, []],
  [['listen all', 'drop eth0'], [], TIME],
  [['ignore wildcard'], [], []],
  [['listen wildcard'], TIME, TIME],
  [['ignore wildcard', 'listen 0.0.0.0'], TIME, TIME],
])('the same interface lines on ntpd and on ours: %j', async (rules, eth0, eth1) => {
  const lines = rules.map((rule) => `interface ${rule}`);
  const probes = { eth0: { to: '10.1.0.1' }, eth1: { to: '10.2.0.1' } };
  await Promise.all(
    [startOurs, startNtpsec].map(async (start) => {
      const server = await expectReplies(start, lines, probes, { eth0, eth1 });
      expect.soft(await probe(server, { lo: {} }, 1), start.name).toEqual({ lo: TIME });
    }),
  );
});

test('ntpd takes time from ours with a key, and none without', async () => {
  const [server, client] = [await ownNamespace(), await ownNamespace()];
  await link(server, client, 'eth0', ['10.1.0.1/16', '10.1.0.2/16'], ['10.2.0.1/16', '10.2.0.2/16']);
  await startOurs([...keyLines(), 'restrict default notrust'], server);
  const ntpd = await startNtpsec(
    [...keyLines(), 'server 10.2.0.1 minpoll 0 maxpoll 0', 'server 10.1.0.1 minpoll 0 maxpoll 0 key 1'],
    client,
  );
  await ntpd.waitFor('two samples', () => ntpd.samples().length >= 2);
  for (const sample of ntpd.samples())
    expect(sample).toEqual({ address: '10.1.0.1', authenticated: true, offset: expect.closeTo(0, 0) });
});

test('an interface that appears later is bound', async () => {
  const [server, client] = [await ownNamespace(), await ownNamespace()];
  const ours = await startOurs(['interface ignore wildcard', 'interface listen late'], server);
  await link(server, client, 'late', ['10.1.0.1/16', '10.1.0.2/16']);
  await ours.waitForLog(/Serving NTP on .*10\.1\.0\.1:123/);
  expect(await probe(client, { late: { to: '10.1.0.1' } }, 1)).toEqual({ late: TIME });
});

test('groups are joined on an interface that appears later, and answered once from its address', async () => {
  const [server, client] = [await ownNamespace(), await ownNamespace()];
  const ours = await startOurs([...keyLines(), 'manycastserver 239.1.1.1 ff05::101'], server);
  await link(server, client, 'late', ['10.1.0.1/16', '10.1.0.2/16'], ['fd00::1/64', 'fd00::2/64']);
  await client.ip('route add 224.0.0.0/4 dev late');
  await ours.waitFor('both groups', async () =>
    /239\.1\.1\.1[^]*ff05::101/.test(await server.ip('maddress show dev late')),
  );
  const keyed = { packet: signed(), namesSender: true };
  const probes = {
    v4: { ...keyed, to: '239.1.1.1' },
    v6: { ...keyed, from: 'fd00::2', to: 'ff05::101' },
    unkeyed: { to: '239.1.1.1' },
    allHosts: { ...keyed, to: '224.0.0.1' },
    broadcast: { ...keyed, to: '10.1.255.255' },
  };
  expect(await probe(client, probes, 2)).toEqual({
    v4: ['10.1.0.1'],
    v6: ['fd00::1'],
    unkeyed: [],
    allHosts: [],
    broadcast: [],
  });
});
