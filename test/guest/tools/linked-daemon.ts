import { join } from 'node:path';
import type { NodeStatus } from '../../../agent/shared/node/status.js';
import type { Background } from '../../tools/background.js';
import { CHECKOUT } from '../../tools/checkout.js';
import { attachToFailure } from '../../tools/clean-up.js';
import type { Guest } from './guest.js';
import { guestFolder, PATIENTLY, steeringCommand } from './guest-daemon.js';

/** One line of `measurements.log`. */
export interface Measurement {
  address: string;
  offset: number;
  delay: number;
  /** The mode, then who took the transmit and the receive timestamp, such as `4I H K`. */
  stamps: string;
}

export interface LinkedDaemon extends Background {
  status: () => Promise<NodeStatus>;
  reconfigure: (directives: string[]) => Promise<void>;
  measurements: () => Promise<Measurement[]>;
}

/** Runs `ip` commands in one of the guest's named network namespaces, or with '' in its first. */
export async function ip(guest: Guest, namespace: string, ...commands: string[]): Promise<void> {
  const within = namespace ? ['-netns', namespace] : [];
  await guest.outputOf(['ip', ...within, '-batch', '-'], { input: `${commands.join('\n')}\n` });
}

/** Starts a timefleetd in a namespace of the guest. It does not steer, drops root and filters its calls. */
export async function startLinked(
  guest: Guest,
  namespace: string,
  directives: string[],
): Promise<LinkedDaemon> {
  const folder = await guestFolder(guest);
  const own = [
    `pidfile ${folder}/pid`,
    `logdir ${folder}`,
    'log rawmeasurements',
    'cmdport 0',
    'bindcmdaddress /',
  ];
  const write = (lines: string[]): Promise<void> =>
    guest.call('node:fs', 'writeFileSync', `${folder}/conf`, `${[...own, ...lines].join('\n')}\n`);
  await write(directives);
  const socket = `${folder}/control.sock`;
  const flags = ['-d', '-x', '-u', 'nobody', '-F', '1', '-f', `${folder}/conf`, '--control-socket', socket];
  const daemon = await guest.start(namespace, [
    'ip',
    'netns',
    'exec',
    namespace,
    ...steeringCommand(...flags),
  ]);
  const status = (): Promise<NodeStatus> =>
    guest.call(join(CHECKOUT, 'dist/agent/admin/control/client.js'), 'readStatus', socket);
  await daemon.waitFor('timefleetd to report status', status, PATIENTLY);

  let log = '';
  attachToFailure(`measurements of ${namespace}`, () => log.slice(-3000));
  return {
    ...daemon,
    status,
    async reconfigure(lines) {
      const before = daemon.log().length;
      await write(lines);
      daemon.signal('SIGHUP');
      await daemon.waitFor('the reload', () => daemon.log().includes('Reloaded ', before), PATIENTLY);
    },
    async measurements() {
      log = await guest.call<string>('node:fs', 'readFileSync', `${folder}/measurements.log`, 'utf8');
      return [...log.matchAll(/^\d{4}-.*\n/gm)].map(([line]) => {
        const fields = line.trim().split(/ +/);
        const [offset = NaN, delay = NaN] = fields.slice(11, 13).map(Number);
        return { address: fields[2] ?? '', offset, delay, stamps: fields.slice(17, 20).join(' ') };
      });
    },
  };
}
