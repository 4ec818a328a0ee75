import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { NodeStatus } from '../../../agent/shared/node/status.js';
import type { Background } from '../../tools/background.js';
import { CHECKOUT, TIMEFLEETD } from '../../tools/checkout.js';
import { startChronyd } from '../../tools/chrony.js';
import { attachToFailure } from '../../tools/clean-up.js';
import type { Command } from '../../tools/run.js';
import { type ClockReading, readClock } from './clock.js';
import type { Guest } from './guest.js';
import { GUEST_ADDRESS, HOST_ADDRESS } from './machine.js';

/** Emulation is slow, and slower on a busy host; polling less often leaves the guest time to work. */
export const PATIENTLY = { timeoutMs: 120_000, intervalMs: 250 };

/** Serves the host's time to the guest with Debian's chronyd, and returns the directive that uses it. */
export async function serveHostTime(guest: Guest): Promise<string> {
  const config = ['local stratum 1', `bindaddress ${HOST_ADDRESS}`, `allow ${GUEST_ADDRESS}`];
  await startChronyd(config, guest.machine.namespace);
  return `server ${HOST_ADDRESS} minpoll -2 maxpoll -2`;
}

/** A folder in the guest that any user can write. */
export async function guestFolder(guest: Guest): Promise<string> {
  const folder = `/tmp/${randomUUID()}`;
  await guest.outputOf(['/busybox', 'mkdir', '-m', '777', folder]);
  return folder;
}

/** The command line of a timefleetd that steers. For a guest only. */
export function steeringCommand(...args: string[]): Command {
  return [process.execPath, TIMEFLEETD, ...args];
}

export interface GuestDaemon extends Background {
  status: () => Promise<NodeStatus>;
  waitForStatus: (what: string, condition: (status: NodeStatus) => unknown) => Promise<NodeStatus>;
  /** Waits until the daemon is synchronised and the clock is provably within `limit` seconds of the host's. */
  waitUntilWithin: (limit: number) => Promise<ClockReading>;
}

/** Starts a timefleetd that steers the guest's clock, and waits until it reports status. */
export async function startSteering(
  guest: Guest,
  directives: string[],
  flags: string[] = [],
  { env = {}, through = [] }: { env?: Record<string, string>; through?: string[] } = {},
): Promise<GuestDaemon> {
  const folder = await guestFolder(guest);
  const socket = `${folder}/control.sock`;
  const args = ['-d', '--control-socket', socket, ...flags, `pidfile ${folder}/pid`, ...directives];
  const daemon = await guest.start('timefleetd', [...through, ...steeringCommand(...args)] as Command, {
    env,
  });

  let latest: NodeStatus | undefined;
  attachToFailure('last status', () => JSON.stringify(latest ?? null));
  const client = join(CHECKOUT, 'dist/agent/admin/control/client.js');
  const status = async (): Promise<NodeStatus> =>
    (latest = await guest.call<NodeStatus>(client, 'readStatus', socket));
  const waitForStatus: GuestDaemon['waitForStatus'] = (what, condition) =>
    daemon.waitFor(what, () => status().then((report) => (condition(report) ? report : null)), PATIENTLY);

  const waitUntilWithin = async (limit: number): Promise<ClockReading> => {
    await waitForStatus('timefleetd to synchronise', ({ tracking }) => tracking.synchronised);
    // Several readings in a row, so that a clock which merely passes through the right time does not count.
    let goodReadings = 0;
    const probe = async (): Promise<ClockReading | false> => {
      const reading = await readClock(guest);
      if (Math.abs(reading.error) + reading.uncertainty < limit) return ++goodReadings >= 4 && reading;
      if (Math.abs(reading.error) - reading.uncertainty > limit) goodReadings = 0;
      throw new Error(`The clock is off by ${reading.error} ± ${reading.uncertainty} s`);
    };
    return daemon.waitFor(`the clock to stay within ${limit} s`, probe, PATIENTLY);
  };

  await daemon.waitFor('timefleetd to report status', status, PATIENTLY);
  return { ...daemon, status, waitForStatus, waitUntilWithin };
}
