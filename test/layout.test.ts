import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { CHECKOUT } from './tools/checkout.js';
import { run } from './tools/run.js';
import { tempFolder } from './tools/temp-folder.js';

const uses = (module) => `import { thing } from '${module}';`;

const LAYERS = {
  agent: ['bin', 'simulation', 'admin', 'daemon', 'serve', 'sources', 'clock', 'platform', 'shared'],
  controller: ['cli', 'views', 'targets', 'engine', 'policy', 'shared'],
};

/** Each layer's import of a type from each layer that is above it, or below it. */
const acrossLayers = (isUpward) =>
  Object.entries(LAYERS).flatMap(([program, layers]) =>
    layers.flatMap((layer, index) =>
      (isUpward ? layers.slice(0, index) : layers.slice(index + 1)).map((other) => [
        `${program}/${layer}/part`,
        `import type { Thing } from '../../${other}/thing.js';`,
      ]),
    ),
  );

const FORBIDDEN = [
  ...acrossLayers(true),
  ['native', uses('../agent/shared/time.js')],
  ['crds', uses('../agent/shared/time.js')],
  ['crds', uses('../controller/policy/model/plan.js')],
  ['agent/bin', uses('../../controller/policy/model/plan.js')],
  ['agent/bin', uses('../../native/addon.js')],
  ['agent/bin', uses('../../crds/time-node.js')],
  ['agent/bin', uses('../../test/tools/run.js')],
  ['agent/bin', "await import('yaml');"],
  ['agent/bin', "export * from 'ajv/dist/2020.js';"],
  ...LAYERS.agent.flatMap((layer) =>
    ['@kubernetes/client-node', 'yaml', 'ajv', 'ssh2', 'commander'].map((name) => [
      `agent/${layer}`,
      uses(name),
    ]),
  ),
  ...['shared/config', 'shared/protocol', 'clock', 'sources', 'serve', 'daemon'].flatMap((folder) =>
    ['node:fs', 'fs/promises', 'node:net', 'node:dgram', 'node:timers/promises', '../../native/addon.js'].map(
      (name) => [`agent/${folder}`, uses(name)],
    ),
  ),
  ['agent/sources', 'setTimeout(() => {}, 1);'],
  ['controller/policy', uses('../../native/addon.js')],
  ['controller/engine', uses('../../agent/daemon/daemon.js')],
  ['controller/engine', uses('../../agent/admin/control/server.js')],
  ['controller/engine', uses('../../agent/simulation/world.js')],
  ['controller/targets/local', uses('../../../agent/platform/linux/clock.js')],
  ['controller/cli', uses('../../agent/sources/source-set.js')],
];

const ALLOWED = [
  ...acrossLayers(false),
  ['agent/bin', uses('node:fs')],
  ['agent/platform', uses('../../native/addon.js')],
  ['agent/admin/link', "import type { Thing } from '../../../crds/time-node.js';"],
  ['agent/shared/config', "import { isIP } from 'node:net';"],
  ['controller/policy', uses('yaml')],
  ['controller/policy', uses('../../crds/time-source.js')],
  ...['shared/config/render', 'shared/time', 'admin/control/client'].map((name) => [
    'controller/policy',
    uses(`../../agent/${name}.js`),
  ]),
  ['controller/cli', uses('../../agent/simulation/world.js')],
  ['test', uses('../native/addon.js')],
];

/** Lints each case as a file of its own under the project's rules, and returns those that break the layout. */
async function refusedAmong(cases) {
  const project = tempFolder();
  copyFileSync(join(CHECKOUT, '.oxlintrc.json'), join(project, '.oxlintrc.json'));
  const paths = cases.map(([folder, code], index) => {
    const path = join(folder, `case-${index}.ts`);
    mkdirSync(dirname(join(project, path)), { recursive: true });
    writeFileSync(join(project, path), `${code}\n`);
    return path;
  });
  const { stdout } = await run([join(CHECKOUT, 'node_modules/.bin/oxlint'), '--format=json'], {
    cwd: project,
  });
  const report = JSON.parse(stdout);
  expect(report.number_of_files).toBe(cases.length);
  const refused = report.diagnostics.filter(({ code }) => code.includes('no-restricted-'));
  return cases.filter((_, index) => refused.some(({ filename }) => filename === paths[index]));
}

test('the linter refuses every import that crosses the layout', async () => {
  expect(await refusedAmong(FORBIDDEN)).toEqual(FORBIDDEN);
});

test('the linter allows the imports that the layout provides for', async () => {
  expect(await refusedAmong(ALLOWED)).toEqual([]);
});

const SOURCES = ['agent', 'controller', 'crds', 'native'].flatMap((folder) =>
  readdirSync(join(CHECKOUT, folder), { recursive: true })
    .filter((path) => /(?<!\.test|\.fixture)\.ts$/.test(path))
    .map((path) => ({ path: join(folder, path), text: readFileSync(join(CHECKOUT, folder, path), 'utf8') })),
);

test('no folder lies on a circle of imports', () => {
  const used = new Map(SOURCES.map(({ path }) => [dirname(path), new Set()]));
  for (const { path, text } of SOURCES) {
    for (const [, module] of text.matchAll(/(?:from |import\()'(\.[^']+)'/g))
      used.get(dirname(path)).add(dirname(join(dirname(path), module)));
  }
  const onCircles = [...used].filter(([folder, direct]) => {
    const reached = new Set([...direct].filter((other) => other !== folder));
    for (const other of reached) for (const next of used.get(other)) reached.add(next);
    return reached.has(folder);
  });
  expect(onCircles.map(([folder]) => folder)).toEqual([]);
});

test('no two exported types have one name', () => {
  const names = SOURCES.flatMap(
    ({ text }) => text.match(/(?<=^export (?:abstract )?(?:class|interface|type) )\w+/gm) ?? [],
  );
  expect(names.length).toBeGreaterThan(500);
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});
