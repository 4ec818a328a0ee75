import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readStatus } from '../../agent/admin/control/client.js';
import { startBackground } from '../tools/background.js';
import { TIMEFLEETD } from '../tools/checkout.js';
import { cleanUp } from '../tools/clean-up.js';
import { NO_COMMANDS } from '../tools/daemon.js';
import { createNamespace } from '../tools/namespace.js';
import { runCheckNtpPeer, runNtpq } from '../tools/ntpq.js';
import { outputOf } from '../tools/run.js';
import { tempFolder } from '../tools/temp-folder.js';

const CLIENTS = 300;
const OTHER_ADDRESS = '192.0.2.1';
/** Enough clients for several pages of the list, each from an address of its own. */
const ASK_FOR_TIME = `
  for (let index = 0; index < ${CLIENTS}; index++) {
    const socket = (await import('node:dgram')).createSocket('udp4');
    await new Promise((resolve) => socket.bind(0, '127.1.' + (index >> 7) + '.' + (1 + (index & 127)), resolve));
    socket.send(Buffer.concat([Buffer.of(0x23), Buffer.alloc(47, 1)]), 123, '127.0.0.1');
    await new Promise((resolve) => socket.once('message', resolve));
    socket.close();
  }`;

async function startSite() {
  const namespace = await createNamespace();
  cleanUp(namespace.close);
  await namespace.ip(`address add ${OTHER_ADDRESS}/32 dev lo`);
  const folder = tempFolder();
  const start = (name, flags, lines) => {
    const [config, socket] = [join(folder, `${name}.conf`), join(folder, `${name}.sock`)];
    writeFileSync(config, `${lines.join('\n')}\n`);
    const command = [process.execPath, TIMEFLEETD, '-x', '-d', '--control-socket', socket, ...flags, config];
    return { ...startBackground(name, namespace.inside(command)), status: () => readStatus(socket) };
  };
  const keys = join(folder, 'keys');
  writeFileSync(keys, '1 SHA1 control-secret\n2 SHA1 another-secret\n');
  const upstream = start(
    'upstream',
    ['-f'],
    ['local stratum 3', 'allow', 'port 11123', `pidfile ${folder}/upstream.pid`, ...NO_COMMANDS],
  );
  await upstream.waitForLog(/Serving NTP/);
  const node = start(
    'ntp',
    ['-n', '-p', `${folder}/ntp.pid`, '-c'],
    [
      'server 127.0.0.2:11123 iburst minpoll 0 maxpoll 0',
      'server 127.0.0.3:11124',
      'server 127.127.1.0',
      'fudge 127.127.1.0 stratum 10',
      'restrict default noquery',
      'restrict 127.0.0.0 mask 255.0.0.0 nomodify',
      `keys ${keys}`,
      'trustedkey 1 2',
      'controlkey 1',
      'setvar site="rack 4" default',
      `statsdir ${folder}/`,
      'statistics loopstats',
    ],
  );
  await node.waitFor(
    'the upstream to be followed',
    async () => (await node.status()).tracking.source === '127.0.0.2',
  );
  return { namespace, folder, keys };
}

it("is read by NTPsec's ntpq and by check_ntp_peer", async () => {
  const { namespace, folder, keys } = await startSite();
  const ntpq = async (commands, flags = [], host = '127.0.0.1') => {
    const { stdout, stderr } = await runNtpq(
      ['-n', ...flags, ...commands.flatMap((each) => ['-c', each]), host],
      namespace,
    );
    expect(stderr).not.toContain('Traceback');
    return stdout + stderr;
  };

  const peers = await ntpq(['peers', 'lpeers', 'opeers', 'lopeers', 'apeers', 'rpeers', 'associations']);
  expect(peers).toMatch(/^\*127\.0\.0\.2 +127\.127\.1\.1 +3 u +\S+ +1 +[0-7]+( +-?[\d.]+){3}$/m);
  expect(peers).toMatch(/^ 127\.0\.0\.3 +\.INIT\. +16 u +- +64 +0 /m);
  expect(peers).toMatch(/^ LOCAL\(0\) +\.LOCL\. +10 l /m);
  // `rpeers` cuts off the names, as it does with ntpd.
  expect(peers.match(/\*127\.0\.0\.2/g)).toHaveLength(5);
  expect(peers).toMatch(/ 96\wa +yes +yes +none +sys\.peer +sys_peer/);

  const variables = await ntpq(['rv', 'rv 2', 'cv 1', 'sysinfo']);
  expect(variables).toContain('leap_none, sync_ntp');
  for (const item of ['stratum=4', 'refid=127.0.0.2', 'site="rack 4"', 'srcport=11123', 'name="LOCAL"'])
    expect(variables).toContain(item);
  expect(variables).toMatch(/system peer: +127\.0\.0\.2:11123/);

  await outputOf(namespace.inside([process.execPath, '--input-type=module', '-e', ASK_FOR_TIME]));
  const counts = await ntpq([
    'sysstats',
    'monstats',
    'kerninfo',
    'iostats',
    'timerstats',
    'authinfo',
    'ntsinfo',
  ]);
  expect(counts).not.toContain('***');
  for (const pattern of [/packets received: +(\d+)/, /addresses in use: +(\d+)/, /packets sent: +(\d+)/])
    expect(Number(pattern.exec(counts)?.[1]), String(pattern)).toBeGreaterThanOrEqual(CLIENTS);
  expect(counts).toMatch(/kernel status:.*NTS KE serves good: +0/s);
  expect(new Set((await ntpq(['mrulist'])).match(/ 127\.1\.\d+\.\d+$/gm)).size).toBe(CLIENTS);

  const lists = await ntpq(['reslist', 'raw', 'ifstats'], ['-k', keys, '-a', '1']);
  expect(lists).toContain(`${OTHER_ADDRESS}:123`);
  expect(lists).toMatch(/n\/a 127\.0\.0\.0\/8\s+nomodify/);
  expect(await ntpq(['reslist'], ['-k', keys, '-a', '2'])).not.toContain('nomodify');
  expect(await ntpq(['timeout 200', 'rv'], [], OTHER_ADDRESS)).toMatch(/timed out/i);
  // It takes an answer only from the address that it asked.
  expect(await ntpq(['rv 0 stratum'], [], '127.0.0.9')).toContain('stratum=4');

  const check = await runCheckNtpPeer(
    '-H 127.0.0.1 -w 5 -c 9 -W 3 -C 4 -j -1:5000 -k -1:9000'.split(' '),
    namespace,
  );
  expect(check.stdout).toMatch(/^NTP OK: Offset \S+ secs, jitter=\S+, stratum=3/);
  expect(readFileSync(join(folder, 'loopstats'), 'utf8')).toMatch(/^\d{5} [\d.]+( -?[\d.]+){4} 0$/m);
});
