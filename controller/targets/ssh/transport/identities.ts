import { existsSync } from 'node:fs';
import type { Duplex } from 'node:stream';
import ssh2 from 'ssh2';
import type { AnyAuthMethod, GetStreamCallback, IdentityCallback, ParsedKey } from 'ssh2';
import type { SecretSource } from './connection.js';
import { fingerprint } from './known-hosts.js';
import { readIfPresent } from './local-files.js';
import type { Hop } from './route.js';
import { SshError } from './ssh-error.js';

export interface LoginPlan {
  attempts: Attempt[];
  /** What could not be offered, and why. */
  skipped: string[];
}

/** The keys of one transport. Each file is decrypted once, which takes a good part of a second. */
export class Identities {
  readonly #passphrase: SecretSource | undefined;
  readonly #opened = new Map<string, Promise<ParsedKey | string>>();

  constructor(passphrase: SecretSource | undefined) {
    this.#passphrase = passphrase;
  }

  /** Named keys go first, since a server hangs up after a few refusals. */
  async planFor(hop: Hop): Promise<LoginPlan> {
    const skipped: string[] = [];
    const held = await agentAttempts(hop, skipped);
    const fromFiles: Attempt[] = [];
    for (const file of hop.identityFiles) {
      if (hop.defaultIdentities && !existsSync(file)) continue;
      const found = await this.#attemptWith(file, hop.user, held);
      if (typeof found === 'string') skipped.push(found);
      else fromFiles.push(found);
    }
    const others = hop.identitiesOnly ? [] : [...held.values()];
    if (hop.identitiesOnly && held.size > 0) skipped.push("the agent's other keys (IdentitiesOnly)");
    const ordered = hop.defaultIdentities ? [...others, ...fromFiles] : [...fromFiles, ...others];
    return { attempts: [...new Set(ordered)], skipped };
  }

  async #attemptWith(file: string, username: string, held: Map<string, Attempt>): Promise<Attempt | string> {
    let text, publicKey;
    try {
      text = readIfPresent(file);
      publicKey = publicKeyIn(text ?? '') ?? publicKeyIn(readIfPresent(`${file}.pub`) ?? '');
    } catch (error) {
      if (error instanceof SshError) return error.reason;
      throw error;
    }
    const inAgent = publicKey && held.get(fingerprint(publicKey));
    if (inAgent) return inAgent;
    if (text === undefined) return `${file} (no such file)`;
    if (publicKey?.subarray(4).toString('latin1').startsWith('sk-')) return `${file} (a FIDO key)`;
    const opening = this.#opened.get(text) ?? this.#open(text, file);
    this.#opened.set(text, opening);
    const key = await opening;
    if (typeof key === 'string') return `${file} (${key})`;
    return { label: file, method: { type: 'publickey', username, key } };
  }

  async #open(text: string, file: string): Promise<ParsedKey | string> {
    let key = parseKey(text);
    if (key instanceof Error && /no passphrase given/i.test(key.message)) {
      const passphrase = await this.#passphrase?.(`Passphrase for ${file}: `);
      if (!passphrase) return 'encrypted: add it to the agent, or pass --ask-passphrase or --passphrase-file';
      key = parseKey(text, passphrase);
      if (key instanceof Error) return 'wrong passphrase';
    }
    if (key instanceof Error) return 'not a key in OpenSSH or traditional PEM format';
    return key.isPrivateKey() ? key : 'a public key whose private half is not in the agent';
  }
}

function parseKey(text: string, passphrase?: string): ParsedKey | Error {
  try {
    const parsed: ParsedKey | ParsedKey[] | Error = ssh2.utils.parseKey(text, passphrase);
    return [parsed].flat()[0] ?? new Error('no key');
  } catch (error) {
    return error as Error;
  }
}

/** From a `.pub` file, or from the unencrypted head of a private key in OpenSSH's format. */
function publicKeyIn(text: string): Buffer | undefined {
  const line = /^(?:ssh|ecdsa|sk)-\S+ (\S+)/.exec(text)?.[1];
  if (line) return Buffer.from(line, 'base64');
  const body = Buffer.from(/BEGIN OPENSSH PRIVATE KEY-+([^-]+)/.exec(text)?.[1] ?? '', 'base64');
  let offset = 'openssh-key-v1\0'.length;
  // The cipher, the key derivation and its options come first, and then the number of keys.
  for (let field = 0; field < 3 && offset + 4 <= body.length; field++)
    offset += 4 + body.readUInt32BE(offset);
  if (offset + 8 > body.length) return undefined;
  return body.subarray(offset + 8, offset + 8 + body.readUInt32BE(offset + 4));
}

export interface Attempt {
  label: string;
  method: AnyAuthMethod;
}

/** ssh2 waits for an agent for ever, and a forwarded one whose connection has hung never answers. */
class TimedAgent extends ssh2.OpenSSHAgent {
  readonly #patienceMs: number;

  constructor(socket: string, patienceMs: number) {
    super(socket);
    this.#patienceMs = patienceMs;
  }

  override getStream(callback: GetStreamCallback): void {
    super.getStream((error, stream?: Duplex) => {
      const timer = stream && setTimeout(() => stream.destroy(), this.#patienceMs);
      stream?.once('close', () => clearTimeout(timer));
      callback(error, stream);
    });
  }
}

/** Offers one of an agent's keys, so that their order is ours to choose. */
class OneKeyAgent extends TimedAgent {
  readonly #key: ParsedKey;

  constructor(socket: string, patienceMs: number, key: ParsedKey) {
    super(socket, patienceMs);
    this.#key = key;
  }

  override getIdentities(callback: IdentityCallback<ParsedKey>): void {
    callback(undefined, [this.#key]);
  }
}

/** By fingerprint. Listing them may take half of the time for a login, which leaves the rest for key files. */
export function agentAttempts(hop: Hop, skipped: string[]): Promise<Map<string, Attempt>> {
  const { agent: socket, user: username, connectTimeoutMs } = hop;
  const attempts = new Map<string, Attempt>();
  if (socket === undefined) return Promise.resolve(attempts);
  return new Promise((resolve) => {
    new TimedAgent(socket, connectTimeoutMs / 2).getIdentities((error, keys = []) => {
      if (error) skipped.push(`the agent at ${socket} (it does not answer)`);
      for (const key of keys as ParsedKey[]) {
        const print = fingerprint(key.getPublicSSH());
        const agent = new OneKeyAgent(socket, connectTimeoutMs, key);
        attempts.set(print, { label: `agent key ${print}`, method: { type: 'agent', username, agent } });
      }
      resolve(attempts);
    });
  });
}
