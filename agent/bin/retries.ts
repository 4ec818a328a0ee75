import { describeError, type Log } from '../shared/log.js';
import { AlreadyRunningError } from './pid-file.js';

const RETRY_MS = 16_000;

/** Work that the daemon can keep time without. A failure is logged once, shown as a problem, and tried again. */
export class Retries {
  private readonly failures = new Map<() => unknown, string>();

  constructor(private readonly log: Log) {}

  get problems(): string[] {
    return [...this.failures.values()];
  }

  /** Rejects only if another daemon has the place. An `isOptional` job gets one try, and a warning. */
  async attempt(job: () => unknown, isOptional: boolean = false): Promise<void> {
    const known = this.failures.get(job);
    try {
      await job();
      this.failures.delete(job);
    } catch (error) {
      if (error instanceof AlreadyRunningError && known === undefined) throw error;
      if (isOptional) return this.log.warn(`${describeError(error)} (running without it)`);
      const problem = `${describeError(error)} (will keep trying)`;
      if (problem !== known) this.log.warn(problem);
      this.failures.set(job, problem);
      setTimeout(() => void this.attempt(job), RETRY_MS).unref();
    }
  }
}
