import { jsonVersion, openStoredJson, refuseLaterFormat } from '../../platform/later-format.js';
import type { Files } from '../../platform/platform.js';
import type { Config } from '../../shared/config/model/model.js';
import { describeError, type Log } from '../../shared/log.js';
import type { Revision } from '../../shared/node/revision.js';
import type { ReadableFiles } from '../../sources/keys/credentials.js';
import { configOf } from './deliveries.js';

const FORMAT = 1;
const FILE_NAME = /^[A-Za-z0-9][\w.-]{0,127}$/;

/** Why a revision's files cannot be stored, or undefined if they can. */
export function checkFileNames({ files, secrets }: Revision): string | undefined {
  const bad = [...Object.keys(files), ...Object.keys(secrets)].find((name) => !FILE_NAME.test(name));
  return bad === undefined ? undefined : `${JSON.stringify(bad)} is not a plain file name`;
}

/**
 * The last good revision, on disk. One file holds all of it, so that a crash leaves the old or the new
 * one whole. The config and the `files` folder beside it are only copies, and are written again at start.
 */
export class RevisionStore {
  readonly path: string;

  constructor(
    private readonly files: Files,
    private readonly directory: string,
  ) {
    this.path = `${directory}/revision.json`;
  }

  /** Throws if there is a file that cannot be used. */
  load(): Revision | undefined {
    const content = this.files.read(this.path);
    if (!content) return undefined;
    const stored = openStoredJson(content, FORMAT);
    if (typeof stored === 'string') throw new Error(`it ${stored}`);
    const { revision } = stored;
    if (!isRevision(revision) || checkFileNames(revision)) throw new Error('it is damaged');
    return revision;
  }

  save(revision: Revision): void {
    this.refuseLaterFormat();
    this.files.write(this.path, `${JSON.stringify({ format: FORMAT, revision }, undefined, 2)}\n`, 0o600);
  }

  /** The disk as `unpack` would leave it. */
  preview(revision: Revision): ReadableFiles {
    return withRevision(this.files, `${this.directory}/files`, revision);
  }

  /** Writes the copies, and removes files of other revisions. */
  unpack(revision: Revision): void {
    this.refuseLaterFormat();
    const folder = `${this.directory}/files`;
    this.files.makeDirectory(folder, 0o700);
    this.put(`${this.directory}/chrony.conf`, revision.config, 0o644);
    for (const [name, text] of Object.entries(revision.files)) this.put(`${folder}/${name}`, text, 0o644);
    for (const [name, text] of Object.entries(revision.secrets)) this.put(`${folder}/${name}`, text, 0o600);
    for (const name of this.files.list(folder) ?? []) {
      const isOurs = Object.hasOwn(revision.files, name) || Object.hasOwn(revision.secrets, name);
      if (!isOurs) this.files.remove(`${folder}/${name}`);
    }
  }

  private refuseLaterFormat(): void {
    refuseLaterFormat(this.files, this.path, jsonVersion('format'), FORMAT);
  }

  /** Leaving equal files alone lets a node boot on a full disk. */
  private put(path: string, text: string, mode: number): void {
    const present = this.files.read(path);
    if (!present || !Buffer.from(text).equals(present)) this.files.write(path, text, mode);
  }
}

function isRevision(value: unknown): value is Revision {
  const { id, config, files, secrets } = (value ?? {}) as Partial<Record<keyof Revision, unknown>>;
  return typeof id === 'string' && typeof config === 'string' && areTexts(files) && areTexts(secrets);
}

function areTexts(value: unknown): boolean {
  return (
    typeof value === 'object' &&
    value !== null &&
    Object.values(value).every((text) => typeof text === 'string')
  );
}

/** The disk as it would be with `revision` unpacked into `folder`, for trying it without writing anything. */
export function withRevision(disk: ReadableFiles, folder: string, revision: Revision): ReadableFiles {
  const contents = new Map(Object.entries({ ...revision.files, ...revision.secrets }));
  return {
    read(path) {
      if (!path.startsWith(`${folder}/`)) return disk.read(path);
      const text = contents.get(path.slice(folder.length + 1));
      return text === undefined ? undefined : Buffer.from(text);
    },
    list: (path) => (path === folder ? [...contents.keys()].toSorted() : disk.list(path)),
  };
}

export interface BootRevision {
  stored?: { revision: Revision; config: Config };
  /** Why the stored revision does not run, or runs without its files. */
  problem?: string | undefined;
}

/** A damaged revision must not keep the node from starting, or no controller could mend it. */
export function restoreRevision(store: RevisionStore, log: Log): BootRevision {
  try {
    const revision = store.load();
    if (!revision) return {};
    const config = configOf(revision);
    log.info(`Running revision ${revision.id}`);
    return { stored: { revision, config }, problem: unpackAtStart(store, revision, log) };
  } catch (error) {
    const problem = `Could not run the revision in ${store.path}: ${describeError(error)}`;
    log.error(problem);
    return { problem };
  }
}

/** Most of a revision runs without its copies. */
function unpackAtStart(store: RevisionStore, revision: Revision, log: Log): string | undefined {
  try {
    store.unpack(revision);
    return undefined;
  } catch (error) {
    const problem = `Could not write the files of revision ${revision.id}: ${describeError(error)}`;
    log.error(problem);
    return problem;
  }
}
