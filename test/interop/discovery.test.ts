import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { deliver, readStatus } from '../../agent/admin/control/client.js';
import { startBackground } from '../tools/background.js';
import { TIMEFLEETD } from '../tools/checkout.js';
import { startChronyd } from '../tools/chrony.js';
import { attachToFailure, cleanUp } from '../tools/clean-up.js';
import { NO_COMMAND_PORT, NO_COMMAND_SOCKET } from '../tools/daemon.js';
import { createNetwork } from '../tools/network.js';
import { tempFolder } from '../tools/temp-folder.js';

const SUBNET = '10.77.255.255';
const [GROUP, GROUP_6, SEARCHED, SEARCHED_6] = ['239.1.1.1', 'ff05::101', '239.2.2.2', 'ff05::202'];
const SECRETS = `1 SHA1 ${'a1'.repeat(20)}\n2 SHA1 ${'b2'.repeat(20)}\n`;
const LOCAL_CLOCK = ['server 127.127.1.0', 'fudge 127.127.1.0 stratum 3'];
const PATIENCE = { timeout: 60_000 };

/** Prints the destination, mode and hop limit of each NTP packet on the bridge. */
const TAP = `
import socket
tap = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(3))
tap.bind(('bridge0', 3))
print('ready', flush=True)
while True:
    ip, (_, kind, *_) = tap.recvfrom(2000)
    if kind == 0x800 and ip[9] == 17:
        to, ttl, udp = socket.inet_ntop(socket.AF_INET, ip[16:20]), ip[8], ip[20:]
    elif kind == 0x86dd and ip[6] == 17:
        to, ttl, udp = socket.inet_ntop(socket.AF_INET6, ip[24:40]), ip[7], ip[40:]
    else:
        continue
    print(to, 'mode', udp[8] & 7, 'ttl', ttl, flush=True)
`;

async function createSite() {
  const network = await createNetwork();
  cleanUp(network.close);
  await network.ip('link set bridge0 type bridge mcast_snooping 0');
  const tap = startBackground('tap', network.inside(['python3', '-c', TAP]));
  await tap.waitForLog(/ready/);

  async function addHost() {
    const host = await network.addHost();
    cleanUp(host.close);
    const address6 = `fd77::${host.address.split('.').at(-1)}`;
    await host.ip(`address add ${address6}/64 dev eth0 nodad`);
    return { ...host, address6 };
  }

  function start(lines, secrets = SECRETS) {
    const folder = tempFolder();
    const [config, keys] = ['ntp.conf', 'ntp.keys'].map((name) => join(folder, name));
    writeFileSync(keys, secrets, { mode: 0o600 });
    writeFileSync(config, [`keys ${keys}`, 'trustedkey 1', ...lines, ''].join('\n'));
    return launch(folder, ['-c', config, '-p', join(folder, 'pid')]);
  }

  async function launch(folder, own) {
    const [host, socket] = [await addHost(), join(folder, 'control.sock')];
    const flags = ['-x', '-d', ...own, '--control-socket', socket];
    const daemon = startBackground('timefleetd', host.inside([process.execPath, TIMEFLEETD, ...flags]));
    let latest;
    attachToFailure(`sources of ${host.address}`, () => JSON.stringify(latest?.sources));
    const until = (what, holds) =>
      daemon.waitFor(what, async () => holds((latest = await readStatus(socket))) && latest, PATIENCE);
    return { ...host, daemon, socket, until };
  }

  return { tap, addHost, start, launch };
}

/** A broadcast has been taken once more packets are valid than were asked for. */
const hasHeard = ({ packets }) => packets.valid > packets.sent;
const followsBroadcast = ({ sources, tracking }) => tracking.synchronised && sources.some(hasHeard);

function expectSameClock({ tracking }) {
  expect(tracking.synchronised).toBe(true);
  // All namespaces share one clock, so the offset is the error.
  expect(Math.abs(tracking.offset)).toBeLessThan(Math.min(tracking.errorBound, 0.05));
}

