import { describe, expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { commandedNode, request, statusOf } from './commanded-node.fixture.js';
import { makeReport } from './reports/index.js';

const DEFAULTS = ['/run/chrony/chronyd.sock', '127.0.0.1 323', '::1 323'];
const TRACKING = request(33, 104);
const placesOf = ({ sockets }) => [...sockets.open.keys()].toSorted((a, b) => (a < b ? -1 : 1));

describe('sockets', () => {
  test('follow the config, and those that stay are not reopened', async () => {
    const node = await commandedNode('');
    expect(placesOf(node)).toEqual(DEFAULTS);
    node.sockets.taken.add('::1 323');
    await node.daemon.reload(configFrom('bindcmdaddress 0.0.0.0\nbindcmdaddress /a/b'));
    expect(placesOf(node)).toEqual(['/a/b', '0.0.0.0 323', '::1 323']);
    await node.daemon.reload(configFrom('bindcmdaddress /\ncmdport 257\nbindcmddevice eth0'));
    expect(placesOf(node)).toEqual(['127.0.0.1 257 eth0', '::1 257 eth0']);
    await node.daemon.reload(configFrom('cmdport 0'));
    expect(placesOf(node)).toEqual([DEFAULTS[0]]);
    node.daemon.stop();
    expect([placesOf(node), node.outside.warnings]).toEqual([[], []]);
  });

  test('the default places are given up with the clock, and taken with it', async () => {
    const node = await commandedNode('bindcmdaddress ::');
    node.outside.usesDefaults = false;
    await node.run(20);
    expect(placesOf(node)).toEqual([':: 323']);
    node.outside.usesDefaults = true;
    await node.run(20);
    expect(placesOf(node)).toHaveLength(3);
  });

  test('one that is taken is logged once, and is a problem only if the config names it', async () => {
    const prepare = (_host, _lab, { taken }) => taken.add('/a/b').add('::1 323');
    const node = await commandedNode('bindcmdaddress /a/b', { prepare });
    await node.daemon.reload(configFrom('bindcmdaddress /a/b'));
    expect(node.outside.warnings).toHaveLength(2);
    expect(node.daemon.status().problems).toEqual(['Could not open command socket /a/b : address in use']);
    node.sockets.taken.clear();
    await node.daemon.reload(configFrom('bindcmdaddress /a/b'));
    expect([placesOf(node).length, node.daemon.status().problems]).toEqual([3, []]);
  });
});

describe('senders', () => {
  test('need cmdallow, but for 127.0.0.1 and ::1', async () => {
    const { ask } = await commandedNode('cmdallow 10/8\ncmddeny 10.1/16\ncmddeny 127/8\nallow');
    const statuses = [];
    for (const sender of ['127.0.0.1', '::1', '10.2.0.1', '10.1.0.1', '127.0.0.9', '192.0.2.9']) {
      statuses.push(statusOf(await ask(TRACKING, sender)));
    }
    expect(statuses).toEqual([0, 0, 0, undefined, undefined, undefined]);
  });

  test('a cmddeny whose name does not resolve lets nobody in', async () => {
    const { ask, daemon } = await commandedNode('cmdallow\ncmddeny nowhere.example');
    expect(await ask(TRACKING, '10.0.0.1')).toBeUndefined();
    expect(daemon.status().problems).toEqual([expect.stringMatching(/this host only.*config:2.*nowhere/)]);
  });

  test('cmdratelimit gives a burst, then the rate and a leak, spares loopback, and is counted', async () => {
    const { ask, run, admin } = await commandedNode('cmdallow\ncmdratelimit interval 2 burst 4 leak 4');
    const answers = async (sender, count) => {
      let total = 0;
      for (let asked = 0; asked < count; asked++) if (await ask(TRACKING, sender)) total++;
      return total;
    };
    expect(await answers('10.0.0.1', 4)).toBe(4);
    const leaked = await answers('10.0.0.1', 320);
    expect(Math.abs(leaked - 20)).toBeLessThan(14);
    await run(8.1);
    expect([await answers('10.0.0.1', 2), await answers('127.0.0.1', 50)]).toEqual([2, 50]);
    expect(
      makeReport(admin, 'clients').map(({ address, command }) => [address, command.hits, command.drops]),
    ).toEqual([
      ['10.0.0.1', 326, 320 - leaked],
      ['127.0.0.1', 50, 0],
    ]);
    expect(makeReport(admin, 'serverstats').dropped.command).toBe(320 - leaked);
  });

  test('clientloglimit bounds their records, and noclientlog ends them', async () => {
    const { ask, daemon, admin } = await commandedNode('cmdallow\nclientloglimit 2048');
    for (let last = 1; last <= 20; last++) await ask(TRACKING, `10.0.0.${last}`);
    expect(makeReport(admin, 'clients')).toHaveLength(16);
    expect(makeReport(admin, 'serverstats').clientRecordsDropped).toBe(4);
    await daemon.reload(configFrom('noclientlog'));
    expect(statusOf(await ask(request(68, 520, { 24: 8 })))).toBe(15);
  });
});
