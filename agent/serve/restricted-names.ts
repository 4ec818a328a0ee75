import type { Platform, Timer } from '../platform/platform.js';
import { describeError } from '../shared/log.js';
import type { Seconds } from '../shared/time.js';

/** How long a config waits for its names before it runs without them. */
const PATIENCE: Seconds = 2;
const RETRY: Record<'first' | 'last', Seconds> = { first: 2, last: 64 };

interface Name {
  addresses: string[];
  failure: string;
  retry?: Timer;
}

/** The addresses of the names in `restrict` lines. A name that fails is tried until it resolves. */
export class RestrictedNames {
  readonly #names = new Map<string, Name>();

  constructor(
    private readonly platform: Pick<Platform, 'resolver' | 'timers'>,
    private readonly onResolved: () => void,
  ) {}

  /** Never rejects. A name keeps its earlier addresses until it has new ones. */
  async lookUp(names: string[]): Promise<void> {
    if (names.length === 0) return;
    const attempts = [...new Set(names)].map((name) => {
      const entry = this.#names.get(name) ?? { addresses: [], failure: 'no answer yet' };
      this.#names.set(name, entry);
      return this.#attempt(name, entry, RETRY.first);
    });
    let timer: Timer | undefined;
    const timeout = new Promise<void>((resolve) => (timer = this.platform.timers.after(PATIENCE, resolve)));
    await Promise.race([Promise.all(attempts), timeout]);
    timer?.cancel();
  }

  keepOnly(names: string[]): void {
    for (const [name, { retry }] of this.#names) {
      if (names.includes(name)) continue;
      retry?.cancel();
      this.#names.delete(name);
    }
  }

  addressesOf(name: string): string[] {
    return this.#names.get(name)?.addresses ?? [];
  }

  problems(): string[] {
    return [...this.#names]
      .filter(([, { addresses }]) => addresses.length === 0)
      .map(([name, { failure }]) => `"restrict ${name}" is not in force until the name resolves: ${failure}`);
  }

  async #attempt(name: string, entry: Name, wait: Seconds): Promise<void> {
    entry.retry?.cancel();
    try {
      entry.addresses = await this.platform.resolver.lookup(name);
    } catch (error) {
      entry.failure = describeError(error);
      if (this.#names.get(name) !== entry) return;
      entry.retry?.cancel();
      entry.retry = this.platform.timers.after(
        wait,
        () => void this.#attempt(name, entry, Math.min(2 * wait, RETRY.last)),
      );
      return;
    }
    if (this.#names.get(name) === entry) this.onResolved();
  }
}
