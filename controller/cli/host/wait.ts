import { setTimeout as sleep } from 'node:timers/promises';
import { readStatus } from '../../../agent/admin/control/client.js';
import { describeError } from '../../../agent/shared/log.js';
import { formatDuration, type Seconds } from '../../../agent/shared/time.js';

/** Returns once the clock is right or waiting cannot help, and says which. Rejects when time is up. */
export async function waitForTime(socket: string, timeout: Seconds, maxError: Seconds): Promise<string> {
  const deadline = performance.now() + timeout * 1000;
  let reason = '';
  do {
    try {
      const { steering, revision, sources, tracking } = await readStatus(socket);
      if (!steering) return 'Not waiting: timefleetd only observes this clock';
      if (tracking.synchronised && (tracking.clockErrorBound ?? Infinity) <= maxError)
        return `The clock is synchronised to ${tracking.source}`;
      if (revision === null && sources.length === 0) return 'Not waiting: timefleetd has no revision yet';
      reason = tracking.reason ?? `its error bound is ${formatDuration(tracking.clockErrorBound)}`;
    } catch (error) {
      reason = describeError(error);
    }
    await sleep(250);
  } while (performance.now() < deadline);
  throw new Error(`The clock is not synchronised after ${timeout} s: ${reason}`);
}
