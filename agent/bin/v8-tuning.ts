import { setFlagsFromString } from 'node:v8';

const REVIEW_MS = 10_000;
/** The share of a core from which the optimising compilers earn their memory. */
const BUSY = 0.02;
/** One is not enough, as the first samples come in a burst. */
const BUSY_REVIEWS = 2;

/**
 * Has V8 keep its heap small and leave its optimising compilers unloaded, which saves about 9 MB. It must
 * come before the rest of the daemon is loaded.
 */
export function economise(): void {
  for (const flag of ['--optimize-for-size', '--semi-space-growth-factor=1', '--no-turbofan', '--no-maglev'])
    setFlagsFromString(flag);
}

/** Brings the optimiser back once there is lasting work, as with many sources or sub-second polls. Call it after start-up. */
export function optimiseWhenBusy(): void {
  let before = process.cpuUsage();
  let streak = 0;
  const timer = setInterval(() => {
    const { user } = process.cpuUsage(before);
    before = process.cpuUsage();
    streak = user / 1000 < BUSY * REVIEW_MS ? 0 : streak + 1;
    if (streak < BUSY_REVIEWS) return;
    setFlagsFromString('--turbofan');
    clearInterval(timer);
  }, REVIEW_MS).unref();
}
