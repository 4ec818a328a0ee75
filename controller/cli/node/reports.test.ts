import { writeFileSync } from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import { commandedNode } from '../../../agent/admin/chronyc/commanded-node.fixture.js';
import { REPORT_NAMES } from '../../../agent/admin/control/protocol.js';
import { listenForControl } from '../../../agent/admin/control/server.js';
import { A, B, MINUTE } from '../../../agent/simulation/lab.fixture.js';
import { cleanUp } from '../../../test/tools/clean-up.js';
import { tempFolder } from '../../../test/tools/temp-folder.js';
import { askFirst, usualSockets } from './find-socket.js';
import { sourcesText } from './source-text.js';
import { runStandalone } from './standalone.js';

afterEach(() => vi.restoreAllMocks());

async function host(config) {
  const prepare = (on, lab) => {
    on.rtcs.add('/dev/rtc', { offset: 3 });
    lab.network.names.set('time.example', [A]);
  };
  const node = await commandedNode(config, { prepare });
  const socket = `${tempFolder()}/control.sock`;
  const server = await listenForControl(socket, node.daemon, console);
  cleanUp(() => server.close());
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  const printed = () => write.mock.calls.map(([text]) => text).join('');
  const timefleet = async (...args) => {
    write.mockClear();
    await runStandalone([...args, '--control-socket', socket]);
    return printed();
  };
  return { ...node, timefleet, printed };
}

test('prints each report as text and as JSON', async () => {
  const node = await host(
    `server time.example iburst\nserver ${B} iburst noselect\nserver nowhere.example\nsmoothtime 400 0.01\nrtcfile /rtc\nrtconutc\ncmdallow`,
  );
  node.upstream[B].offset = 0.25;
  await node.run(5 * MINUTE);
  node.admin.gate.admit('10.0.0.1');
  const expected = {
    tracking: /^Synchronised +yes\nSource +192\.0\.2\.1\n/,
    sources:
      /\n192\.0\.2\.1 \(time\.example\) +server +selected .*\n.*noselect .* -250 ms .*\nnowhere\.example +server +unresolved/,
    sourcestats: /\n192\.0\.2\.2 .* ppm +-250 ms/,
    selectdata: /\nnowhere\.example .*its name does not resolve/,
    ntpdata: /\nOffset +-250 ms\n/,
    authdata: /\n192\.0\.2\.2 +none/,
    activity: /^Online +2\n[^]*Unresolved +1\n$/,
    clients: /\n10\.0\.0\.1 +0 .* 1\n$/,
    serverstats: /\nCommands +1 \(0 dropped\)/,
    smoothing: /^Active +yes/,
    rtcdata: /\nOffset +\+3\.0 s/,
  };
  for (const name of REPORT_NAMES) {
    expect(await node.timefleet(name)).toMatch(expected[name]);
    expect(JSON.parse(await node.timefleet(name, '--json'))).toBeTypeOf('object');
  }
  expect(JSON.parse(await node.timefleet('sources', '--json'))[1]).toMatchObject({
    address: B,
    offset: expect.closeTo(-0.25, 2),
  });
});

test('says why a report is missing', async () => {
  const { timefleet } = await host('noclientlog');
  await expect(timefleet('clients')).rejects.toThrow('noclientlog');
  await expect(timefleet('smoothing', '--json')).rejects.toThrow('smoothtime');
  await expect(timefleet('rtcdata')).rejects.toThrow('rtcfile');
});

test('waitsync wants a real source, within the limits', async () => {
  const node = await host(`local\nserver ${A} iburst`);
  await expect(node.timefleet('waitsync', '2', '0', '0', '0')).rejects.toThrow('at try 2');
  expect(node.printed()).toMatch(/^try 1: no source is usable\ntry 2: /);
  await node.run(5 * MINUTE);
  expect(await node.timefleet('waitsync', '1', '0.01')).toMatch(/^try 1: source 192\.0\.2\.1/);
  await expect(node.timefleet('waitsync', '1', '0', '1e-9')).rejects.toThrow('at try 1');
  await expect(node.timefleet('waitsync', '1', 'soon')).rejects.toThrow('max-correction must be a number');
});

test('a local reference, a clock that is off and holdover do not end waitsync', async () => {
  await expect((await host('local')).timefleet('waitsync', '1', '0')).rejects.toThrow('at try 1');

  const node = await host(`server ${A} iburst minpoll 4 maxpoll 4\nmaxslewrate 100`);
  node.upstream[A].offset = 0.9;
  await node.run(2 * MINUTE);
  await expect(node.timefleet('waitsync', '1')).rejects.toThrow('at try 1');
  expect(await node.timefleet('tracking')).toMatch(/^Synchronised +no: the system clock is off by 8\d\d ms/);
  expect(await node.timefleet('waitsync', '1', '0')).toMatch(/^try 1: source 192/);
  node.upstream[A].route.loss = 1;
  await node.run(3 * MINUTE);
  await expect(node.timefleet('waitsync', '1', '0')).rejects.toThrow('at try 1');
});

test('a name cannot move the cursor', () => {
  const source = {
    name: 'a\u001b[2J\nb',
    address: null,
    reach: 0,
    sinceSample: null,
    offset: null,
    error: null,
  };
  expect(sourcesText([source])[1]).toMatch(/^a\[2J b /);
});

test("looks beside the host's pid file, passes over dead sockets, and says where it looked", async () => {
  const file = `${tempFolder()}/chrony.conf`;
  writeFileSync(file, 'pidfile /run/time.pid\n');
  expect(usualSockets([file])).toEqual([
    '/var/lib/timefleet/control.sock',
    '/run/time.sock',
    '/run/timefleet/timefleetd.sock',
  ]);
  const ask = async (code) =>
    code === 'live' ? code : Promise.reject(Object.assign(new Error(code), { code }));
  expect(await askFirst(['ECONNREFUSED', 'EACCES', 'live'], ask)).toBe('live');
  await expect(askFirst(['ENOENT', 'EACCES'], ask)).rejects.toThrow(/^EACCES$/);
  await expect(askFirst(['ENOENT', 'ECONNREFUSED'], ask)).rejects.toThrow('at ENOENT or ECONNREFUSED');
});
