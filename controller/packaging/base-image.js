// A stand-in for the public Node image, made without an image registry: Debian with apt, Node and npm.
import { execFileSync } from 'node:child_process';
import { basename, join } from 'node:path';
import { cached } from '../../dist/controller/targets/ssh/bundle/cache.js';
import { fetchNode, fetchPackage } from '../../dist/controller/targets/ssh/bundle/node-runtime.js';

const NPM_VERSION = '11.6.2';
const LEFT_OUT = ['/usr/share/doc/*', '/usr/share/info/*', '/usr/share/locale/*', '/usr/share/man/*'];

const FLAGS = [
  '--quiet',
  '--variant=apt',
  '--include=tzdata',
  // Otherwise usrmerge does this, and brings all of Perl.
  '--hook-dir=/usr/share/mmdebstrap/hooks/merged-usr',
  ...LEFT_OUT.map((pattern) => `--dpkgopt=path-exclude=${pattern}`),
  '--dpkgopt=path-include=/usr/share/doc/*/copyright',
  ...[
    'mkdir -p "$1/usr/local/include" "$1/usr/local/lib/node_modules"',
    'cp "$NODE_FOLDER/bin/node" "$1/usr/local/bin/"',
    'cp -r "$NODE_FOLDER/include/node" "$1/usr/local/include/"',
    `find "$1/usr/local/include/node/openssl/archs" -mindepth 1 -maxdepth 1 ! -name "linux-$(uname -m)" -exec rm -r {} +`,
    'cp "$NODE_FOLDER/LICENSE" "$1/usr/local/"',
    'cp -r "$NPM_FOLDER" "$1/usr/local/lib/node_modules/npm"',
    'ln -s ../lib/node_modules/npm/bin/npm-cli.js "$1/usr/local/bin/npm"',
    // mmdebstrap copies these from the machine that it runs on.
    'truncate --size 0 "$1/etc/hostname" "$1/etc/resolv.conf"',
  ].map((hook) => `--customize-hook=${hook}`),
  'bookworm',
];

/** The path of a cached tar file of the base's file system. */
export async function baseFileSystem() {
  const folders = {
    NODE_FOLDER: await fetchNode(process.arch),
    NPM_FOLDER: await fetchPackage('npm', NPM_VERSION),
  };
  const key = [FLAGS, Object.values(folders).map((path) => basename(path))];
  const folder = await cached('image-base', key, (draft) => {
    console.error('Making the base image…');
    const env = { ...process.env, ...folders };
    execFileSync('mmdebstrap', [...FLAGS, join(draft, 'base.tar')], { env, stdio: ['ignore', 2, 2] });
  });
  return join(folder, 'base.tar');
}
