import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fetchNode, fetchPackage } from '../../controller/targets/ssh/bundle/node-runtime.js';
import { CHECKOUT } from '../tools/checkout.js';
import { cleanUp } from '../tools/clean-up.js';
import { createNamespace } from '../tools/namespace.js';
import { type Command, outputOf, run, withoutClockRights } from '../tools/run.js';
import { tempFolder } from '../tools/temp-folder.js';

const OLDEST_NODE = '20.19.0';
const PATIENCE = { timeoutMs: 800_000 };

/** For cases that must compile nothing. */
export const NO_COMPILER = 'no-such-compiler';
/** Spares a case the minutes of a compile that another case makes for real. */
export const REPLAY_COMPILER = join(import.meta.dirname, 'replay-compiler.sh');

export type NodeMajor = 20 | 24;

/** What `npm pack` makes of the checkout, and the paths in it. */
export async function pack(folder: string) {
  const command: Command = ['npm', 'pack', '--json', '--pack-destination', folder];
  const [{ filename, files }] = JSON.parse(await outputOf(command, { cwd: CHECKOUT, ...PATIENCE }));
  return { tarball: join(folder, filename), paths: files.map(({ path }) => path) as string[] };
}

/** The URL of a new repository with the checkout's files, committed or not. */
export async function gitUrl() {
  const cwd = tempFolder();
  const listing = await outputOf(['git', 'ls-files', '-zco', '--exclude-standard'], { cwd: CHECKOUT });
  for (const path of listing.split('\0')) {
    if (path && existsSync(join(CHECKOUT, path))) cpSync(join(CHECKOUT, path), join(cwd, path));
  }
  const git = (...args: string[]) =>
    outputOf(['git', '-c', 'user.name=test', '-c', 'user.email=test@example.net', ...args], { cwd });
  await git('init');
  await git('add', '.');
  await git('commit', '--no-gpg-sign', '--message', 'Test');
  return `git+file://${cwd}`;
}

/** A user's machine: a folder outside the checkout, and a choice of Node and of compiler. */
export class Installation {
  readonly folder = tempFolder();
  readonly root: string;
  private readonly bin: string;

  constructor(
    private readonly location: 'global' | 'project',
    public compiler: string,
  ) {
    this.root = join(this.folder, location === 'global' ? 'lib' : '', 'node_modules/timefleet');
    this.bin = join(this.folder, location === 'global' ? 'bin' : 'node_modules/.bin');
    writeFileSync(join(this.folder, 'package.json'), '{}');
  }

  async install(node: NodeMajor, spec: string, scripts: 'allowed' | 'ignored') {
    const flags = [
      ...(this.location === 'global' ? ['--global', `--prefix=${this.folder}`] : []),
      '--prefer-offline',
      '--no-audit',
      '--no-fund',
    ];
    await outputOf(
      ['npm', 'install', ...flags, ...(scripts === 'ignored' ? ['--ignore-scripts'] : []), spec],
      await this.on(node),
    );
  }

  async run(node: NodeMajor, program: string, ...args: string[]) {
    return run([join(this.bin, program), ...args], await this.on(node));
  }

  /** `timefleet up`, in a network namespace, as the example's addresses are fixed. */
  async up(node: NodeMajor) {
    const namespace = await createNamespace();
    cleanUp(namespace.close);
    const command: Command = [join(this.bin, 'timefleet'), 'up', '--once', '--json'];
    return run(namespace.inside(withoutClockRights(command)), await this.on(node));
  }

  private async on(node: NodeMajor) {
    const runtime = await (node === 24
      ? fetchNode(process.arch)
      : fetchPackage(`node-linux-${process.arch}`, OLDEST_NODE));
    const env = {
      // `npm run` describes the checkout in these, and puts its programs on the path.
      ...Object.fromEntries(
        Object.keys(process.env)
          .filter((name) => /^npm_(package_|lifecycle_|config_(local_)?prefix)/.test(name))
          .map((name) => [name, undefined]),
      ),
      PATH: [
        join(runtime, 'bin'),
        ...process.env.PATH.split(':').filter((path) => !path.startsWith(CHECKOUT)),
      ].join(':'),
      NODE_PATH: undefined,
      CXX: this.compiler,
      TMPDIR: this.folder,
    };
    return { cwd: this.folder, env, ...PATIENCE };
  }
}
