import { dirname, join } from 'node:path';
import { AEADS } from '../../platform/crypto.js';
import type { CookieKey } from '../../platform/key-exchange.js';
import { magicVersion, refuseLaterFormat } from '../../platform/later-format.js';
import type { Platform, Random } from '../../platform/platform.js';
import { describeError, type Log } from '../../shared/log.js';
import type { Seconds } from '../../shared/time.js';
import { parseNtskeys, renderNtskeys, type Ring, RING_SIZE } from './ntskeys.js';
import type { RingSource } from './ring-source.js';

/** The age is saved this often, so that a server that never exits cleanly still comes to rotate. */
const SAVE_INTERVAL: Seconds = 3600;

/** Cookie keys that this server makes and rotates itself, and keeps in `ntskeys` if it has a directory. */
export class OwnRing implements RingSource {
  ring: Ring;
  problem: string | undefined;
  #rotatedAt: Seconds;
  #saveAt: Seconds = -Infinity;
  #interval: Seconds = Infinity;
  #path: string | undefined;
  /** The file as it was last read or written. */
  #known: Buffer | undefined;

  constructor(
    private readonly platform: Platform,
    private readonly log: Log,
  ) {
    const keys: CookieKey[] = [];
    while (keys.length < RING_SIZE) keys.push(keyAfter(keys.at(-1), platform.random));
    this.ring = { keys, age: 0 };
    this.#rotatedAt = platform.timers.elapsed();
  }

  /** Writes nothing: the daemon may still be root, and its user could not read what root leaves. */
  configure(interval: Seconds, directory: string | undefined, name: string = 'ntskeys'): void {
    const file = directory === undefined ? undefined : join(directory, name);
    this.#interval = interval;
    if (file !== this.#path) this.#known = undefined;
    this.#path = file;
    this.#withFile((path) => void this.#takeUp(path));
  }

  /** Takes up a file that someone else has changed, rotates when that is due, and saves. */
  refresh(): void {
    this.#withFile((path) => void this.#takeUp(path));
    const now = this.platform.timers.elapsed();
    if (now - this.#rotatedAt >= this.#interval) {
      const { keys } = this.ring;
      this.ring = { keys: [...keys.slice(1), keyAfter(keys.at(-1), this.platform.random)], age: 0 };
      this.#rotatedAt = now;
      this.#saveAt = -Infinity;
    }
    if (now >= this.#saveAt) this.save();
  }

  /** A file that cannot be read, or cannot be set aside, is left alone. */
  save(): void {
    this.#withFile((path, directory) => {
      const { files, timers } = this.platform;
      const damage = this.#takeUp(path);
      if (damage) this.#setAside(path, damage);
      const text = renderNtskeys({ ...this.ring, age: timers.elapsed() - this.#rotatedAt });
      files.makeDirectory(directory, 0o700);
      files.write(path, text, 0o600);
      this.#known = Buffer.from(text);
      this.#saveAt = timers.elapsed() + SAVE_INTERVAL;
    });
  }

  #withFile(action: (path: string, directory: string) => void): void {
    const path = this.#path;
    try {
      if (path !== undefined) action(path, dirname(path));
      this.problem = undefined;
    } catch (error) {
      this.problem = `The cookie keys will not survive a restart, as ${path} cannot be kept: ${describeError(error)}`;
    }
  }

  #takeUp(path: string): Damage | undefined {
    const content = this.platform.files.read(path);
    if (content && this.#known?.equals(content)) return undefined;
    this.#saveAt = -Infinity;
    if (!content) return undefined;
    try {
      this.ring = parseNtskeys(content, path);
    } catch (error) {
      refuseLaterFormat(this.platform.files, path, magicVersion('NKS'), 1);
      return { content, cause: describeError(error) };
    }
    this.#known = Buffer.from(content);
    this.#rotatedAt = this.platform.timers.elapsed() - this.ring.age;
    this.#saveAt = this.platform.timers.elapsed() + SAVE_INTERVAL;
    return undefined;
  }

  #setAside(path: string, { content, cause }: Damage): void {
    const { files } = this.platform;
    for (let number = 1; ; number++) {
      const copy = `${path}.damaged.${number}`;
      const present = files.read(copy);
      if (present && Buffer.from(present).equals(content)) return;
      if (present) continue;
      files.write(copy, content, 0o600);
      return this.log.warn(`${cause}. It is kept as ${copy}, and replaced with the keys in use`);
    }
  }
}

interface Damage {
  content: Uint8Array;
  cause: string;
}

/** The AEAD carries over: a key that makes longer cookies could not renew those of the keys before it. */
function keyAfter(previous: CookieKey | undefined, random: Random): CookieKey {
  const aead = previous?.aead ?? 15;
  const bits = Buffer.from(random.bytes(4)).readUInt32BE();
  const id = previous ? bits - (bits % RING_SIZE) + ((previous.id + 1) % RING_SIZE) : bits;
  return { id, aead, secret: random.bytes(AEADS[aead].keyLength) };
}
