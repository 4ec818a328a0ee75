import type { NtpService } from '../serve/service.js';
import type { Config } from '../shared/config/model/model.js';
import { describeError, type Log } from '../shared/log.js';
import { loadDiscovery } from '../sources/discovery/load.js';

export interface ConfigSwitchOptions {
  log: Log;
  service: Pick<NtpService, 'configure'>;
  running: () => Config;
  /** Puts all but the server on the config. */
  adopt: (config: Config) => Promise<void> | undefined;
}

/** Changes the daemon's config, one change at a time, and keeps trying a server that could not be opened. */
export class ConfigSwitch {
  /** Why the server does not follow the running config. */
  problem: string | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private isRetrying = false;
  private isStopped = false;

  constructor(private readonly options: ConfigSwitchOptions) {}

  /**
   * The steps that can fail come first, so that a failure leaves the running config as it was. `commit` is
   * the last of them, and nothing happens between it and the switch.
   */
  switchTo(choose: (running: Config) => Config, commit: () => void): Promise<void> {
    const { service, running, adopt } = this.options;
    return this.enqueue(async () => {
      const config = choose(running());
      await loadDiscovery(config);
      await service.configure(config);
      if (this.isStopped) return;
      try {
        commit();
      } catch (error) {
        await this.serve(running());
        throw error;
      }
      this.problem = undefined;
      await adopt(config);
    });
  }

  /** Never rejects: a failure becomes the `problem`. */
  async serve(config: Config): Promise<void> {
    try {
      await this.options.service.configure(config);
      this.problem = undefined;
    } catch (error) {
      const problem = `Not serving, and will keep trying: ${describeError(error)}`;
      if (problem !== this.problem) this.options.log.error(problem);
      this.problem = problem;
    }
  }

  /** A try may wait for DNS longer than the caller waits to ask again, and more would queue ahead of any change. */
  retryServing(): void {
    if (this.problem === undefined || this.isRetrying) return;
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
