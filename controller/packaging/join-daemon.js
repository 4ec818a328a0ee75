// Joins the compiled daemon's modules into DIST/daemon/: `node join-daemon.js DIST`.
// Node loads a few CommonJS files in half the time of some 300 ES modules, and keeps less in memory for them.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { build } from 'rolldown';

const LIBRARY_FOLDER = /^.*\/node_modules\/(@[^/]+\/)?[^/]+/;

/** What the daemon imports on demand stays a file of its own. Names and lines are kept, for stack traces. */
async function joinModules(dist) {
  const { output } = await build({
    cwd: dist,
    input: { timefleetd: './agent/bin/main.js' },
    platform: 'node',
    write: false,
    // An import that does not resolve is only a warning, and would fail on some host.
    onLog: (level, log, handle) => handle(level === 'warn' ? 'error' : level, log),
    output: {
      format: 'cjs',
      strict: true,
      // V8 keeps the text of each script in memory.
      comments: false,
      dynamicImportInCjs: false,
      entryFileNames: '[name].cjs',
      chunkFileNames: ({ facadeModuleId: module }) =>
        module ? `${basename(dirname(module))}-[name].cjs` : 'shared-[name].cjs',
    },
  });
  return output;
}

function licencesOf(modules) {
  const libraries = new Set(modules.flatMap((module) => LIBRARY_FOLDER.exec(module)?.[0] ?? []));
  const texts = [...libraries].map((folder) => {
    const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
    if (!file) throw new Error(`The daemon cannot carry ${folder}, which has no licence file`);
    return `${folder.split('/node_modules/').at(-1)}\n\n${readFileSync(join(folder, file), 'utf8')}`;
  });
  return texts.toSorted().join('\n\n');
}

/** Daemons may be starting from the folder, so files change by rename, and only if they differ. */
function replaceContent(folder, files) {
  mkdirSync(folder, { recursive: true });
  for (const [name, text] of files) {
    const path = join(folder, name);
    if (existsSync(path) && readFileSync(path, 'utf8') === text) continue;
    const draft = `${folder}.${process.pid}.tmp`;
    writeFileSync(draft, text, { mode: text.startsWith('#!') ? 0o777 : 0o666 });
    renameSync(draft, path);
  }
  for (const name of readdirSync(folder)) if (!files.has(name)) rmSync(join(folder, name), { force: true });
}

if (process.argv.length !== 3) throw new Error('Usage: node join-daemon.js DIST');
const dist = resolve(process.argv[2]);
const chunks = await joinModules(dist);
const files = new Map(chunks.map(({ fileName, code }) => [fileName, code]));
files.set('LICENSES.txt', licencesOf(chunks.flatMap(({ moduleIds }) => moduleIds)));
replaceContent(join(dist, 'daemon'), files);
