import { appendFileSync, chmodSync, writeFileSync } from 'node:fs';
import { spawnBackground, startBackground, tieToTest } from '../tools/background.js';
import { TIMEFLEETD } from '../tools/checkout.js';
import { chronyPrograms } from '../tools/chrony.js';
import { outputOf, run, withoutClockRights } from '../tools/run.js';
import { tempFolder } from '../tools/temp-folder.js';

export const DAEMONS = ['chronyd', 'timefleetd'];
export const UPSTREAM_PORT = 11_123;
export const UPSTREAM = `server 127.0.0.1 port ${UPSTREAM_PORT} iburst minpoll -2 maxpoll -2`;

const ASK = `
const socket = require('dgram').createSocket('udp4');
socket.on('message', (reply) => { console.log(reply[0] >> 6 === 3 ? 'unsynchronised' : reply[1]); process.exit(); });
socket.send(Buffer.concat([Buffer.of(0x23), Buffer.alloc(39), Buffer.alloc(8, 1)]), 123, '127.0.0.1');
setTimeout(() => { console.log('silent'); process.exit(); }, 1500);`;
const OCCUPY = `
const [, address, port] = process.argv;
const type = address.includes(':') ? 'udp6' : 'udp4';
require('dgram').createSocket({ type, ipv6Only: type === 'udp6' }).bind(port, address, () => console.log('bound'));`;

/** A machine of its own for one daemon: no network but loopback, an empty /run, and no name server. Needs root. */
export async function createHost({ upstreamStratum = 3 } = {}) {
  const programs = await chronyPrograms();
  const folder = tempFolder();
  chmodSync(folder, 0o755);
  writeFileSync(`${folder}/hosts`, '127.0.0.1 localhost\n');
  writeFileSync(`${folder}/resolv.conf`, 'nameserver 127.0.0.53\noptions timeout:15 attempts:2\n');
  const setUp = `ip link set lo up; mount -t tmpfs -o mode=755 run /run
    for name in hosts resolv.conf; do mount --bind ${folder}/$name /etc/$name; done; echo ready; exec sleep infinity`;
  const holder = tieToTest(
    'host',
    spawnBackground('host', ['unshare', '--net', '--mount', 'sh', '-ec', setUp]),
  );
  await holder.waitForLog(/^ready$/m);
  const inside = (command) => ['nsenter', `--target=${holder.pid}`, '--net', '--mount', '--', ...command];
  const options = { env: programs.env };
  const commandOf = (daemon, flags) =>
    inside(
      daemon === 'chronyd'
        ? [programs.chronyd, '-x', '-d', '-u', 'root', ...flags]
        : [process.execPath, TIMEFLEETD, '-x', '-d', ...flags],
    );
  const serving = [
    `port ${UPSTREAM_PORT}`,
    `local stratum ${upstreamStratum}`,
    'allow',
    'cmdport 0',
    'bindcmdaddress /',
  ];
  startBackground('upstream', commandOf('chronyd', [...serving, `pidfile ${folder}/upstream.pid`]), options);

  return {
    folder,
    /** Our daemon, for a shell. */
    command: withoutClockRights([process.execPath, TIMEFLEETD, '-x', '-d']).join(' '),
    sh: async (script) => (await outputOf(inside(['sh', '-ec', script]))).trim(),
    addName: (name) => appendFileSync(`${folder}/hosts`, `127.0.0.1 ${name}\n`),
    occupy: async (address, port) => {
      const other = startBackground(
        'another program',
        inside([process.execPath, '-e', OCCUPY, address, String(port)]),
      );
      await other.waitForLog(/bound/);
      return other;
    },
    start(daemon, lines, flags = []) {
      writeFileSync(`${folder}/chrony.conf`, `${lines.join('\n')}\n`, { mode: 0o600 });
      return startBackground(daemon, commandOf(daemon, ['-f', `${folder}/chrony.conf`, ...flags]), options);
    },
    runOnce: (daemon, ...flags) => run(withoutClockRights(commandOf(daemon, flags)), options),
    /** Through `socket` alone, and never by UDP. */
    chronyc: async (socket, ...command) =>
      (await run(inside([programs.chronyc, '-n', '-c', '-h', socket, ...command]), options)).stdout.trim(),
    /** The stratum that it serves, `unsynchronised` or `silent`. */
    ask: async () => (await outputOf(inside([process.execPath, '-e', ASK]))).trim(),
  };
}
