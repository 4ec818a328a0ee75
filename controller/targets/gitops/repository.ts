import { mkdir, readdir, realpath, rm, symlink, writeFile } from 'node:fs/promises';
import { basename, join, sep } from 'node:path';
import { describeError } from '../../../agent/shared/log.js';
import { git } from './git.js';
import { type PolicyOrigin, redact } from './origin.js';

const FETCHED = 'refs/timefleet/fetched';
const APPLIED = 'refs/timefleet/applied';
/** Files come out as they were committed: a repository's .gitattributes cannot have a filter run. */
const ATTRIBUTES = '* -filter -text -ident -working-tree-encoding\n';

/** The files of one commit. */
export interface Checkout {
  commit: string;
  folder: string;
  /** Submodules, and links that do not lead to a part of the commit. Reading one fails. */
  blocked: string[];
}

/** A bare copy of the origin in the state directory, with checkouts beside it. */
export class Repository {
  private readonly gitDirectory: string;
  private readonly checkouts = new Map<string, Checkout>();

  constructor(
    private readonly directory: string,
    private readonly origin: PolicyOrigin,
    private readonly signal: AbortSignal,
  ) {
    this.gitDirectory = join(directory, 'repository.git');
  }

  /** Only one process has the directory, so any lock or checkout in it was left by a killed one. */
  async open(): Promise<void> {
    await rm(join(this.directory, 'checkouts'), { recursive: true, force: true });
    await mkdir(join(this.gitDirectory, 'info'), { recursive: true });
    for (const name of await readdir(this.gitDirectory, { recursive: true })) {
      if (name.endsWith('.lock')) await rm(join(this.gitDirectory, name));
    }
    await this.git(['init', '--quiet', '--bare', '--template=']);
    await writeFile(join(this.gitDirectory, 'info/attributes'), ATTRIBUTES);
  }

  /** The commit that the ref names now, also after a force-push. */
  async fetch(): Promise<string> {
    const { url, ref } = this.origin;
    // Through the environment, the URL is neither stored nor on a command line of ours.
    const remote = '--config-env=remote.origin.url=TIMEFLEET_GIT_URL';
    const args = [
      remote,
      'fetch',
      '--quiet',
      '--no-tags',
      '--no-write-fetch-head',
      'origin',
      `+${ref}:${FETCHED}`,
    ];
    await this.git(args, { TIMEFLEET_GIT_URL: url });
    return (await this.git(['rev-parse', '--verify', `${FETCHED}^{commit}`])).trim();
  }

  /** Keeps a commit from being collected once the origin has dropped it. */
  async keep(commit: string): Promise<void> {
    await this.git(['update-ref', APPLIED, commit]);
  }

  async checkout(commit: string): Promise<Checkout> {
    const known = this.checkouts.get(commit);
    if (known) return known;
    const path = join(this.directory, 'checkouts', commit);
    for (const stale of [path, join(this.gitDirectory, 'index')])
      await rm(stale, { recursive: true, force: true });
    await mkdir(path, { recursive: true });
    const folder = await realpath(path);
    await this.git([`--work-tree=${folder}`, 'read-tree', '--reset', '-u', '--no-sparse-checkout', commit]);
    const entries = (await this.git(['ls-tree', '-r', '-z', '--full-tree', commit])).split('\0');
    const blocked: string[] = [];
    for (const entry of entries.filter((each) => /^1[26]0000 /.test(each))) {
      const name = entry.slice(entry.indexOf('\t') + 1);
      if (entry.startsWith('16') || !(await leadsInside(folder, name))) blocked.push(name);
    }
    for (const name of blocked) await block(join(folder, name));
    const checkout = { commit, folder, blocked };
    this.checkouts.set(commit, checkout);
    return checkout;
  }

  async dropCheckoutsBut(wanted: (string | null)[]): Promise<void> {
    for (const { commit, folder } of this.checkouts.values()) {
      if (wanted.includes(commit)) continue;
      this.checkouts.delete(commit);
      await rm(folder, { recursive: true, force: true });
    }
  }

  private async git(args: string[], env: NodeJS.ProcessEnv = {}): Promise<string> {
    const { signal, origin, gitDirectory } = this;
    const result = await git([`--git-dir=${gitDirectory}`, ...args], { signal, env }).catch(
      (error: unknown) => new Error(redact(describeError(error), origin.url)),
    );
    if (result instanceof Error) throw result;
    return result;
  }
}

async function leadsInside(folder: string, name: string): Promise<boolean> {
  const target = await realpath(join(folder, name)).catch(() => '');
  return (target + sep).startsWith(folder + sep);
}

/** A link to itself fails whoever reads it. A removed file would silently drop a part of the policy. */
async function block(path: string): Promise<void> {
  await rm(path, { recursive: true, force: true });
  await symlink(basename(path), path);
}
