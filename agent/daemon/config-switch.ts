import type { NtpService } from '../serve/service.js';
import type { Config } from '../shared/config/model/model.js';
import { describeError, type Log } from '../shared/log.js';
import type { Seconds } from '../shared/time.js';
import { loadDiscovery } from '../sources/discovery/load.js';

const RETRY_INTERVAL: Seconds = 10;

export interface ConfigSwitchOptions {
  log: Log;
  service: Pick<NtpService, 'configure' | 'configureWhatWorks'>;
  elapsed: () => Seconds;
  running: () => Config;
  /** Puts all but the server on the config. */
  adopt: (config: Config) => Promise<void> | undefined;
}

/** Changes the daemon's config, one change at a time, and keeps trying a server that could not be opened. */
export class ConfigSwitch {
  /** Why the server does not do all that the running config asks. */
  private failures: string[] = [];
  private triedAt: Seconds = 0;
  private queue: Promise<unknown> = Promise.resolve();
  private isRetrying = false;
  private isStopped = false;

  constructor(private readonly options: ConfigSwitchOptions) {}

  get problems(): string[] {
    return this.failures.map(asProblem);
  }

  /**
   * The steps that can fail come first, so that a failure leaves the running config as it was. `commit` is
   * the last of them, and nothing happens between it and the switch.
   */
  switchTo(choose: (running: Config) => Config, commit: () => void): Promise<void> {
    const { service, running, adopt } = this.options;
    return this.enqueue(async () => {
      const config = choose(running());
      await loadDiscovery(config);
      try {
        await service.configure(config);
        this.failures = [];
      } catch (error) {
        // What fails under the running config too is no reason to refuse the new one.
        if (!this.failures.includes(describeError(error))) throw error;
        await this.serve(config);
      }
      if (this.isStopped) return;
      try {
        commit();
      } catch (error) {
        await this.serve(running());
        throw error;
      }
      await adopt(config);
    });
  }

  /** Never rejects: what fails becomes one of the `problems`, and the rest is served. */
  async serve(config: Config): Promise<void> {
    const { service, log, elapsed } = this.options;
    const failures = (await service.configureWhatWorks(config)).map(describeError);
    for (const failure of failures) if (!this.failures.includes(failure)) log.error(asProblem(failure));
    this.failures = failures;
    this.triedAt = elapsed();
  }

  /** A try may wait for DNS longer than the caller waits to ask again, and more would queue ahead of any change. */
  retryServing(): void {
    if (
      this.failures.length === 0 ||
      this.isRetrying ||
      this.options.elapsed() - this.triedAt < RETRY_INTERVAL
    )
      return;
    this.isRetrying = true;
    void this.enqueue(async () => {
      await this.serve(this.options.running());
      this.isRetrying = false;
    });
  }

  stop(): void {
    this.isStopped = true;
  }

  private enqueue(change: () => Promise<void>): Promise<void> {
    const attempt = this.queue.then(change);
    this.queue = attempt.catch(() => undefined);
    return attempt;
  }
}

function asProblem(failure: string): string {
  return `Not serving, and will keep trying: ${failure}`;
}
