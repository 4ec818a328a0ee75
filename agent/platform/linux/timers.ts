import type { Seconds } from '../../shared/time.js';
import type { Timers } from '../platform.js';

/** Node fires a longer timeout at once. */
export const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export function createTimers(): Timers {
  const start = process.hrtime.bigint();
  const elapsed = (): Seconds => Number(process.hrtime.bigint() - start) / 1e9;

  return {
    elapsed,
    after(delay, callback) {
      const deadline = elapsed() + delay;
      const arm = (): NodeJS.Timeout =>
        setTimeout(wake, Math.min(Math.max(Math.ceil((deadline - elapsed()) * 1000), 0), LONGEST_TIMEOUT_MS));
      // Also covers Node's habit of firing up to a millisecond early.
      const wake = (): void => {
        if (elapsed() < deadline) timeout = arm();
        else callback();
      };
      let timeout = arm();
      return { cancel: () => clearTimeout(timeout) };
    },
  };
}
