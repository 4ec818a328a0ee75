import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readStatus } from '../../agent/admin/control/client.js';
import { request } from '../../agent/platform/serving.fixture.js';
import { startBackground } from '../tools/background.js';
import { TIMEFLEETD } from '../tools/checkout.js';
import { cleanUp } from '../tools/clean-up.js';
import { createNamespace } from '../tools/namespace.js';
import { outputOf } from '../tools/run.js';
import { tempFolder } from '../tools/temp-folder.js';
import { waitFor } from '../tools/wait-for.js';

export const OWN_CLOCK = 'tos orphan 5 orphanwait 0';

export async function ownNamespace() {
  const namespace = await createNamespace();
  cleanUp(() => namespace.close());
  return namespace;
}

/** Joins two namespaces by a link that has this name in both. */
export async function link(one, other, name, ...addresses) {
  await one.ip(`link add ${name} type veth peer name ${name} netns ${other.pid}`);
  for (const [index, end] of [one, other].entries()) {
    const own = addresses.map((pair) => pair[index]);
    await end.ip(
      ...own.map(
        (address) => `address add ${address} dev ${name} ${address.includes(':') ? 'nodad' : 'broadcast +'}`,
      ),
      `link set ${name} up`,
    );
  }
  // Neither daemon sees an interface before the kernel has noticed its carrier.
  for (const end of [one, other])
    await waitFor(`${name} to be up`, async () => /state UP/.test(await end.ip(`link show dev ${name}`)));
}

export function keyLines() {
  const path = join(tempFolder(), 'keys');
  writeFileSync(path, '1 MD5 sesame\n', { mode: 0o600 });
  return [`keys ${path}`, 'trustedkey 1'];
}

/** timefleetd on an ntp.conf, with `-x`, serving its own clock. */
export async function startOurs(lines, namespace) {
  const folder = tempFolder();
  const [config, socket] = [join(folder, 'ntp.conf'), join(folder, 'control.sock')];
  writeFileSync(config, [...lines, OWN_CLOCK, ''].join('\n'));
  const flags = [
    '-x',
    '-n',
    '-d',
    '-c',
    config,
    '-p',
    join(folder, 'pid'),
    '--flavour',
    'ntpsec',
    '--control-socket',
    socket,
  ];
  const daemon = startBackground('timefleetd', namespace.inside([process.execPath, TIMEFLEETD, ...flags]));
  await daemon.waitFor(
    'timefleetd to have the time',
    async () => (await readStatus(socket)).tracking.stratum === 5,
  );
  return daemon;
}

/** Waits for `atLeast` replies in all. A probe is a plain request unless it has a `packet`. */
export async function probe(namespace, probes, atLeast) {
  const encoded = Object.entries(probes).map(([name, { packet = request(), ...rest }]) => [
    name,
    { ...rest, packet: packet.toString('hex') },
  ]);
  const job = JSON.stringify({ probes: Object.fromEntries(encoded), atLeast });
  return JSON.parse(
    await outputOf(
      namespace.inside([process.execPath, join(import.meta.dirname, 'restrict-prober.js'), job]),
    ),
  );
}
