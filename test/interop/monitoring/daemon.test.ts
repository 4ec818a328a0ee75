import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { fetchNode } from '../../../controller/targets/ssh/bundle/node-runtime.js';
import { freeEndpoint } from '../../tools/addresses.js';
import { startBackground } from '../../tools/background.js';
import { TIMEFLEETD } from '../../tools/checkout.js';
import { NO_COMMANDS } from '../../tools/daemon.js';
import { serveOn } from '../../tools/directives.js';
import { measureNtp } from '../../tools/ntp-probe.js';
import { tempFolder } from '../../tools/temp-folder.js';
import { scrape } from './prometheus.fixture.js';

const nodes = { 'this Node': process.execPath };
beforeAll(async () => {
  nodes['the bundled Node'] = join(await fetchNode(process.arch), 'bin/node');
}, 600_000);

async function start(node, args) {
  const { address, port } = await freeEndpoint();
  const flags = ['-x', '-d', '--metrics-listen', `${address}:${port}`, ...args];
  const daemon = startBackground('timefleetd', [node, TIMEFLEETD, ...flags]);
  const shows = (pattern) =>
    daemon.waitFor(String(pattern), async () => pattern.test(await scrape(`${address}:${port}`)));
  return { ...daemon, shows };
}

test.each(['this Node', 'the bundled Node'])(
  '%s serves metrics under the allow-list, and without root',
  async (node) => {
    const ntp = await freeEndpoint();
    const user = process.getuid() === 0 ? ['-u', 'nobody'] : [];
    const config = ['pidfile /', ...NO_COMMANDS, 'local stratum 7', ...serveOn(ntp)];
    const daemon = await start(nodes[node], ['-F', '1', ...user, ...config]);
    await daemon.shows(/^timefleet_agent_stratum 7$[^]*^timefleet_agent_server_replies_total 0$/m);
    const status = readFileSync(`/proc/${daemon.pid}/status`, 'utf8');
    expect(status).toMatch(/^Uid:\s+[1-9][^]*^Seccomp:\s+2$/m);
    await measureNtp(ntp, 1);
    await daemon.shows(
      /^timefleet_agent_server_replies_total [1-9][^]*^timefleet_agent_resident_memory_bytes \d{8}/m,
    );
    expect(await daemon.stop()).toMatchObject({ code: 0 });
  },
);

test('a daemon with an ntp.conf serves metrics', async () => {
  const folder = tempFolder();
  writeFileSync(`${folder}/ntp.conf`, 'tos orphan 9\n');
  const daemon = await start(process.execPath, [
    '-c',
    `${folder}/ntp.conf`,
    '-p',
    `${folder}/pid`,
    '--port',
    '0',
  ]);
  await daemon.shows(/^timefleet_agent_steering 0$/m);
  expect(await daemon.stop()).toMatchObject({ code: 0 });
});