test('signed broadcasts and multicasts are followed, and those with other keys are not', async () => {
  const { tap, start } = await createSite();
  const send = (place, options) => `broadcast ${place} minpoll 0 ${options}`;
  const server = await start([
    ...LOCAL_CLOCK,
    'trustedkey 2',
    send(SUBNET, 'key 1'),
    send(GROUP, 'key 1 ttl 5'),
    send(GROUP_6, 'key 1 ttl 7'),
    send('239.1.1.2', 'key 2'),
    `multicastclient ${GROUP}`,
  ]);
  await start([...LOCAL_CLOCK, send('239.1.1.3', 'key 1')], `1 SHA1 ${'c3'.repeat(20)}\n`);
  const onSubnet = await start(['broadcastclient']);
  const inGroups = await start([`multicastclient ${GROUP} ${GROUP_6} 239.1.1.2 239.1.1.3`]);

  const first = await onSubnet.until('a broadcast', followsBroadcast);
  expectSameClock(first);
  expect(first.sources).toMatchObject([{ address: server.address, authentication: { keyId: 1 } }]);
  const second = await inGroups.until(
    'all four groups',
    ({ sources, tracking }) =>
      tracking.synchronised &&
      sources.slice(0, 2).every(hasHeard) &&
      sources[3].detail.includes('passed over'),
  );
  expectSameClock(second);
  expect(second.sources).toMatchObject([
    { name: GROUP, address: server.address },
    { name: GROUP_6, address: server.address6 },
    { address: null, detail: expect.stringMatching(/passed over: key 2/) },
    { address: null, detail: expect.stringMatching(/not signed with our key 1/) },
  ]);
  expect((await server.until('its status', () => true)).sources).toMatchObject([{ address: null }]);
  await tap.waitForLog(/^239\.1\.1\.1 mode 5 ttl 5$/m);
  await tap.waitForLog(/^ff05::101 mode 5 ttl 7$/m);
});

test("chronyd's broadcasts are followed under disable auth only", async () => {
  const { start, addHost } = await createSite();
  const sender = await addHost();
  await startChronyd(['local stratum 3', 'allow', `broadcast 1 ${SUBNET}`], sender);
  const [trusting, wary] = [
    await start(['disable auth', 'broadcastclient']),
    await start(['broadcastclient']),
  ];
  const status = await trusting.until('a broadcast', followsBroadcast);
  expectSameClock(status);
  expect(status.sources).toMatchObject([{ address: sender.address, stratum: 3, poll: 0 }]);
  expect(trusting.daemon.log()).toMatch(/disable auth/);
  const refusal = await wary.until('a refusal', ({ sources }) => sources[0].detail.includes('carry no key'));
  expect(refusal.tracking.synchronised).toBe(false);
});

test('manycast finds a server in both families, in widening rings', async () => {
  const { tap, start } = await createSite();
  const serving = `manycastserver ${SEARCHED} ${SEARCHED_6}`;
  const server = await start([...LOCAL_CLOCK, serving]);
  await server.until('its own time', ({ tracking }) => tracking.synchronised);
  const searches = [SEARCHED, SEARCHED_6].map(
    (group) => `manycastclient ${group} key 1 iburst minpoll 0 ttl 6`,
  );
  const client = await start(['ttl 2 4 8', serving, ...searches]);
  const status = await client.until(
    'two servers',
    ({ sources, tracking }) => tracking.synchronised && sources.every(({ samples }) => samples > 2),
  );
  expectSameClock(status);
  expect(status.sources.map(({ address }) => address)).toEqual([server.address, server.address6]);
  for (const group of [SEARCHED, SEARCHED_6])
    for (const ttl of [2, 4, 6]) await tap.waitForLog(new RegExp(`^${group} mode 3 ttl ${ttl}$`, 'm'));
  expect(tap.log()).not.toMatch(/mode 3 ttl 8$/m);
});

test('a managed node finds servers in all three ways, on trial or at once', async () => {
  const { start, launch } = await createSite();
  const sending = (place) => `broadcast ${place} minpoll 0 key 1`;
  const servers = [];
  for (const line of [sending(SUBNET), sending(GROUP_6), `manycastserver ${SEARCHED}`])
    servers.push(await start([...LOCAL_CLOCK, line]));
  const folder = tempFolder();
  writeFileSync(join(folder, 'keys'), SECRETS.replaceAll('SHA1 ', 'SHA1 HEX:'), { mode: 0o600 });
  writeFileSync(
    join(folder, 'chrony.conf'),
    `pidfile ${folder}/pid\n${NO_COMMAND_PORT}\n${NO_COMMAND_SOCKET}\n`,
  );
  const node = await launch(folder, [
    '-f',
    join(folder, 'chrony.conf'),
    '--state-dir',
    join(folder, 'state'),
  ]);
  await node.until('its status', () => true);
  const offer = (id, lines) => {
    const discovery = lines.map((line) => `#timefleet discover ${line} key 1\n`).join('');
    return deliver(node.socket, {
      revision: {
        id,
        config: `keyfile ${folder}/keys\n${NO_COMMAND_PORT}\n${discovery}`,
        files: {},
        secrets: {},
      },
      attempt: '1',
      trial: { maxShift: 0.1, timeout: 20, force: false, knownDown: [] },
    });
  };

  await offer('heard', ['broadcast']);
  expectSameClock(await node.until('a broadcast', followsBroadcast));
  await offer('all', [
    'broadcast',
    `multicast group ${GROUP_6}`,
    `manycast group ${SEARCHED} iburst minpoll 0`,
  ]);
  const status = await node.until(
    'three servers',
    ({ revision, sources }) => revision === 'all' && sources.every(({ samples }) => samples > 2),
  );
  expect(status.sources.map(({ address }) => address)).toEqual([
    servers[0].address,
    servers[1].address6,
    servers[2].address,
  ]);
});
