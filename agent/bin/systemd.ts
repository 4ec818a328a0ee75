import type { DaemonApi } from '../daemon/daemon-api.js';
import { notifyServiceManager } from '../platform/linux/process.js';
import { describeError, type Log } from '../shared/log.js';
import type { NodeStatus } from '../shared/node/status.js';
import type { Lifetime } from './lifetime.js';

const STATUS_INTERVAL_MS = 5000;

/** Tells systemd that the daemon runs, keeps the line in `systemctl status` current, and says when it stops. */
export function reportToSystemd(
  socketName: string | undefined,
  daemon: DaemonApi,
  { log, lifetime }: { log: Log; lifetime: Lifetime },
): void {
  if (!socketName) return;
  let warned = false;
  const send = (message: string): void => {
    try {
      notifyServiceManager(socketName, message);
    } catch (error) {
      if (!warned) log.warn(`Could not notify systemd at ${socketName} : ${describeError(error)}`);
      warned = true;
    }
  };
  let shown = summary(daemon.status());
  send(`READY=1\nSTATUS=${shown}`);
  setInterval(() => {
    const line = summary(daemon.status());
    if (line !== shown) send(`STATUS=${line}`);
    shown = line;
  }, STATUS_INTERVAL_MS).unref();
  lifetime.atExit(() => send('STOPPING=1'));
}

function summary({ tracking, steering }: NodeStatus): string {
  const state = tracking.synchronised
    ? `Synchronised to ${tracking.source}, stratum ${tracking.stratum}`
    : `Not synchronised: ${tracking.reason}`;
  // A line break would start another assignment.
  return `${state}${steering ? '' : ' (observing)'}`.replaceAll(/\p{Cc}/gu, ' ');
}
