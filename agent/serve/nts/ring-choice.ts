import type { Platform } from '../../platform/platform.js';
import type { NtsConfig } from '../../shared/config/model/model.js';
import type { Log } from '../../shared/log.js';
import type { RingDelivery } from '../../shared/node/key-ring.js';
import { type CookiePlace, findCookiePlace } from './cookie-location.js';
import type { DeliveredRing } from './delivered-ring.js';
import { OwnRing } from './own-ring.js';
import { ExternalRing, type RingSource } from './ring-source.js';
import { RingStore } from './ring-store.js';
import type { FileReader } from './watched-files.js';

/** Chooses where the cookie keys come from: a ring delivered into `ntsdumpdir`, else as `ntsrotate` says. */
export class RingChoice {
  #loadedStore: RingStore | undefined;
  #local: OwnRing | ExternalRing | undefined;
  #directory: string | undefined;
  #isServing = false;
  #place: CookiePlace | undefined;

  constructor(
    private readonly platform: Platform,
    private readonly log: Log,
    private readonly stateDirectory: string | undefined,
  ) {}

  /** Undefined when the config serves no NTS. */
  get source(): RingSource | undefined {
    return this.#isServing ? (this.#store?.in(this.#directory) ?? this.#local) : undefined;
  }

  get delivered(): DeliveredRing[] {
    return this.#store?.all() ?? [];
  }

  configure(
    { rotate, dumpDirectory }: NtsConfig,
    isServing: boolean,
    files: FileReader,
    cookieLocation?: string,
  ): void {
    const before = this.#local;
    this.#directory = dumpDirectory;
    this.#isServing = isServing;
    if (!isServing || this.#store?.in(dumpDirectory)) {
      this.#local = undefined;
    } else if (rotate > 0) {
      this.#local = before instanceof OwnRing ? before : new OwnRing(this.platform, this.log);
      // Looked at once: without root, a directory may no longer be seen to be one.
      if (cookieLocation !== this.#place?.location)
        this.#place =
          cookieLocation === undefined
            ? undefined
            : findCookiePlace(cookieLocation, this.platform.files, this.log);
      this.#local.configure(rotate, this.#place?.directory ?? dumpDirectory, this.#place?.name);
    } else {
      const isSame = before instanceof ExternalRing && before.directory === dumpDirectory;
      this.#local = isSame ? before : new ExternalRing(dumpDirectory);
      this.#local.refresh(files);
    }
  }

  deliver(rings: RingDelivery[]): void {
    if (!this.#store) throw new Error('this daemon takes no key rings: it has no --state-dir');
    try {
      this.#store.replace(rings, this.#directory);
    } finally {
      if (this.#store.in(this.#directory)) this.#local = undefined;
    }
  }

  /** Call it every second. */
  refresh(): void {
    this.#store?.renewLeases();
    this.#local?.refresh(this.platform.files);
  }

  problems(): string[] {
    return [this.source?.problem, ...(this.#store?.problems() ?? [])].filter((each) => each !== undefined);
  }

  close(): void {
    if (this.#local instanceof OwnRing) this.#local.save();
    this.#local = undefined;
    this.#isServing = false;
  }

  get #store(): RingStore | undefined {
    if (this.stateDirectory !== undefined)
      this.#loadedStore ??= new RingStore(this.platform, this.stateDirectory);
    return this.#loadedStore;
  }
}
