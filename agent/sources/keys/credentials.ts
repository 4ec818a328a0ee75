import type { SymmetricKey } from '../../platform/crypto.js';
import type { KeyExchangeRequest } from '../../platform/key-exchange.js';
import type { Platform } from '../../platform/platform.js';
import { decodeText } from '../../shared/config/model/decode.js';
import type { Config, SourceAuthentication } from '../../shared/config/model/model.js';
import { describeError, errorCode, type Log } from '../../shared/log.js';
import { nodeCrypto } from '../../shared/node-crypto.js';
import type { Seconds } from '../../shared/time.js';
import { isTrusted, mayComeFrom, parseConfiguredKeys } from './configured-keys.js';
import { KeptFiles, type ReadableFiles } from './kept-files.js';
import type { FiledKey } from './key-file.js';

const KEY_FILE_MAX_AGE: Seconds = 4;
const WEAK_KEY_BYTES = 10;
/** The names that `openssl rehash` gives to certificates. */
const HASHED_NAME = /^[\da-f]{8}\.\d+$/;

export type { ReadableFiles };
type Trust = KeyExchangeRequest['trust'];

/**
 * The keys and trusted certificates that a config's sources use. Files are read again when needed, so that
 * a renewal takes no restart. One that has become unreadable, as after root is dropped, keeps its content.
 */
export class Credentials {
  private keys = new Map<number, FiledKey>();
  private keysReadAt: Seconds = -Infinity;
  private keyFileTrouble: string | undefined;
  private readonly certificates = new Map<string, string[]>();
  private readonly reported = new Set<string>();
  private readonly kept: KeptFiles;

  /** `files` may be a revision's that is still on trial. `running` lends only what `files` refuses to show. */
  constructor(
    readonly config: Config,
    public files: ReadableFiles,
    private readonly context: { platform: Platform; log: Log },
    running?: Credentials,
  ) {
    this.kept = new KeptFiles(files, running?.kept, (message) => context.log.warn(message));
    // Root may be gone by the time that a source first needs them.
    if (config.keyFile !== undefined) this.kept.preload(files, [config.keyFile]);
    this.kept.preload(
      files,
      config.nts.trustedCerts.map(({ path }) => path),
    );
  }

  /** The key, or a clause that says why there is none. Give `server` if time is to be taken from it. */
  key(id: number, server?: string): SymmetricKey | string {
    const { keyFile } = this.config;
    if (keyFile === undefined) return `key ${id} is missing: there is no keyfile`;
    if (!isTrusted(this.config, id)) return `key ${id} is not trusted: no trustedkey line names it`;
    const now = this.context.platform.timers.elapsed();
    if (now - this.keysReadAt >= KEY_FILE_MAX_AGE) {
      this.keysReadAt = now;
      this.readKeys(keyFile);
    }
    const key = this.keys.get(id);
    if (!key) return `key ${id} is missing: ${this.keyFileTrouble ?? `${keyFile} has no such key`}`;
    if (server !== undefined && !mayComeFrom(key, server))
      return `key ${id} is not trusted for ${server}: its address list in ${keyFile} leaves that out`;
    if (key.secret.length < WEAK_KEY_BYTES) this.warnOnce(`Key ${id} is too short`);
    if (key.isPadded)
      this.warnOnce(
        `Key ${id} is too short for ${key.type}: it is filled with zeros, and ntpd may fill it otherwise`,
      );
    return key;
  }

  /** Makes the next use of a key read the file, however lately that was done. */
  reread(): void {
    this.keysReadAt = -Infinity;
  }

  /** The certificates of a set, or a clause that says why there are none. */
  trust(set: number): Trust | string {
    const { trustedCerts, systemCerts } = this.config.nts;
    const paths = trustedCerts.filter((entry) => entry.set === set).map(({ path }) => path);
    const trust = {
      system: systemCerts && set === 0,
      pem: paths.flatMap((path) => this.readCertificates(path)),
    };
    if (trust.system || trust.pem.length > 0) return trust;
    return `no certificate is trusted: ${paths.length > 0 ? `none is in ${paths.join(', ')}` : `certset ${set} has no ntstrustedcerts`}`;
  }

  /** Whom one source's server must be known to. */
  trustFor(source: Extract<SourceAuthentication, { mode: 'nts' }>): Trust | string {
    if (!source.skipsValidation) return this.trust(source.certSet);
    this.warnOnce(
      `The certificate of ${source.serverName} is not checked (noval): anyone on the path can pose as it`,
    );
    return { system: false, pem: [] };
  }

  /** Changes when a source would have to prove itself to different credentials. It never leaves the process. */
  fingerprint(authentication: SourceAuthentication | undefined): string {
    if (!authentication) return '';
    const material =
      authentication.mode === 'key'
        ? this.key(authentication.keyId)
        : [this.trustFor(authentication), this.config.nts.aeads, this.config.nts.tls];
    return nodeCrypto().createHash('sha256').update(JSON.stringify(material)).digest('hex');
  }

  private readKeys(path: string): void {
    try {
      const content = this.kept.over(this.files).read(path);
      if (!content) throw new Error('there is no such file');
      const { keys, faults } = parseConfiguredKeys(this.config, content, path, this.context.platform.crypto);
      this.keys = keys;
      this.keyFileTrouble = faults.length > 0 ? `${path} has no such key (${faults[0]})` : undefined;
      for (const fault of faults) this.warnOnce(fault);
    } catch (error) {
      this.keyFileTrouble = `${path} cannot be read: ${describeError(error)}`;
    }
  }

  private readCertificates(path: string): string[] {
    try {
      const names = this.kept
        .over(this.files)
        .list(path)
        ?.filter((name) => !this.config.nts.needsHashedNames || HASHED_NAME.test(name));
      const paths = names?.map((name) => `${path}/${name}`) ?? [path];
      const texts = paths.map((each) => this.readText(each)).filter((text) => text.includes('-----BEGIN'));
      if (texts.length === 0)
        this.warnOnce(
          `No certificate in PEM form is in ${path}${names && this.config.nts.needsHashedNames ? ' under a name from "openssl rehash"' : ''}`,
        );
      this.certificates.set(path, texts);
    } catch (error) {
      this.warnOnce(`Could not read trusted certificates from ${path}: ${describeError(error)}`);
    }
    return this.certificates.get(path) ?? [];
  }

  private readText(path: string): string {
    try {
      return decodeText(this.kept.over(this.files).read(path) ?? '');
    } catch (error) {
      if (errorCode(error) === 'EISDIR') return '';
      throw error;
    }
  }

  private warnOnce(message: string): void {
    if (!this.reported.has(message)) this.context.log.warn(message);
    this.reported.add(message);
  }
}
