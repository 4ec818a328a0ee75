import { describe, expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { decodePacket, encodePacket } from '../../shared/protocol/packet.js';
import { A, B, createLab, HOUR, MINUTE, servers } from '../lab.fixture.js';
import { CERTIFICATE, installCertificate, intercept, ringFile } from '../nts.fixture.js';

const TRUE_CLOCK = { offset: 0, frequency: 0, wander: 0 };
const SERVE = 'local stratum 1\nallow\n';

async function ntsServer(lab, more = '', { ring, clock = TRUE_CLOCK } = {}) {
  const on = lab.host(clock);
  installCertificate(on);
  if (ring) on.files.write('/nts/ntskeys', ring);
  return lab.node(SERVE + more, { on });
}

async function ntsPair({ server: serverConfig = '', client: clientConfig = '', options = '' } = {}) {
  const lab = createLab();
  const server = await ntsServer(lab, CERTIFICATE + serverConfig);
  const config = `server ${server.host.address} nts iburst minpoll 6 maxpoll 6 ${options}\n${clientConfig}`;
  const client = await lab.node(config);
  return { lab, server, client, config, nts: () => client.daemon.status().sources[0].authentication };
}

describe('NTS', () => {
  test.each([
    ['', 'AES-128-GCM-SIV'],
    ['ntsaeads 15', 'AES-SIV-CMAC-256'],
  ])('with %j one handshake lasts through loss and rotations', async (client, algorithm) => {
    const { lab, server, client: node, nts } = await ntsPair({ client, server: 'ntsrotate 3600' });
    await lab.run(HOUR);
    server.host.route = { ...server.host.route, loss: 0.1 };
    expect((await node.watch(4 * HOUR)).error).toBeLessThan(50e-6);
    server.host.route.loss = 0;
    await lab.run(2 * MINUTE);
    expect(nts()).toMatchObject({ algorithm, handshakes: 1, naks: 0, rejected: 0 });
    expect(nts().cookies).toBeGreaterThanOrEqual(7);
  });

  test('no cookie is sent twice', async () => {
    const { lab, server } = await ntsPair();
    const requests = intercept(server.host);
    await lab.run(HOUR);
    const cookies = requests.map(({ extensions }) =>
      extensions.find(({ type }) => type === 0x0204).body.join(),
    );
    expect(new Set(cookies).size).toBe(requests.length);
  });

  test('ntsrefresh renews the keys, and a dead key server costs no time', async () => {
    const { lab, server, client, nts } = await ntsPair({ client: 'ntsrefresh 3600' });
    await lab.run(3.5 * HOUR);
    expect(nts().handshakes).toBe(4);
    let attempts = 0;
    server.host.exchangeKeys = () => {
      attempts++;
    };
    await lab.run(5 * HOUR);
    expect(client.daemon.status().sources[0].reach).toBe(0xff);
    expect(attempts).toBeGreaterThan(10);
    expect(attempts).toBeLessThan(30);
    expect(client.messages(/NTS-KE/)).toHaveLength(1);
  });

  test('a server that restarts with its keys causes no handshake, and one without them exactly one', async () => {
    const { lab, server, client, nts } = await ntsPair({ server: 'ntsdumpdir /nts' });
    await lab.run(HOUR);
    server.daemon.stop();
    const second = await lab.node(`${SERVE}${CERTIFICATE}ntsdumpdir /nts`, { on: server.host });
    await lab.run(HOUR);
    expect(nts()).toMatchObject({ handshakes: 1, naks: 0 });
    second.daemon.stop();
    await lab.node(SERVE + CERTIFICATE, { on: server.host });
    await lab.run(3 * MINUTE);
    expect(nts()).toMatchObject({ handshakes: 2, naks: 2 });
    expect(client.tracking().sinceUpdate).toBeLessThan(66);
  });

  test('a client that restarts uses its saved cookies, once', async () => {
    const { lab, client, config, server } = await ntsPair({ client: 'ntsdumpdir /nts' });
    await lab.run(HOUR);
    client.daemon.stop();
    expect(client.host.files.contents.get(`/nts/${server.host.address}.nts`).mode).toBe(0o600);
    const again = await lab.node(config, { on: client.host });
    await lab.run(10);
    expect(again.daemon.status().sources[0]).toMatchObject({
      state: 'selected',
      authentication: { handshakes: 0 },
    });
    expect(client.host.files.list('/nts')).toEqual([]);
  });

  test('a lone NAK discards nothing', async () => {
    const { lab, server, nts } = await ntsPair();
    await lab.run(HOUR);
    let left = 1;
    intercept(server.host, (reply) => {
      const nak = {
        ...reply,
        leap: 3,
        stratum: 0,
        referenceId: 0x4e54534e,
        extensions: reply.extensions.slice(0, 1),
      };
      return [left-- > 0 ? nak : reply];
    });
    await lab.run(HOUR);
    expect(nts()).toMatchObject({ handshakes: 1, naks: 1 });
  });

  test.each([
    ['stripped', (reply) => ({ ...reply, extensions: [] })],
    ['cut to its id', (reply) => ({ ...reply, extensions: reply.extensions.slice(0, 1) })],
    ['moved by a second', (reply) => ({ ...reply, transmitTime: reply.transmitTime + (1n << 32n) })],
    [
      'extended',
      (reply) => ({ ...reply, extensions: [...reply.extensions, { type: 9, body: new Uint8Array(28) }] }),
    ],
    [
      'turned into a kiss',
      (reply) => ({ ...reply, stratum: 0, referenceId: 0x52415445, poll: 12, extensions: [] }),
    ],
    ['replayed', (reply, first) => ({ ...first, originTime: reply.originTime })],
  ])('replies that are %s are refused, and no plain request follows', async (_, alter) => {
    const { lab, server, client, nts } = await ntsPair();
    await lab.run(10 * MINUTE);
    const { updates } = client.tracking();
    let first;
    const requests = intercept(server.host, (reply) =>
      first ? [alter(reply, first)] : ((first = reply), []),
    );
    await lab.run(2 * HOUR);
    expect(client.tracking().updates).toBe(updates);
    expect(requests.every(({ extensions }) => extensions.at(-1)?.type === 0x0404)).toBe(true);
    expect(nts().rejected).toBe(requests.length - 1);
    expect(nts().handshakes).toBeLessThan(20);
    expect(client.messages(/KoD/)).toEqual([]);
  });

  test('a forged reply does not keep the real one out', async () => {
    const { lab, server, client } = await ntsPair();
    server.host.route = { delay: 1e-4 };
    intercept(server.host, (reply) => [{ ...reply, extensions: [] }, reply]);
    await lab.run(10);
    expect(client.tracking().synchronised).toBe(true);
  });

  test('with no key server nothing is sent at all, and status says why', async () => {
    const lab = createLab();
    const server = await ntsServer(lab);
    const client = await lab.node(`server ${server.host.address} nts iburst`);
    await lab.run(2 * HOUR);
    expect(client.host.requestsSent).toBe(0);
    expect(client.tracking().reason).toMatch(
      /NTS-KE with 198\.18\.0\.1:4460 failed: the connection was refused/,
    );
  });

  test.each([
    ['an older chrony, which names AEAD 15 in the export', 15, 0],
    ['a server that follows the RFC without saying so', 30, 1],
  ])('AES-128-GCM-SIV works with %s', async (_, named, naks) => {
    const { lab, server, client, nts } = await ntsPair();
    const exchangeKeys = server.host.exchangeKeys.bind(server.host);
    server.host.exchangeKeys = (request, from, exporter) => {
      const records = Buffer.from('80010002000080040002001e80000000', 'hex');
      return exchangeKeys({ ...request, records }, from, (context, length) =>
        exporter(context.with(3, named), length),
      );
    };
    await lab.run(MINUTE);
    expect(client.tracking().synchronised).toBe(true);
    expect(nts()).toMatchObject({ algorithm: 'AES-128-GCM-SIV', handshakes: 1, naks });
  });

  test('the dates are waived for the first updates only, and the name can be apart from the address', async () => {
    const lab = createLab();
    const server = await ntsServer(lab, CERTIFICATE);
    const asked = [];
    const exchangeKeys = server.host.exchangeKeys.bind(server.host);
    server.host.exchangeKeys = (request, ...rest) => (asked.push(request), exchangeKeys(request, ...rest));
    const { address } = server.host;
    const config = `server ${address} nts iburst\n#timefleet ntsname ${address} time.example\nnocerttimecheck 1\nntsrefresh 600`;
    await lab.node(config, { clock: { offset: -1e9 }, steer: false });
    await lab.run(15 * MINUTE);
    expect(asked.map(({ serverName }) => serverName)).toEqual(['time.example', 'time.example']);
    expect(asked[0].validAt).toBeUndefined();
    expect(Number(lab.world.now() - asked[1].validAt) / 1e9).toBeLessThan(5 * MINUTE);
  });
});

describe('split NTS', () => {
  async function split(ntpServers) {
    const lab = createLab();
    const shared = 'ntsrotate 0\nntsdumpdir /nts\n';
    const ring = ringFile();
    const keyServers = [];
    for (let count = 0; count < 2; count++) {
      keyServers.push(await ntsServer(lab, `${CERTIFICATE}${shared}ntsntpserver ntp.example`, { ring }));
    }
    const members = [];
    for (let count = 0; count < ntpServers; count++) members.push(await ntsServer(lab, shared, { ring }));
    const addresses = members.map(({ host }) => host.address);
    lab.network.names.set('ntp.example', addresses);
    const client = await lab.node(
      servers(
        keyServers.map(({ host }) => host.address),
        'nts iburst maxpoll 6',
      ),
    );
    await lab.run(10 * MINUTE);
    return { lab, client, keyServers, members, addresses, shared };
  }

  test('sources spread over the addresses of the NTP name, and leave one that dies', async () => {
    const { lab, client, members, addresses } = await split(3);
    const used = client.addresses();
    expect(new Set(used).size).toBe(2);
    members[addresses.indexOf(used[0])].daemon.stop();
    await lab.run(20 * MINUTE);
    expect(new Set(client.addresses())).toEqual(new Set(addresses.filter((address) => address !== used[0])));
    expect(new Set(client.states())).toEqual(new Set(['combined', 'selected']));
  });

  test('one NTP server behind two key servers has one vote', async () => {
    const { client } = await split(1);
    expect(new Set(client.states())).toEqual(new Set(['not-combined', 'selected']));
  });

  test('sources that must share a server ask again no more than every 512 s', async () => {
    const { lab, client } = await split(1);
    const handshakes = () => client.daemon.status().sources[0].authentication.handshakes;
    const before = handshakes();
    expect((await client.watch(2 * HOUR)).error).toBeLessThan(100e-6);
    expect(handshakes() - before).toBeGreaterThan(10);
    expect(handshakes() - before).toBeLessThanOrEqual(15);
    await lab.run(MINUTE);
    expect(client.states()).toContain('selected');
  });

  test('sources spread again when the NTP name gets its second address back', async () => {
    const { lab, client, addresses } = await split(2);
    lab.network.names.set('ntp.example', [addresses[0]]);
    const other = await lab.node(`${servers(['198.18.0.1', '198.18.0.2'], 'nts iburst maxpoll 6')}`);
    await lab.run(HOUR);
    expect(other.addresses()).toEqual([addresses[0], addresses[0]]);
    lab.network.names.set('ntp.example', addresses);
    await lab.run(10 * MINUTE);
    expect(new Set(other.addresses())).toEqual(new Set(addresses));
    expect(client.daemon.status().sources.map(({ authentication }) => authentication.handshakes)).toEqual([
      1, 1,
    ]);
  });

  test('sources spread again when a key server names its own NTP server again, and then stop asking', async () => {
    const { lab, client, keyServers, members, addresses, shared } = await split(2);
    const name = (index, address) =>
      keyServers[index].daemon.reload(configFrom(`${SERVE}${CERTIFICATE}${shared}ntsntpserver ${address}`));
    await name(0, addresses[0]);
    await name(1, addresses[0]);
    await members[1].daemon.reload(configFrom(''));
    await lab.run(HOUR);
    expect(client.addresses()).toEqual([addresses[0], addresses[0]]);

    await members[1].daemon.reload(configFrom(SERVE + shared));
    await name(1, addresses[1]);
    await lab.run(10 * MINUTE);
    expect(client.addresses()).toEqual(addresses);
    const handshakes = () =>
      client.daemon.status().sources.map(({ authentication }) => authentication.handshakes);
    const before = handshakes();
    await lab.run(HOUR);
    expect(handshakes()).toEqual(before);
    expect(new Set(client.states())).toEqual(new Set(['combined', 'selected']));
  });

  test('a source leaves an NTP server that takes its cookies and has no time', async () => {
    const { lab, client, members, addresses, shared } = await split(3);
    const [lost] = client.addresses();
    await members[addresses.indexOf(lost)].daemon.reload(configFrom(`allow\n${shared}`));
    await lab.run(15 * MINUTE);
    expect(new Set(client.addresses())).toEqual(new Set(addresses.filter((address) => address !== lost)));
  });

  test('an NTP node that a key server sends to itself takes another address of the name', async () => {
    const { lab, keyServers, members, addresses, shared } = await split(2);
    const source = servers([keyServers[0].host.address], 'nts iburst');
    for (const member of members) await member.daemon.reload(configFrom(`${SERVE}${shared}${source}`));
    await lab.run(20);
    expect(members.map((member) => member.addresses()[0])).toEqual(addresses.toReversed());
  });
});

describe('symmetric keys', () => {
  async function keyed(serverKeys, clientKeys, options = '') {
    const lab = createLab();
    const [upstream, downstream] = [lab.host(TRUE_CLOCK), lab.host()];
    upstream.files.write('/keys', serverKeys);
    downstream.files.write('/keys', clientKeys);
    await lab.node(`${SERVE}keyfile /keys`, { on: upstream });
    const requests = intercept(upstream);
    const client = await lab.node(`server ${upstream.address} key 5 iburst ${options}\nkeyfile /keys`, {
      on: downstream,
    });
    await lab.run(MINUTE);
    return { lab, client, requests, upstream };
  }

  test.each([
    ['SHA1', '', 4, 20],
    ['SHA256', '', 3, 32],
    ['SHA256', 'version 4', 4, 20],
    ['AES128', '', 4, 16],
  ])('%s with %j goes out in version %i with %i bytes', async (type, options, version, length) => {
    const key = `5 ${type} HEX:${'5a'.repeat(16)}`;
    const { client, requests } = await keyed(key, key, options);
    expect(client.tracking().synchronised).toBe(true);
    expect([requests[0].version, requests[0].mac.digest.length]).toEqual([version, length]);
  });

  test('a missing key sends nothing and is named, and works once it is in the file', async () => {
    const { lab, client, requests } = await keyed('5 a-long-enough-key', '6 other');
    expect(requests).toEqual([]);
    expect(client.tracking().reason).toMatch(/key 5 is missing: \/keys has no such key/);
    client.host.files.write('/keys', '5 a-long-enough-key');
    await lab.run(3 * MINUTE);
    expect(client.tracking().synchronised).toBe(true);
  });

  test.each([
    ['without a MAC', (reply) => ({ ...reply, mac: undefined })],
    ['under another id', (reply) => ({ ...reply, mac: { ...reply.mac, keyId: 6 } })],
    ['with another time', (reply) => ({ ...reply, receiveTime: reply.receiveTime + 1n })],
  ])('replies %s are refused', async (_, alter) => {
    const { lab, client, upstream } = await keyed('5 short', '5 short');
    const { updates } = client.tracking();
    intercept(upstream, (reply) => [decodePacket(encodePacket(alter(reply)))]);
    await lab.run(HOUR);
    expect(client.tracking().updates).toBe(updates);
    expect(client.daemon.status().sources[0].detail).toBe('its replies fail authentication');
    expect(client.messages(/Key 5 is too short/)).toHaveLength(1);
  });
});

test.each([
  ['mix', ['selected', 'falseticker', 'falseticker']],
  ['prefer', ['selected', 'noselect', 'noselect']],
  ['require', ['selected', 'noselect', 'noselect']],
  ['ignore', ['falseticker', 'selected', 'combined']],
])('authselectmode %s, with two plain servers that lie together', async (mode, states) => {
  const lab = createLab();
  const server = await ntsServer(lab, CERTIFICATE);
  lab.server(A, { offset: 1 });
  lab.server(B, { offset: 1, delay: 2e-3 });
  const client = await lab.node(
    `server ${server.host.address} nts iburst\n${servers([A, B])}authselectmode ${mode}`,
  );
  await lab.run(10 * MINUTE);
  expect(client.states()).toEqual(states);
});

test('plain servers do not set the clock while the authenticated one is away', async () => {
  const lab = createLab();
  lab.server(A, { offset: 1 });
  const client = await lab.node(`server ${B} nts iburst\n${servers([A])}`);
  await lab.run(HOUR);
  expect(client.tracking().updates).toBe(0);
  await client.daemon.reload(configFrom(`${servers([A])}authselectmode require`));
  expect(client.states()).toEqual(['noselect']);
});

test('a revision with a wrong key is tried as a new source, and the old key stays in use', async () => {
  const lab = createLab();
  const upstream = lab.host(TRUE_CLOCK);
  upstream.files.write('/keys', '5 the-right-secret');
  await lab.node(`${SERVE}keyfile /keys`, { on: upstream });
  const client = await lab.node('', { stateDirectory: '/state' });
  const config = `server ${upstream.address} key 5 iburst\nkeyfile /state/files/keys`;
  const trial = { maxShift: 0.1, timeout: 120, force: false, knownDown: [] };
  for (const [id, keys] of [
    ['good', '5 the-right-secret'],
    ['bad', '5 the-wrong-secret'],
  ]) {
    client.daemon.deliver({ revision: { id, config, files: {}, secrets: { keys } }, trial, attempt: '1' });
    await lab.run(10 * MINUTE);
  }
  const status = client.daemon.status();
  expect(status).toMatchObject({
    revision: 'good',
    rejected: { revision: 'bad' },
    sources: [{ reach: 0xff }],
  });
  expect(JSON.stringify([status, client.host.log])).not.toContain('-secret');
});
