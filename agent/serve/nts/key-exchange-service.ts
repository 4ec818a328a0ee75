import type { CookieKeys, KeyExchangeServer, KeyExchangeServerConfig } from '../../platform/key-exchange.js';
import type { Platform } from '../../platform/platform.js';
import { formatEndpoint } from '../../shared/endpoint.js';
import { describeError, errorCode, type Log } from '../../shared/log.js';
import type { NtsServerStatus } from '../../shared/node/status.js';
import { toIsoString } from '../../shared/time.js';
import { KeptFiles } from '../../sources/keys/kept-files.js';
import { checkDates, type ServerCertificate, watchCertificate } from './certificates.js';
import type { FileReader, WatchedFiles } from './watched-files.js';

export interface KeyExchangeSettings extends Omit<KeyExchangeServerConfig, 'certificates'> {
  pairs: { certificate: string; key: string }[];
}

interface Running {
  settings: KeyExchangeSettings;
  certificates: WatchedFiles<ServerCertificate>[];
}

/** The NTS-KE server with its certificates, which it renews from their files. */
export class KeyExchangeService {
  #server: KeyExchangeServer | undefined;
  #running: Running | undefined;
  #kept: KeptFiles | undefined;

  constructor(
    private readonly platform: Platform,
    private readonly log: Log,
  ) {}

  /** Takes the settings, and then runs `alongside`. If either throws, the earlier settings are in force. */
  configure(settings: KeyExchangeSettings, files: FileReader, alongside: () => void): void {
    const kept = new KeptFiles(files, this.#kept);
    // Even if they are not served yet: root may be gone when `allow` comes.
    kept.preload(
      files,
      settings.pairs.flatMap(({ certificate, key }) => [certificate, key]),
    );
    const next = settings.listen.length > 0 ? load(settings, kept.over(files)) : undefined;
    const before = this.#running;
    if (next) this.#run(next.settings, valuesOf(next));
    try {
      alongside();
    } catch (error) {
      if (before) this.#run(before.settings, valuesOf(before));
      else this.close();
      throw error;
    }
    if (!next) this.close();
    this.#running = next;
    this.#kept = kept;
    if (listening(next).join() === listening(before).join()) return;
    this.log.info(next ? `Serving NTS-KE on ${listening(next).join(' and ')}` : 'No longer serving NTS-KE');
  }

  /** Undefined while NTS-KE is not served. */
  get records(): Pick<KeyExchangeServer, 'clients' | 'recordsDropped' | 'counters'> | undefined {
    return this.#server;
  }

  setCookieKeys(keys: CookieKeys | undefined): void {
    this.#server?.setCookieKeys(keys);
  }

  refresh(): void {
    const running = this.#running;
    if (!running) return;
    for (const [index, watched] of running.certificates.entries()) {
      const accept = (renewed: ServerCertificate): void =>
        this.#run(running.settings, valuesOf(running).with(index, renewed));
      if (watched.refresh(this.#kept!.noting(this.platform.files), accept))
        this.log.info(`Loaded the certificate in ${watched.paths[0]}`);
    }
  }

  status(): Omit<NtsServerStatus, 'currentKeyId'> {
    if (!this.#running || !this.#server) return { keyExchange: null, certificates: [] };
    return {
      keyExchange: { listening: listening(this.#running), ...this.#server.counters() },
      certificates: valuesOf(this.#running).map(({ names, notAfter }) => ({
        names,
        notAfter: toIsoString(notAfter),
      })),
    };
  }

  problems(): string[] {
    return (this.#running?.certificates ?? [])
      .flatMap(({ fault, value }) => [
        fault && `The earlier certificate stays in use: ${fault}`,
        checkDates(value!, this.platform.clock.now()),
      ])
      .filter((problem) => problem !== undefined);
  }

  close(): void {
    this.#server?.setCookieKeys(undefined);
    this.#server?.close();
    this.#server = this.#running = undefined;
  }

  #run({ pairs, ...settings }: KeyExchangeSettings, certificates: ServerCertificate[]): void {
    this.#server ??= this.platform.network.createKeyExchangeServer();
    try {
      this.#server.configure({ ...settings, certificates });
    } catch (error) {
      if (errorCode(error) || /^tls(ciphersuites|ecdhcurves) /.test(describeError(error))) throw error;
      // What is not the kernel's refusal is that of TLS, as for a key that is too weak.
      const paths = pairs.map(({ certificate }) => certificate).join(' or ');
      throw new Error(`${paths}: ${describeError(error)}`, { cause: error });
    }
  }
}

function load(settings: KeyExchangeSettings, files: FileReader): Running {
  const certificates = settings.pairs.map(({ certificate, key }) => watchCertificate(certificate, key));
  for (const watched of certificates) {
    if (!watched.refresh(files)) throw new Error(`Could not serve NTS-KE: ${watched.fault}`);
  }
  return { settings, certificates };
}

function valuesOf({ certificates }: Running): ServerCertificate[] {
  return certificates.map(({ value }) => value!);
}

function listening(running: Running | undefined): string[] {
  return running?.settings.listen.map(formatEndpoint) ?? [];
}
