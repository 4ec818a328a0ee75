import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { INSTALL_DIRECTORY, STATE_DIRECTORY } from '../../controller/targets/ssh/host/scripts/layout.js';
import { TIMEFLEET } from '../../test/tools/checkout.js';
import { cleanUp } from '../../test/tools/clean-up.js';
import { BRIDGE_ADDRESS, createNetwork, type Host, type Network } from '../../test/tools/network.js';
import { type Command, outputOf, withoutClockRights } from '../../test/tools/run.js';
import { type SshMachine, startSshMachine } from '../../test/tools/sshd-host.js';
import { startTimeSource } from '../../test/tools/time-source.js';
import { Workspace } from '../../test/tools/workspace.js';

/** Where each host sees the one copy of the installation. A host hides the machine's own temporary folders. */
const SHARED = '/srv';
const BOOTS_AT_ONCE = 6;

const JOIN = `mkdir ${INSTALL_DIRECTORY}
mount --bind -o ro ${SHARED}/installation ${INSTALL_DIRECTORY}
cp -a ${SHARED}/state ${STATE_DIRECTORY}
${INSTALL_DIRECTORY}/current/bin/timefleetd -x --state-dir ${STATE_DIRECTORY} -l ${STATE_DIRECTORY}/timefleetd.log </dev/null`;

/** Many hosts on a bridge with no way out, each with an sshd and a daemon of its own. They end with the test. */
export class SshCrowd {
  readonly hosts: SshMachine[] = [];

  private constructor(
    private readonly workspace: Workspace,
    private readonly network: Network,
  ) {}

  static async start(): Promise<SshCrowd> {
    const workspace = new Workspace();
    cleanUp(() => workspace.close());
    const network = await createNetwork();
    workspace.onClose(network.close);
    await startTimeSource(workspace, { ...network, address: BRIDGE_ADDRESS });
    const crowd = new SshCrowd(workspace, network);
    await outputOf(['ssh-keygen', '-qt', 'ed25519', '-N', '', '-f', crowd.path('id')]);
    const settings = [
      'User root',
      `IdentityFile ${crowd.path('id')}`,
      `UserKnownHostsFile ${crowd.path('known_hosts')}`,
      // What timefleet agrees on. OpenSSH's first choice costs far more.
      'KexAlgorithms curve25519-sha256',
    ];
    writeFileSync(crowd.path('ssh_config'), `${settings.join('\n')}\n`);
    await outputOf([process.execPath, TIMEFLEET, 'bundle', '--output', crowd.path('bundle.tar.gz')], {
      timeoutMs: 300_000,
    });
    return crowd;
  }

  path(name: string): string {
    return join(this.workspace.folder, name);
  }

  /** Runs a program that has to succeed on the bridge. */
  output(command: Command, env: NodeJS.ProcessEnv = {}): Promise<string> {
    return outputOf(withoutClockRights(this.network.inside(command)), {
      env: { SSH_AUTH_SOCK: '', HOME: this.workspace.folder, ...env },
      timeoutMs: 900_000,
    });
  }

  /** `plan` or `apply` of `policy` on all hosts so far. */
  timefleet(words: string[], policy: object): Promise<string> {
    const hosts = this.hosts.map(({ name, address }) => ({
      name,
      address,
      clock: 'observe',
      service: 'none',
    }));
    writeFileSync(this.path('inventory.yaml'), JSON.stringify({ hosts }));
    writeFileSync(this.path('policy.yaml'), JSON.stringify(policy));
    const files = ['-f', this.path('policy.yaml'), '-i', this.path('inventory.yaml')];
    const access = ['--bundle', this.path('bundle.tar.gz'), '--ssh-config', this.path('ssh_config')];
    return this.output([process.execPath, TIMEFLEET, ...words, ...files, ...access]);
  }

  /** Applies `policy` to one host and makes the others in its image: an installation each would not fit in memory. */
  async populate(size: number, policy: object): Promise<void> {
    const first = await this.boot('host-0');
    await this.timefleet(['apply'], policy);
    const state = this.workspace.newFolder('shared/state');
    const kept = ['revision.json', 'controller'].map((name) => first.path(join(STATE_DIRECTORY, name)));
    await outputOf(['cp', '-a', first.path(INSTALL_DIRECTORY), this.path('shared/installation')]);
    await outputOf(['cp', '-a', ...kept, state]);
    const names = Array.from({ length: size - 1 }, (_, index) => `host-${index + 1}`);
    const inTurn = pLimit(BOOTS_AT_ONCE);
    const add = async (name: string): Promise<string> => (await this.boot(name)).output(['sh', '-ec', JOIN]);
    await Promise.all(names.map((name) => inTurn(add, name)));
  }

  private async boot(name: string): Promise<SshMachine> {
    const link = await this.network.addHost();
    this.workspace.onClose(link.close);
    const share = ['sh', '-ec', `mount --bind "$0" ${SHARED}; exec "$@"`, this.workspace.newFolder('shared')];
    const inside: Host['inside'] = (command) => link.inside(['unshare', '--mount', ...share, ...command]);
    const authorizedKey = readFileSync(this.path('id.pub'), 'utf8').trim();
    const host = await startSshMachine(this.workspace, { ...link, inside }, { name, authorizedKey });
    appendFileSync(this.path('known_hosts'), `${host.address} ${host.hostKey}\n`);
    this.hosts.push(host);
    return host;
  }
}
