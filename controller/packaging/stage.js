// Lays out a built checkout as all that the two commands need besides Node: `node stage.js NEW_FOLDER`.
// The result can be moved, and is never written to.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';

const checkout = join(import.meta.dirname, '../..');
const CONTENT = ['LICENSE', 'dist', 'package-lock.json', 'package.json', 'playbooks/units', 'prebuilds'];
const COMMANDS = { timefleet: 'dist/controller/cli/main.js', timefleetd: 'dist/daemon/timefleetd.cjs' };
// Types and source maps are most of what the libraries weigh.
const NEVER_LOADED = /\.(d\.[cm]?ts|[cm]?[jt]s\.map|tsbuildinfo)$/;

export function stage(folder) {
  const missing = CONTENT.filter((name) => !existsSync(join(checkout, name)));
  if (missing.length > 0)
    throw new Error(`There is no ${missing.join(' or ')}. Run \`npm run build\` first.`);
  if (existsSync(folder)) throw new Error(`${folder} exists already.`);
  mkdirSync(join(folder, 'bin'), { recursive: true });
  for (const name of CONTENT) cpSync(join(checkout, name), join(folder, name), { recursive: true });

  // The optional packages and the install scripts only speed up ssh2, and would need a compiler.
  const flags = '--omit=dev --omit=optional --ignore-scripts --prefer-offline --no-audit --no-fund';
  execFileSync('npm', ['ci', ...flags.split(' ')], { cwd: folder, stdio: ['ignore', 2, 2] });
  for (const path of readdirSync(folder, { recursive: true })) {
    if (NEVER_LOADED.test(path)) rmSync(join(folder, path), { recursive: true, force: true });
  }

  for (const [command, script] of Object.entries(COMMANDS)) {
    chmodSync(join(folder, script), 0o755);
    symlinkSync(join('..', script), join(folder, 'bin', command));
  }
}

if (process.argv[1] === import.meta.filename) {
  if (process.argv.length !== 3) throw new Error('Usage: node stage.js NEW_FOLDER');
  stage(resolve(process.argv[2]));
}
