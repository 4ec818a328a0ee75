import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readStatus } from '../../agent/admin/control/client.js';
import type { NodeStatus } from '../../agent/shared/node/status.js';
import { type Background, startBackground } from '../../test/tools/background.js';
import { makeAuthority, makeCertificate } from '../../test/tools/certificates.js';
import { TIMEFLEETD } from '../../test/tools/checkout.js';
import { chronyPrograms } from '../../test/tools/chrony.js';
import { cleanUp } from '../../test/tools/clean-up.js';
import { NO_COMMANDS } from '../../test/tools/daemon.js';
import { createNamespace, type Namespace } from '../../test/tools/namespace.js';
import { ringKey, showCertificate, writeRing } from '../../test/tools/nts-site.js';
import { type Command, outputOf } from '../../test/tools/run.js';
import { tempFolder } from '../../test/tools/temp-folder.js';
import { smallProgram } from './small-program.js';

/** Room for 131,072 clients, twice as many as the generator has. */
const CLIENT_LOG_LIMIT = 2 ** 24;

/** A server that has a network namespace to itself, and serves the system clock on the standard ports. */
export interface Contender extends Background {
  namespace: Namespace;
  /** The path of what its certificate chains to. */
  authority: string;
  /** Holds `ntskeys`. */
  folder: string;
  /** The cookie keys that it has been given, oldest first. */
  ring: string[];
  /** Its own pid, and those of its helpers. */
  processes: () => number[];
  /** Rewrites the config with these further lines. */
  configure: (lines: string[]) => void;
}

export type Loadable = Pick<Contender, 'namespace' | 'authority' | 'processes'>;

export interface Contenders {
  ours: Contender & { status: () => Promise<NodeStatus> };
  chronyd: Contender;
  chronyVersion: string;
}

/** Keeps a command to one core. The servers get the first that we may use, and the generator the last. */
export function onCore(side: 'server' | 'client', command: Command): Command {
  const allowed = /^Cpus_allowed_list:(.*)$/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1];
  const cores = allowed?.match(/\d+/g) ?? [];
  if (cores.length < 2) throw new Error('This benchmark needs two cores');
  return ['taskset', '--cpu-list', String(cores.at(side === 'server' ? 0 : -1)), ...command];
}

/** Starts timefleetd and Debian's chronyd on the same config, both with `-x`. */
export async function startContenders(nodeFlags: string[] = []): Promise<Contenders> {
  const { chronyd: program, env } = await chronyPrograms();
  const controlSocket = join(tempFolder(), 'control.sock');
  const status = (): Promise<NodeStatus> => readStatus(controlSocket);
  const [ours, chronyd] = await Promise.all([
    start('timefleetd', [process.execPath, ...nodeFlags, TIMEFLEETD, '--control-socket', controlSocket]),
    start('chronyd', [program, '-u', 'root'], env),
  ]);
  await ours.waitFor('timefleetd to have its keys', async () => (await status()).nts);
  const banner = await outputOf([program, '--version'], { env });
  return { ours: { ...ours, status }, chronyd, chronyVersion: /version (\S+)/.exec(banner)?.[1] ?? '' };
}

/** The limit for plain replies: a server that only turns requests round. */
export async function startBareEcho(): Promise<Loadable> {
  const namespace = await createNamespace();
  cleanUp(namespace.close);
  const command = namespace.inside(onCore('server', [await smallProgram('bare-echo')]));
  const echo = startBackground('the bare echo', command);
  await echo.waitForLog(/^listening$/m);
  return { namespace, authority: (await makeAuthority()).chainPath, processes: () => [echo.pid] };
}

async function start(name: string, command: Command, env?: NodeJS.ProcessEnv): Promise<Contender> {
  const namespace = await createNamespace();
  cleanUp(namespace.close);
  const authority = await makeAuthority();
  const certificate = await makeCertificate(['127.0.0.1'], { issuer: authority });
  const folder = tempFolder();
  const ring = [0, 1, 2, 3].map(ringKey);
  writeRing(folder, ring);
  const configPath = join(folder, 'chrony.conf');
  const lines = [
    'local stratum 3',
    'allow 127.0.0.0/8',
    `clientloglimit ${CLIENT_LOG_LIMIT}`,
    ...showCertificate(certificate),
    `ntsdumpdir ${folder}`,
    'ntsrotate 0',
    `pidfile ${join(folder, 'pid')}`,
    ...NO_COMMANDS,
  ];
  const configure = (more: string[]): void => writeFileSync(configPath, [...lines, ...more, ''].join('\n'));
  configure([]);

  const pinned = onCore('server', [...command, '-x', '-d', '-f', configPath]);
  const server = startBackground(name, namespace.inside(pinned), { env });
  const listens = (table: string, port: string): boolean =>
    readFileSync(`/proc/${namespace.pid}/net/${table}`, 'utf8').includes(`00000000:${port}`);
  await server.waitFor(`${name} to open its ports`, () => listens('udp', '007B') && listens('tcp', '116C'));
  const processes = (): number[] => [server.pid, ...childrenOf(server.pid)];
  return { ...server, namespace, authority: authority.chainPath, folder, ring, processes, configure };
}

function childrenOf(pid: number): number[] {
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name) && parentOf(name) === pid)
    .map(Number);
}

function parentOf(pid: string): number | undefined {
  try {
    return Number(/^PPid:\s(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
  } catch {
    // It has just ended.
    return undefined;
  }
}
