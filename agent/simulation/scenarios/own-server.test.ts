import { describe, expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { delivery } from '../delivery.fixture.js';
import { createSite, found, GROUP, SUBNET } from '../discovery.fixture.js';
import { A, B, C, createLab, D, HOUR, MINUTE, servers } from '../lab.fixture.js';
import { CERTIFICATE, installCertificate } from '../nts.fixture.js';

const OWN = '198.18.0.1';
const NAT = '203.0.113.1';
const NAT6 = '2001:db8::1';
const SERVE = 'local stratum 10\nallow\n';
const KEYS = 'keyfile /keys\n';
const LEFT_OUT = {
  state: 'unresolved',
  address: null,
  detail: expect.stringMatching(/is this node itself$/),
};

/** Passes all that comes to `address` on to the host that `behind` gives, with both ends rewritten. */
function translate(lab, address, behind) {
  const inward = ({ port }) => ({ address: behind().address, port });
  lab.network.attach(address, {
    route: { delay: 1e-3 },
    answer: (data, _from, to) => behind().answer(data, { address: NAT, port: 40_000 }, inward(to)),
    exchangeKeys: (request, _from, exporter) =>
      behind().exchangeKeys({ ...request, server: inward(request.server) }, NAT, exporter),
  });
}

function site() {
  const lab = createLab();
  const on = lab.host();
  installCertificate(on);
  on.files.write('/keys', '1 SHA256 a-secret-of-some-length\n');
  lab.server(A);
  lab.server(B);
  lab.network.names.set('self.example', [OWN]);
  for (const address of [NAT, NAT6]) translate(lab, address, () => on);
  return { lab, on };
}

/** Each stratum and source that the node shows while time passes. */
async function references(lab, node, duration) {
  const seen = new Set();
  lab.world.everySecond(() => seen.add(`${node.tracking().stratum} ${node.tracking().source}`));
  await lab.run(duration);
  return [...seen];
}

const firstLine = (node) => node.daemon.status().sources[0];

describe('a node never takes time from itself', () => {
  test.each([
    `server ${OWN} iburst`,
    'server self.example iburst',
    'pool self.example iburst',
    `server ${NAT} iburst`,
    `server ${NAT6} iburst`,
    `server ${NAT} iburst xleave presend 6`,
    `server ${NAT} iburst\nacquisitionport 123`,
    `server ${NAT} iburst port 319\nptpport 319`,
    `server ${NAT} iburst\ndeny ${NAT}`,
    `server ${NAT} iburst key 1\n${KEYS}`,
    `server ${NAT} iburst nts\n${CERTIFICATE}`,
    `peer ${OWN}`,
    `peer ${NAT}`,
    `peer ${NAT} xleave key 1\n${KEYS}`,
    `peer ${OWN}\npeer ${NAT}`,
  ])('with %j', async (lines) => {
    const { lab, on } = site();
    const node = await lab.node(`${SERVE}${lines}\n`, { on });
    expect(await references(lab, node, 10 * MINUTE + 30)).toEqual(['10 local']);
    // The address is tried again now and then.
    for (let wait = 0; wait < 70 && firstLine(node).address !== null; wait++) await lab.run(1);
    expect(firstLine(node)).toMatchObject(LEFT_OUT);
    expect(node.tracking().updates).toBe(0);
    expect(node.messages(/is this node itself/)).toHaveLength(lines.match(/^(server|pool|peer)/gm).length);
  });

  test('and is not kept synchronised by itself when its real source dies', async () => {
    const { lab, on } = site();
    const dying = lab.server(C);
    const node = await lab.node(`allow\n${servers([NAT, C])}`, { on });
    await lab.run(10 * MINUTE);
    dying.route.loss = 1;
    const { updates } = node.tracking();
    await lab.run(HOUR);
    expect(node.tracking().updates).toBe(updates);
  });

  test('and a pool replaces that member at once', async () => {
    const { lab, on } = site();
    lab.network.names.set('pool.example', [OWN, NAT, A, B]);
    const node = await lab.node(`${SERVE}pool pool.example iburst maxsources 2\n`, { on });
    await lab.run(1);
    expect(node.addresses()).toEqual([A, B]);
    await lab.run(HOUR);
    expect(node.addresses()).toEqual([A, B]);
  });

  test('but follows a floating address while another server has it', async () => {
    const { lab, on } = site();
    const other = await lab.node('local stratum 3\nallow\n');
    let holder = on;
    translate(lab, D, () => holder);
    const node = await lab.node(`${SERVE}server ${D} iburst maxpoll 6\n`, { on });
    await lab.run(HOUR);
    holder = other.host;
    await lab.run(80);
    expect(node.tracking()).toMatchObject({ source: D, stratum: 4 });

    holder = on;
    await lab.run(70);
    const { updates } = node.tracking();
    expect(firstLine(node).detail).toBe('it is this node itself');
    await lab.run(10 * MINUTE);
    expect(firstLine(node)).toMatchObject(LEFT_OUT);
    expect(node.tracking().updates).toBe(updates);
  });

  test('nor from its own broadcasts, when a relay repeats them', async () => {
    const { lab, server, tapped, replay } = createSite();
    const node = await server(`broadcast ${SUBNET} key 1 minpoll 4\nbroadcastclient novolley\n`);
    let repeated = 0;
    lab.world.everySecond(() => {
      for (const packet of tapped.splice(0).filter(({ from }) => from.address === OWN)) {
        replay(packet, NAT);
        repeated++;
      }
    });
    await lab.run(10 * MINUTE);
    expect(repeated).toBeGreaterThan(10);
    expect(node.daemon.status().sources.map(({ detail }) => detail)).toContain('no server has been heard');
  });

  test('nor answers its own manycast search, when a relay repeats it', async () => {
    const { lab, server, tapped } = createSite();
    const node = await server(`manycastserver ${GROUP}\nmanycastclient ${GROUP} key 1 iburst\n`);
    await lab.run(5 * MINUTE);
    const { data, to } = tapped.at(-1);
    const relay = { address: NAT, port: 123 };
    expect(node.host.answer(data, relay, to)).toEqual([]);
    const other = await server(`manycastserver ${GROUP}\n`);
    await lab.run(10);
    expect(other.host.answer(data, relay, to)).toHaveLength(1);
    expect(found(node)).toEqual([A]);
  });
});

describe('someone on the path who turns authenticated requests back', () => {
  test('does not keep the real replies from counting', async () => {
    const { lab, on } = site();
    const host = lab.host();
    host.files.write('/keys', on.files.read('/keys'));
    await lab.node(`local stratum 3\nallow\n${KEYS}`, { on: host });
    const answer = host.answer.bind(host);
    host.answer = (data, from, to) => [
      ...on.answer(data, from, { ...to, address: OWN }),
      ...answer(data, from, to),
    ];
    const node = await lab.node(`${SERVE}${KEYS}server ${host.address} iburst key 1\n`, { on });
    await lab.run(10 * MINUTE);
    expect(firstLine(node)).toMatchObject({ state: 'selected', reach: 0xff });
  });

  test('does not make the node follow plain sources', async () => {
    const { lab, on } = site();
    const node = await lab.node(`allow\n${KEYS}server ${NAT} iburst key 1\n${servers([A])}`, { on });
    await lab.run(10 * MINUTE);
    expect(node.tracking()).toMatchObject({
      updates: 0,
      reason: expect.stringContaining('it is this node itself'),
    });
  });
});

describe('a revision that names the node itself', () => {
  async function deliver(before, after) {
    const { lab, on } = site();
    const node = await lab.node('', { on, stateDirectory: '/state' });
    node.daemon.deliver(delivery('old', before + servers([A])));
    await lab.run(10 * MINUTE);
    node.daemon.deliver(delivery('new', after));
    await lab.run(30);
    return node.daemon.status();
  }

  test.each([
    ['by its address', SERVE, servers([OWN])],
    ['by a name', SERVE, servers(['self.example'])],
    ['behind NAT', SERVE, servers([NAT])],
    ['as a peer', SERVE, `peer ${NAT}\n`],
    ['before its port is open', '', servers([OWN])],
    ['by a name, before its port is open', '', servers(['self.example'])],
    ['as a peer, before its port is open', '', `peer ${OWN}\n`],
    [
      'with NTS, before its port is open',
      '',
      `${CERTIFICATE}authselectmode ignore\n${servers([OWN], 'nts')}`,
    ],
  ])('%s passes on its other sources', async (_, before, own) => {
    const status = await deliver(before, SERVE + own + servers([A, B]));
    expect(status).toMatchObject({ revision: 'new', rejected: null, tracking: { stratum: 2 } });
    expect(status.sources[0]).toMatchObject(LEFT_OUT);
  });

  test('is refused if it has no other source', async () => {
    const status = await deliver(SERVE, SERVE + servers([NAT]));
    expect(status).toMatchObject({ revision: 'old', rejected: { reason: 'SourcesUnusable' } });
  });

  test.each(['', 'allow\nport 1123\n', 'allow\nbindaddress 127.0.0.1\n'])(
    'is refused as unreachable if, with %j, the node would not serve there',
    async (serving) => {
      const status = await deliver('', serving + servers([OWN, A]));
      expect(status).toMatchObject({ revision: 'old', rejected: { reason: 'SourcesUnreachable' } });
    },
  );
});

describe('two lines that met at one address part again', () => {
  test.each(['b.example', B])(
    'when the name of the one that has it moves on, and the other is %s',
    async (host) => {
      const { lab, on } = site();
      lab.network.names.set('a.example', [B]).set('b.example', [B]);
      const first = servers(['a.example']);
      const node = await lab.node(first, { on });
      await lab.run(MINUTE);
      await node.daemon.reload(configFrom(first + servers([host])));
      await lab.run(HOUR);
      expect(node.addresses()).toEqual([B, null]);
      expect(node.daemon.status().sources[1].detail).toBe('another source has its address');
      lab.network.names.set('a.example', [A]);
      await lab.run(70);
      expect(node.addresses()).toEqual([A, B]);
    },
  );
});
