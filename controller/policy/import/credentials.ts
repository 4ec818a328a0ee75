import type { ConfigFiles } from '../../../agent/shared/config/inclusion.js';
import { decodeText } from '../../../agent/shared/config/model/decode.js';
import { quote } from '../../../agent/shared/config/model/diagnostic.js';
import type { ParsedDirective } from '../../../agent/shared/config/model/directive.js';
import { PEM_CERTIFICATE } from '../compile/resources/tls-secrets.js';
import type { Draft, Fields } from './draft.js';
import { readKeyFile } from './key-file.js';

const NOT_ASKED = 'it is read only with --secrets';

/** The directives that `ImportedCredentials` answers for. */
export const CREDENTIAL_DIRECTIVES = ['keyfile', 'ntstrustedcerts', 'ntsservercert', 'ntsserverkey'];

/** Turns the key and certificate files of a config into Secrets. Without `files`, it opens none. */
export class ImportedCredentials {
  private readonly keyIds = new Set<number>();
  private readonly cutKeyIds = new Set<number>();
  private readonly authorities = new Map<number, string>();

  constructor(
    private readonly draft: Draft,
    private readonly files: ConfigFiles | undefined,
  ) {
    this.addKeys();
    this.addAuthorities();
  }

  /** The ids of the keys that the policy has. */
  get keys(): number[] {
    return [...this.keyIds];
  }

  /** Why a source cannot use this key, if it cannot. */
  lackOfKey(id: number): string | undefined {
    if (this.keyIds.has(id)) return undefined;
    return `it needs key ${id}, which ${this.files ? 'was not found' : 'is read only with --secrets'}`;
  }

  /** The fields that sign with a key. ntpd cuts a long digest to 20 bytes, which chrony.conf does only in version 4. */
  signing(id: number): Fields {
    return { key: id, ...(this.cutKeyIds.has(id) && { version: 4 }) };
  }

  /** The fields that trust a set of authorities, or why there are none. */
  trust(set: number): Fields | string {
    const name = this.authorities.get(set);
    if (name !== undefined) return { caSecretRef: { name } };
    const trustsSystem = set === 0 && !this.draft.reading.last('nosystemcert');
    return trustsSystem
      ? {}
      : `it trusts only its own authorities, which ${this.files ? 'were not found' : 'are read only with --secrets'}`;
  }

  /** The name of the Secret with the server's certificate, if it has one that can be read. */
  certificate(): string | undefined {
    const { reading } = this.draft;
    const [chain, ...otherChains] = reading.all('ntsservercert');
    const [key, ...otherKeys] = reading.all('ntsserverkey');
    for (const { name, origin } of [...otherChains, ...otherKeys])
      reading.dropped(origin, `${name}: a TimeServer has one certificate`);
    if (!chain || !key) {
      const alone = chain ?? key;
      if (alone) reading.dropped(alone.origin, `${alone.name}: NTS needs both a certificate and its key`);
      return undefined;
    }
    const [crt, secret] = [chain, key].map((line) => this.open(line, 'so NTS is not served'));
    if (!crt || !secret) return undefined;
    reading.changed(chain.origin, 'the certificate is a copy: renew it in the Secret from now on');
    return this.draft.addSecret(
      'tls',
      { 'tls.crt': decodeText(crt), 'tls.key': decodeText(secret) },
      'kubernetes.io/tls',
    );
  }

  private addKeys(): void {
    const { reading } = this.draft;
    const line = reading.last('keyfile');
    const content = line && this.open(line, 'so the nodes hold no symmetric keys');
    if (!line || !content) return;
    const file = String(line.args[0]);
    const { keys, badLines } = readKeyFile(content, reading.dialect);
    for (const bad of badLines)
      reading.dropped({ file, line: bad }, 'the line holds no key that a policy can have');
    const entries: Record<string, string> = {};
    const name = this.draft.addSecret('keys', entries);
    for (const { id, type, secret, line: number } of keys) {
      const origin = { file, line: number };
      const isTrusted = reading.trustedKeys?.some(([first, last]) => first <= id && id <= last) ?? true;
      if (!isTrusted || this.keyIds.has(id)) {
        reading.dropped(origin, `key ${id} is ${isTrusted ? 'given twice' : 'not trusted'}`);
        continue;
      }
      this.keyIds.add(id);
      if (reading.dialect === 'ntpd' && /^SHA[235]/.test(type)) this.cutKeyIds.add(id);
      entries[`key-${id}`] = `HEX:${secret.toString('hex')}`;
      this.draft.append('keys', { id, type, secretRef: { name, key: `key-${id}` } }, origin);
    }
  }

  private addAuthorities(): void {
    const { reading } = this.draft;
    const sets = new Map<number, string[]>();
    for (const line of reading.all('ntstrustedcerts').flatMap((each) => this.eachFileOf(each))) {
      const set = line.args.length > 1 ? Number(line.args[0]) : 0;
      const content = this.open(line, 'so its authorities are not trusted');
      const found = content && (decodeText(content).match(PEM_CERTIFICATE) ?? []);
      if (found?.length === 0) reading.dropped(line.origin, 'the file holds no certificate in PEM');
      if (!found?.length) continue;
      sets.set(set, [...(sets.get(set) ?? []), ...found]);
      if (set === 0 && !reading.last('nosystemcert'))
        reading.changed(
          line.origin,
          "these authorities replace the system's; take caSecretRef off public servers",
        );
    }
    for (const [set, certificates] of sets)
      this.authorities.set(
        set,
        this.draft.addSecret(`ca-${set}`, { 'ca.crt': `${certificates.join('\n')}\n` }),
      );
  }

  /** A line that names a folder stands for one for each of its files. */
  private eachFileOf(line: ParsedDirective): ParsedDirective[] {
    const path = String(line.args.at(-1));
    try {
      const names = this.files?.list(path) ?? [];
      if (names.length > 0)
        return names.map((name) => ({ ...line, args: [...line.args.slice(0, -1), `${path}/${name}`] }));
    } catch {
      // Opening it will give the cause.
    }
    return [line];
  }

  private open({ args, origin }: ParsedDirective, consequence: string): Uint8Array | undefined {
    const path = String(args.at(-1));
    let cause = this.files ? 'it was not found' : NOT_ASKED;
    try {
      const content = this.files?.read(path);
      if (content) return content;
    } catch (error) {
      cause = (error as Error).message;
    }
    this.draft.reading.dropped(origin, `${quote(path)}: ${cause}, ${consequence}`);
    return undefined;
  }
}
