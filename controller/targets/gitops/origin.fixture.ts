import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { tempFolder } from '../../../test/tools/temp-folder.js';

/** A real repository on the branch `main`. */
export function createOrigin() {
  const folder = tempFolder();
  const env = { ...process.env, GIT_CONFIG_GLOBAL: '/dev/null' };
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid'];
  const git = (...args) =>
    execFileSync('git', [...identity, ...args], { cwd: folder, env, encoding: 'utf8', stdio: 'pipe' }).trim();
  git('init', '--initial-branch=main');

  /** A file whose text is null is removed. Returns the commit's id. */
  function commit(files = {}) {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      if (text === null) rmSync(join(folder, name));
      else writeFileSync(join(folder, name), text);
    }
    git('add', '--all');
    git('commit', '--allow-empty', '--message', 'Change');
    return git('rev-parse', 'HEAD');
  }

  return { folder, git, commit };
}

export function resourceText(kind, name, spec) {
  return JSON.stringify({ apiVersion: 'timefleet.dev/v1alpha1', kind, metadata: { name }, spec });
}
