// Builds the Dockerfile with no image registry and no container engine: `npm run image -- FILE.tar`.
import { execFileSync, spawnSync } from 'node:child_process';
import {
  accessSync,
  constants,
  copyFileSync,
  existsSync,
  mkdtempSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { baseFileSystem } from './base-image.js';

const checkout = join(import.meta.dirname, '../..');
const TAG = 'localhost/timefleet:dev';
const BASE_TAG = 'localhost/timefleet-base';

function chooseOutput(args) {
  if (args.length !== 1 || args[0].startsWith('-')) throw new Error('Usage: npm run image -- FILE.tar');
  // npm runs scripts in the checkout, wherever it was called from.
  const output = resolve(process.env.INIT_CWD ?? '.', args[0]);
  if (existsSync(output) && !statSync(output).isFile()) throw new Error(`${output} is not a regular file.`);
  try {
    accessSync(`${dirname(output)}/`, constants.W_OK);
  } catch (error) {
    throw new Error(`Cannot write in ${dirname(output)}: ${error.code}.`, { cause: error });
  }
  return output;
}

function checkMachine() {
  const missing = ['buildah', 'mmdebstrap'].filter((program) => spawnSync(program, ['--version']).error);
  const needs = [
    missing.length > 0 && `${missing.join(' and ')} (apt-get install ${missing.join(' ')})`,
    process.getuid() !== 0 && 'root',
  ].filter(Boolean);
  if (needs.length > 0) {
    throw new Error(
      `This needs ${needs.join(', and ')}. With Docker and a registry, use \`docker build .\` instead.`,
    );
  }
}

/** Lets npm in the build reach its registry as this machine's does. None of it stays in the image. */
function npmSettings() {
  const setting = (name) => execFileSync('npm', ['config', 'get', name], { encoding: 'utf8' }).trim();
  const authorities = [setting('cafile'), process.env.NODE_EXTRA_CA_CERTS].find(
    (path) => path && existsSync(path),
  );
  return { registry: setting('registry'), cache: setting('cache'), authorities };
}

function npmVolumes(work) {
  const { registry, cache, authorities } = npmSettings();
  const npmrc = join(work, 'npmrc');
  writeFileSync(
    npmrc,
    `registry=${registry}\nupdate-notifier=false\n${authorities ? 'cafile=/root/authorities.pem\n' : ''}`,
  );
  return [
    `${npmrc}:/root/.npmrc:ro`,
    existsSync(cache) && `${cache}:/root/.npm`,
    authorities && `${authorities}:/root/authorities.pem:ro`,
  ]
    .filter(Boolean)
    .map((volume) => `--volume=${volume}`);
}

async function build(work, output) {
  const storage = ['--storage-driver=vfs', `--root=${work}/root`, `--runroot=${work}/run`];
  const buildah = (...args) =>
    execFileSync('buildah', [...storage, ...args], { cwd: checkout, stdio: ['ignore', 2, 2] });
  const base = await baseFileSystem();
  buildah('from', '--name=base', 'scratch');
  buildah('add', '--quiet', 'base', base, '/');
  buildah('config', '--env=PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin', 'base');
  buildah('commit', '--quiet', '--rm', 'base', BASE_TAG);
  const flags = ['--isolation=chroot', '--pull-never', '--format=docker', `--build-arg=BASE=${BASE_TAG}`];
  buildah('build', ...flags, ...npmVolumes(work), `--tag=${TAG}`, '.');
  // The destination's syntax has no room for a colon in a path, and the user's may have one.
  buildah('push', '--quiet', TAG, `docker-archive:${work}/image.tar:${TAG}`);
  const partial = `${output}.${process.pid}.tmp`;
  try {
    copyFileSync(join(work, 'image.tar'), partial);
    renameSync(partial, output);
  } finally {
    rmSync(partial, { force: true });
  }
}

// Ctrl-C ends the program that is running, whose failure then leads to the clean-up below.
process.on('SIGINT', () => {});

let work;
try {
  const output = chooseOutput(process.argv.slice(2));
  checkMachine();
  work = mkdtempSync(join(tmpdir(), 'timefleet-image-'));
  await build(work, output);
  console.error(`Wrote ${TAG} to ${output} (${Math.round(statSync(output).size / 1e6)} MB)`);
} catch (error) {
  console.error(`Cannot build the image. ${error.message}`);
  process.exitCode = 1;
} finally {
  if (work) rmSync(work, { recursive: true, force: true });
}
