import {
  type BigIntStats,
  closeSync,
  fstatSync,
  mkdirSync,
  openSync,
  readSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { entriesFor, type KnownHost, knownHostsLine, parseKnownHosts } from './known-hosts.js';
import { readIfPresent } from './local-files.js';

/** One known_hosts file, which is parsed again only after someone else has changed it. */
export class KnownHostsFile {
  readonly #path: string;
  #read: { stamp: string | undefined; index: KnownHostsIndex; lines: number } | undefined;

  constructor(path: string) {
    this.#path = path;
  }

  get index(): KnownHostsIndex {
    const stamp = stampAt(this.#path);
    if (stamp === undefined || this.#read?.stamp !== stamp) {
      const text = readIfPresent(this.#path) ?? '';
      const lines = text.split('\n').length - Number(text === '' || text.endsWith('\n'));
      this.#read = { stamp, index: new KnownHostsIndex(parseKnownHosts(text, this.#path)), lines };
    }
    return this.#read.index;
  }

  /** One appending write: a rename would lose what ssh adds meanwhile, and would replace a link. */
  append(name: string, key: Buffer, hash: boolean): void {
    mkdirSync(dirname(this.#path), { recursive: true, mode: 0o700 });
    const descriptor = openSync(this.#path, 'a+', 0o600);
    try {
      const before = fstatSync(descriptor, { bigint: true });
      if (bytesAt(descriptor, 0, 4).includes(0)) throw new Error('it is not in UTF-8');
      const isEnded = before.size === 0n || bytesAt(descriptor, Number(before.size) - 1, 1)[0] === 0x0a;
      const text = `${isEnded ? '' : '\n'}${knownHostsLine(name, key, hash)}`;
      writeFileSync(descriptor, text);
      const after = fstatSync(descriptor, { bigint: true });
      const read = this.#read;
      if (read?.stamp !== stampOf(before) || Number(after.size - before.size) !== Buffer.byteLength(text))
        return;
      read.stamp = stampOf(after);
      read.index.add({ place: `${this.#path}:${++read.lines}`, marker: undefined, hosts: name, key });
    } finally {
      closeSync(descriptor);
    }
  }
}

function stampOf({ ino, size, ctimeNs }: BigIntStats): string {
  return `${ino} ${size} ${ctimeNs}`;
}

function stampAt(path: string): string | undefined {
  try {
    return stampOf(statSync(path, { bigint: true }));
  } catch {
    return undefined;
  }
}

function bytesAt(descriptor: number, position: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, length, position));
}

/**
 * Finds a host's lines without going through a whole file. Plain names are looked up. Each hashed name has a salt of
 * its own and can only be tried, so those lines are also kept by their key: a host that is on file shows which to try.
 */
export class KnownHostsIndex {
  readonly revoked: KnownHost[] = [];
  readonly #order = new Map<KnownHost, number>();
  readonly #byName = new Map<string, KnownHost[]>();
  /** Lines with wildcards, and hashed ones that could speak against a key that is on file. */
  readonly #triedForAll: KnownHost[] = [];
  readonly #hashed: KnownHost[] = [];
  readonly #hashedByKey = new Map<string, KnownHost[]>();
  readonly #hashedByName = new Map<string, KnownHost[]>();

  constructor(entries: readonly KnownHost[]) {
    for (const entry of entries) this.add(entry);
  }

  get hashedLines(): number {
    return this.#hashed.length;
  }

  add(entry: KnownHost): void {
    const { hosts, marker, key } = entry;
    this.#order.set(entry, this.#order.size);
    if (marker === '@revoked') this.revoked.push(entry);
    if (hosts.startsWith('|') && marker === undefined) {
      this.#hashed.push(entry);
      this.#hashedByName.clear();
      if (key) file(this.#hashedByKey, key.toString('latin1'), entry);
    } else if (/^\||[*?]/.test(hosts)) this.#triedForAll.push(entry);
    else for (const name of new Set(hosts.toLowerCase().split(','))) file(this.#byName, name, entry);
  }

  /** All the lines of `name`, in the file's order. */
  all(name: string): KnownHost[] {
    const hashed = this.#hashedByName.get(name) ?? entriesFor(this.#hashed, name);
    this.#hashedByName.set(name, hashed);
    return this.#matching(name, hashed);
  }

  /** The same, but of the hashed lines only those that have `key`. They are enough to tell that it is known. */
  atHand(name: string, key?: Buffer): KnownHost[] {
    return this.#matching(name, (key && this.#hashedByKey.get(key.toString('latin1'))) ?? []);
  }

  #matching(name: string, hashed: KnownHost[]): KnownHost[] {
    const candidates = [...(this.#byName.get(name) ?? []), ...this.#triedForAll, ...hashed];
    const rank = (entry: KnownHost): number => this.#order.get(entry) ?? 0;
    return entriesFor(candidates, name).toSorted((a, b) => rank(a) - rank(b));
  }
}

function file(shelves: Map<string, KnownHost[]>, label: string, entry: KnownHost): void {
  const shelf = shelves.get(label);
  if (shelf) shelf.push(entry);
  else shelves.set(label, [entry]);
}
