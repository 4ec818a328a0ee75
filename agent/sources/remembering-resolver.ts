import { isLaterFormat, jsonVersion, LATER_FORMAT } from '../platform/later-format.js';
import type { Files, Resolver } from '../platform/platform.js';
import { parseAddress } from '../shared/config/model/address.js';
import { describeError, type Log } from '../shared/log.js';

const FORMAT = 1;
const NAMES_KEPT = 256;

/**
 * Falls back on the addresses that a name had last time, also across a restart. Secure DNS needs the
 * time, so time must not need DNS.
 */
export class RememberingResolver implements Resolver {
  private readonly known: Map<string, string[]>;
  private readonly isLater: boolean;

  constructor(
    private readonly resolver: Resolver,
    private readonly store: { files: Files; path: string; log: Log },
  ) {
    this.isLater = isLaterFormat(store.files, store.path, jsonVersion('format'), FORMAT);
    if (this.isLater) store.log.warn(`${store.path} ${LATER_FORMAT}`);
    this.known = this.isLater ? new Map() : this.load();
  }

  async lookup(name: string): Promise<string[]> {
    try {
      const addresses = await this.resolver.lookup(name);
      this.remember(name, addresses);
      return addresses;
    } catch (error) {
      const remembered = this.known.get(name);
      if (remembered) return remembered;
      throw error;
    }
  }

  private remember(name: string, addresses: string[]): void {
    if (this.known.get(name)?.toSorted().join() === addresses.toSorted().join()) return;
    this.known.delete(name);
    this.known.set(name, addresses);
    if (this.isLater) return;
    const names = Object.fromEntries([...this.known].slice(-NAMES_KEPT));
    try {
      this.store.files.write(this.store.path, `${JSON.stringify({ format: FORMAT, names })}\n`, 0o644);
    } catch (error) {
      this.store.log.warn(`Could not write ${this.store.path}: ${describeError(error)}`);
    }
  }

  private load(): Map<string, string[]> {
    try {
      const content = this.store.files.read(this.store.path);
      if (!content) return new Map();
      const stored = JSON.parse(new TextDecoder().decode(content)) as { names: Record<string, unknown> };
      return new Map(
        Object.entries(stored.names).filter((entry): entry is [string, string[]] => areAddresses(entry[1])),
      );
    } catch (error) {
      this.store.log.warn(`Ignoring ${this.store.path}: ${describeError(error)}`);
      return new Map();
    }
  }
}

function areAddresses(value: unknown): boolean {
  return Array.isArray(value) && value.every((each) => typeof each === 'string' && parseAddress(each));
}
