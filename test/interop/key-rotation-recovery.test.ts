import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { role, secret } from '../../controller/policy/compile/policy.fixture.js';
import { freePort } from '../tools/addresses.js';
import { makeAuthority } from '../tools/certificates.js';
import { chronyTracking, startChronyd } from '../tools/chrony.js';
import { request } from '../tools/nts-probe.js';
import { waitFor } from '../tools/wait-for.js';
import { MEMBERS, PATIENCE, SplitFleet } from './key-rotation.fixture.js';

vi.setConfig({ testTimeout: 120_000 });

function everywhere(fleet: SplitFleet, least: number) {
  return fleet.until(`generation ${least} on every member`, ({ rings: [ring], nodes }) => {
    const held = nodes.flatMap(({ status }) => status?.keyRings ?? []);
    const current = held.filter(({ generation, awaited }) => generation === ring.generation && !awaited);
    return ring.generation >= least && current.length === MEMBERS.length;
  });
}

it('names a server that is paused beyond the deadline, which serves again only with the ring', async () => {
  const fleet = await SplitFleet.start({ interval: '1s', deadline: '1s' });
  const before = await fleet.generation('ntp-2');
  await fleet.pause('ntp-2', async () => {
    await fleet.until(
      'rotation without it',
      ({ rings: [ring] }) => ring.silent.includes('ntp-2') && ring.generation > before + 3,
    );
    await fleet.controllers[0].waitForLog(/Key ring ring: .*silent past the deadline: ntp-2/);
    await fleet.killController();
  });
  const to = { address: fleet.addresses['ntp-2'], port: fleet.port };
  const ask = async () => (await request(await fleet.session('ke-1'), { to, timeoutMs: 500 })).kind;
  expect(await ask()).toBe('silence');
  await waitFor('it to await the ring', async () => (await fleet.status('ntp-2')).keyRings[0].awaited);

  fleet.startController();
  const { rings } = await everywhere(fleet, before + 4);
  expect(rings[0].silent).toEqual([]);
  await waitFor('its reply', async () => (await ask()) === 'reply');
});

it('rotates on request, replaces all keys, survives the loss of its state, and halts on a wrong authority', async () => {
  const fleet = await SplitFleet.start({});
  const session = await fleet.session('ke-1');
  fleet.setPolicy({ rotateToken: 'a' });
  await everywhere(fleet, 2);
  expect((await request(session)).kind).toBe('reply');

  const leaked = { rotateToken: 'a', replaceToken: 'a' };
  fleet.setPolicy(leaked);
  await everywhere(fleet, 3);
  expect((await request(session, { cookie: session.cookies.pop() })).kind).toBe('nak');
  const hasRecovered = async () => (await fleet.clientCounts()).every(({ handshakes }) => handshakes > 1);
  await waitFor('new handshakes', hasRecovered, PATIENCE);
  await fleet.clientIsServed();

  const fresh = await fleet.session('ke-2');
  await fleet.killController();
  rmSync(join(fleet.state, 'rollout.json'));
  fleet.startController();
  const { rings } = await fleet.until('a new authority', ({ phase }) => phase === 'converged');
  expect([rings[0].generation, (await request(fresh)).kind]).toEqual([3, 'reply']);
  expect((await request(await fleet.session('ke-2'))).kind).toBe('reply');

  const nts = { port: fleet.port, caSecretRef: { name: 'other' } };
  const sources = [{ server: fleet.addresses['ke-1'], port: fleet.port, minPoll: -2, maxPoll: -2, nts }];
  fleet.setPolicy(leaked, { sources }, secret('other', { 'ca.crt': (await makeAuthority()).chain }));
  const { halts } = await fleet.until('the halt', ({ phase }) => phase === 'halted');
  expect(halts).toMatchObject([{ node: 'client', message: expect.stringMatching(/certificate/) }]);
  await fleet.clientIsServed();
});

it('moves a plain fleet to split NTS, to one NTP name and back, and chronyd takes the issued certificates', async () => {
  const fleet = await SplitFleet.start({}, { nts: undefined });
  const change = async (server) => {
    const before = (await fleet.until('a report', () => true)).nodes.map(({ planned }) => planned).join();
    fleet.server = server;
    fleet.setPolicy({});
    const { halts, nodes } = await fleet.until('the change', (report) => {
      const isNew = report.nodes.map(({ planned }) => planned).join() !== before;
      return isNew && ['converged', 'halted'].includes(report.phase);
    });
    expect(halts).toEqual([]);
    return nodes.at(-1).status.sources.map(({ authentication }) => authentication?.mode);
  };
  expect(await change({})).toEqual(['nts', 'nts']);

  const rendered = readFileSync(join(fleet.state, 'rollout.json'), 'utf8');
  const { config } = JSON.parse(rendered).revisions.find((revision) => revision.config.includes('certset'));
  const chronyd = await startChronyd(
    config.split('\n').filter((line) => /^(server|ntstrustedcerts) /.test(line)),
  );
  await chronyd.waitFor('time over NTS', async () => (await chronyTracking(chronyd)).synchronised);

  const keyExchange = { ...role('ke'), ntpServer: fleet.addresses['ntp-1'] };
  await change({ nts: { port: await freePort(), keyRotationRef: { name: 'ring' }, keyExchange } });
  expect(await change({ nts: undefined })).toEqual([undefined, undefined]);
  await waitFor(
    'the keys to be deleted',
    () => !fleet.storedFiles().some(({ name }) => /nts\/ring\/(ntskeys|ring)/.test(name)),
  );
});

it('keeps a client served through edits that would shut it out, and spreads it again after a relabelling', async () => {
  const fleet = await SplitFleet.start({});
  const revisions = () =>
    Promise.all(['ntp-1', 'ke-1'].map(async (name) => (await fleet.status(name)).revision));
  const before = await revisions();
  const byAddress = [{ server: fleet.addresses['ntp-1'], port: fleet.port }];
  for (const [server, client, refusal] of [
    [{ deny: ['127.0.0.1'] }, {}, /shuts out client \(127\.0\.0\.1\)[^]*The edit has errors/],
    [
      { port: await freePort() },
      { sources: byAddress },
      /client would ask ntp-1 at port[^]*The edit has errors/,
    ],
  ]) {
    fleet.server = server;
    fleet.setPolicy({}, client);
    await fleet.controllers.at(-1).waitForLog(refusal);
    await fleet.clientIsServed();
    expect(await revisions()).toEqual(before);
  }
  fleet.server = {};
  fleet.setPolicy({});

  const asksServers = (count) => async () => {
    const { sources } = await fleet.status('client');
    return (
      sources.every(({ reach }) => reach & 1) && new Set(sources.map(({ address }) => address)).size === count
    );
  };
  await waitFor('two servers', asksServers(2), PATIENCE);
  fleet.setRoles({ 'ntp-2': 'client' });
  await waitFor('one server', asksServers(1), PATIENCE);
  fleet.setRoles({});
  await waitFor('two servers again', asksServers(2), PATIENCE);
});
