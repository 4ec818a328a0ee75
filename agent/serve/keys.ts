import type { Platform, Timer } from '../platform/platform.js';
import type { ServingEngine } from '../platform/serving.js';
import type { Config } from '../shared/config/model/model.js';
import type { Log } from '../shared/log.js';
import type { RingDelivery, RingStatus } from '../shared/node/key-ring.js';
import type { NtsServerStatus } from '../shared/node/status.js';
import type { Instant, Seconds } from '../shared/time.js';
import { isTrusted, parseConfiguredKeys } from '../sources/keys/configured-keys.js';
import { KeptFiles } from '../sources/keys/kept-files.js';
import type { KeyFile } from '../sources/keys/key-file.js';
import type { KeyExchangeService } from './nts/key-exchange-service.js';
import { currentKey, formatKeyId, type Ring } from './nts/ntskeys.js';
import { RingChoice } from './nts/ring-choice.js';
import { type FileReader, WatchedFiles } from './nts/watched-files.js';

const TICK: Seconds = 1;

/** Keeps the servers supplied with current cookie keys, symmetric keys and certificates. */
export class ServerKeys {
  readonly #rings: RingChoice;
  #keyFile: WatchedFiles<KeyFile> | undefined;
  #kept: KeptFiles | undefined;
  #config: Config | undefined;
  #engine: ServingEngine | undefined;
  #supplied: { ring?: Ring; notAfter?: Instant } = {};
  #logged: string[] = [];
  #timer: Timer | undefined;

  constructor(
    private readonly platform: Platform,
    private readonly log: Log,
    private readonly keyExchange: KeyExchangeService,
    stateDirectory: string | undefined,
  ) {
    this.#rings = new RingChoice(platform, log, stateDirectory);
  }

  /** Never throws: keys that cannot be had are `problems`. */
  configure(
    config: Config,
    files: FileReader,
    engine: ServingEngine | undefined,
    serves: { ntp: boolean; nts: boolean },
  ): void {
    this.#engine = engine;
    this.#rings.configure(config.nts, serves.nts, files, config.nts.cookieLocation);
    this.#supplyCookieKeys(true);

    this.#watchKeyFile(config, files, serves.ntp);
    this.#supplySymmetricKeys();
    this.#schedule(0);
  }

  deliverRings(rings: RingDelivery[]): void {
    try {
      this.#rings.deliver(rings);
    } finally {
      this.#supplyCookieKeys();
      if (!this.#timer) this.#schedule(TICK);
    }
  }

  storedRings(): RingDelivery[] {
    return this.#rings.delivered.map(({ delivery }) => ({ ...delivery }));
  }

  keyRings(): RingStatus[] {
    // After a pause this may run before the timer does, and must not acknowledge a ring that has lapsed.
    for (const ring of this.#rings.delivered) ring.renewLease();
    this.#supplyCookieKeys();
    return this.#rings.delivered.map((ring) => ring.status());
  }

  ntsStatus(): NtsServerStatus | null {
    const { source } = this.#rings;
    if (!source) return null;
    return {
      currentKeyId: source.ring ? formatKeyId(currentKey(source.ring).id) : null,
      ...this.keyExchange.status(),
    };
  }

  problems(): string[] {
    return [...this.#rings.problems(), ...this.keyExchange.problems(), ...this.#keyFileProblems()];
  }

  close(): void {
    this.#timer?.cancel();
    this.#rings.close();
    this.#engine = this.#keyFile = this.#kept = undefined;
  }

  #watchKeyFile(config: Config, files: FileReader, isServed: boolean): void {
    const path = config.keyFile;
    const isSame = path === this.#keyFile?.paths[0] && config.keyFormat === this.#config?.keyFormat;
    this.#config = config;
    this.#kept = new KeptFiles(files, this.#kept);
    // Even if it is not served yet: root may be gone when `allow` comes.
    if (path !== undefined) this.#kept.preload(files, [path]);
    if (path === undefined || !isServed) this.#keyFile = undefined;
    else if (!isSame) {
      this.#keyFile = new WatchedFiles([path], ([content]) =>
        parseConfiguredKeys(config, content!, path, this.platform.crypto),
      );
    }
    this.#keyFile?.refresh(this.#kept.over(files));
  }

  #keyFileProblems(): string[] {
    const { fault, value } = this.#keyFile ?? {};
    if (fault)
      return [`${value ? 'The earlier symmetric keys stay in use' : 'No symmetric key is served'}: ${fault}`];
    const [first, ...others] = value?.faults ?? [];
    return first
      ? [`A symmetric key is not served: ${first}${others.length > 0 ? ` (and ${others.length} more)` : ''}`]
      : [];
  }

  /** No timer runs on a node that has nothing to watch. */
  #schedule(delay: Seconds): void {
    this.#timer?.cancel();
    const isNeeded =
      this.#keyFile !== undefined || this.#rings.source !== undefined || this.#rings.delivered.length > 0;
    this.#timer = isNeeded ? this.platform.timers.after(delay, () => this.#tick()) : undefined;
  }

  #tick(): void {
    this.#schedule(TICK);
    this.#rings.refresh();
    this.#supplyCookieKeys();
    this.keyExchange.refresh();
    if (this.#keyFile?.refresh(this.#kept!.noting(this.platform.files))) this.#supplySymmetricKeys();

    const problems = this.problems();
    for (const problem of problems) if (!this.#logged.includes(problem)) this.log.warn(problem);
    this.#logged = problems;
  }

  #supplyCookieKeys(evenIfSame = false): void {
    const { ring, notAfter } = this.#rings.source ?? {};
    if (!evenIfSame && ring === this.#supplied.ring && notAfter === this.#supplied.notAfter) return;
    const keys = ring && { keys: ring.keys, currentId: currentKey(ring).id, notAfter };
    // In this order, no cookie is issued that this node cannot open.
    this.#engine?.setCookieKeys(keys);
    this.keyExchange.setCookieKeys(keys);
    this.#supplied = { ring, notAfter };
  }

  #supplySymmetricKeys(): void {
    const keys = [...(this.#keyFile?.value?.keys.values() ?? [])];
    this.#engine?.setSymmetricKeys(keys.filter(({ id }) => isTrusted(this.#config!, id)));
  }
}
