import { describe, expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { loadDiscovery } from '../../sources/discovery/load.js';
import { delivery } from '../delivery.fixture.js';
import { createSite, found, GROUP, SECRETS, SUBNET } from '../discovery.fixture.js';
import { A, B, MINUTE, servers } from '../lab.fixture.js';

const STEP = 'makestep 0.1 -1\n';
const WAYS = [
  ['broadcast', 'broadcast', `broadcast ${SUBNET} key 1`],
  ['multicast', `multicast group ${GROUP}`, `broadcast ${GROUP} key 1`],
  ['manycast', `manycast group ${GROUP} iburst`, `manycastserver ${GROUP}`],
];

/** A managed node that has the time from A, and serves nobody. B is 5 s ahead. */
async function managedSite() {
  const site = createSite();
  // The lab's plain servers answer whatever reaches them, a search too.
  for (const each of [site.upstream, site.lab.server(B, { offset: 5 })]) each.route.routers = 255;
  const managed = await site.lab.node('', { stateDirectory: '/state' });
  managed.host.files.write('/keys', SECRETS.replaceAll('SHA1 ', 'SHA1 HEX:'));
  managed.daemon.deliver(delivery('old', servers([A]) + STEP));
  const offer = async (...lines) => {
    await site.lab.run(10 * MINUTE);
    const config = `keyfile /keys\n${lines.map((line) => `#timefleet discover ${line}\n`).join('')}${STEP}`;
    // An import takes real time, for which the simulation does not wait.
    await loadDiscovery(configFrom(config));
    managed.daemon.deliver(delivery('new', config, { timeout: 300 }));
    expect((await managed.watch(6 * MINUTE)).error).toBeLessThan(0.001);
    return managed.daemon.status();
  };
  const liar = (text) => site.node(`server ${B} iburst\n${text}`);
  return { ...site, managed, offer, liar };
}

describe.each(WAYS)('a revision that finds its servers by %s', (_, line, serving) => {
  test('is taken once they are measured, and finds them again after a restart', async () => {
    const { lab, server, managed, offer } = await managedSite();
    const { host } = await server(serving);
    expect(await offer(`${line} key 1`)).toMatchObject({ revision: 'new', tracking: { synchronised: true } });
    expect(found(managed)).toEqual([host.address]);
    managed.daemon.stop();
    const restarted = await lab.node('', { on: managed.host, stateDirectory: '/state' });
    await lab.run(3 * MINUTE);
    expect([restarted.tracking().synchronised, found(restarted)]).toEqual([true, [host.address]]);
  });

  test('is rejected if they are wrong, and the port is closed again', async () => {
    const { liar, managed, offer } = await managedSite();
    await liar(serving);
    const status = await offer(`${line} key 1`);
    expect(status).toMatchObject({ revision: 'old', rejected: { reason: 'ShiftTooLarge' }, server: null });
    expect(found(managed)).toEqual([A]);
  });

  test.each([
    ['key 2', /key 1, not 2|no manycast server has answered/],
    ['key 1 allow 10.0.0.0/8', /not allowed/],
    ['key 1 deny 198.18.0.0/16', /not allowed/],
  ])('is rejected if %j leaves none', async (terms, why) => {
    const { server, offer } = await managedSite();
    await server(serving);
    expect(await offer(`${line} ${terms}`)).toMatchObject({
      revision: 'old',
      rejected: { reason: 'SourcesUnreachable', message: expect.stringMatching(why) },
    });
  });

  test('is taken if a liar is denied, or one of its keys is not in use', async () => {
    const { server, liar, managed, offer } = await managedSite();
    const [good, bad] = [await server(serving), await liar(serving)];
    const lines = [1, 2].map((key) => `${line} key ${key} deny ${bad.host.address}`);
    expect((await offer(...lines)).revision).toBe('new');
    expect(found(managed)).toEqual([good.host.address]);
  });
});

test('an unsigned broadcast is believed only by a line that says "unsigned"', async () => {
  const { server, offer } = await managedSite();
  await server(`broadcast ${SUBNET}`);
  expect((await offer('broadcast key 1')).rejected.message).toMatch(/carry no key/);
  const other = await managedSite();
  await other.server(`broadcast ${SUBNET}`);
  expect((await other.offer('broadcast unsigned')).revision).toBe('new');
});
