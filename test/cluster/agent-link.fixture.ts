import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readStatus } from '../../agent/admin/control/client.js';
import type { Background } from '../tools/background.js';
import { TIMEFLEETD } from '../tools/checkout.js';
import { attachToFailure, cleanUp } from '../tools/clean-up.js';
import type { Cluster } from './tools/cluster.js';

const TIME_NODES = '/apis/timefleet.dev/v1alpha1/timenodes';
const PATIENCE = { timeoutMs: 60_000, intervalMs: 100 };

/**
 * An agent whose TimeNode the test writes. It reaches the API server through the relay that can fall silent,
 * with an account that may see no other TimeNode.
 */
export class LinkedAgent {
  readonly folder: string;
  readonly path: string;
  process: Background;

  constructor(
    readonly cluster: Cluster,
    readonly name: string,
  ) {
    this.folder = cluster.plane.workspace.newFolder(name);
    this.path = `${TIME_NODES}/${name}`;
    copyFileSync(cluster.plane.certificatePath, join(this.folder, 'ca.crt'));
  }

  static async start(cluster: Cluster, name: string) {
    const agent = new LinkedAgent(cluster, name);
    const rule = (resource, verb) => ({
      apiGroups: ['timefleet.dev'],
      resources: [resource],
      resourceNames: [name],
      verbs: [verb],
    });
    const rbac = '/apis/rbac.authorization.k8s.io/v1';
    await cluster.api.send('POST', `${rbac}/clusterroles`, {
      metadata: { name },
      rules: [rule('timenodes', 'watch'), rule('timenodes/status', 'patch')],
    });
    await cluster.api.send('POST', `${rbac}/clusterrolebindings`, {
      metadata: { name },
      roleRef: { kind: 'ClusterRole', name },
      subjects: [{ kind: 'ServiceAccount', namespace: 'default', name }],
    });
    agent.setToken(await agent.newAccount());
    await agent.run();
    return agent;
  }

  /** Makes the account anew, which voids its earlier tokens, and returns a token. */
  async newAccount() {
    const { cluster, name } = this;
    const accounts = '/api/v1/namespaces/default/serviceaccounts';
    await cluster.api.request('DELETE', `${accounts}/${name}`);
    await cluster.api.send('POST', accounts, { metadata: { name } });
    return cluster.api.tokenFor({ namespace: 'default', name });
  }

  setToken(token: string) {
    writeFileSync(join(this.folder, 'token'), token);
  }

  async run() {
    const { cluster, name, folder } = this;
    const { hostname, port } = new URL(cluster.url);
    const flags = [
      '-d',
      '-x',
      '--state-dir',
      folder,
      '--kubernetes-node',
      name,
      '--service-account-dir',
      folder,
    ];
    const env = { KUBERNETES_SERVICE_HOST: hostname, KUBERNETES_SERVICE_PORT: port };
    this.process = cluster.start(`agent ${name}`, [process.execPath, TIMEFLEETD, ...flags], { env });
    cleanUp(this.process.stop);
    attachToFailure(`agent ${name}`, this.process.log);
    await this.untilDaemon('an answer', () => true);
  }

  /** A delivery of a revision that takes time from `source`. */
  delivery(revision: string, more = {}, source = this.cluster.timeSource.address) {
    const config = `# ${revision}\nserver ${source} minpoll -2 maxpoll -2\n`;
    const trial = { maxShift: 0.1, timeout: 30, force: false, knownDown: [] };
    return { revision, config, attempt: `${revision}-1`, trial, ...more };
  }

  create(spec: object) {
    const object = {
      apiVersion: 'timefleet.dev/v1alpha1',
      kind: 'TimeNode',
      metadata: { name: this.name },
      spec,
    };
    return this.cluster.api.send('POST', TIME_NODES, object);
  }

  patch(spec: object) {
    return this.cluster.api.send('PATCH', this.path, { spec });
  }

  delete() {
    return this.cluster.api.send('DELETE', this.path);
  }

  /** The first status in the API that is about the present spec and satisfies `holds`. */
  untilReported(what: string, holds: (status) => unknown, options = PATIENCE) {
    const probe = async () => {
      const { metadata, status } = await this.cluster.api.get(this.path);
      return status.observedGeneration === metadata.generation && holds(status) && status;
    };
    return this.process.waitFor(what, probe, options);
  }

  untilReady(revision: string, options = PATIENCE) {
    const isReady = ({ report, conditions }) =>
      report.revision === revision && conditions[0].status === 'True';
    return this.untilReported(`Ready on ${revision}`, isReady, options);
  }

  /** The same from the daemon itself. */
  untilDaemon(what: string, holds: (status) => unknown) {
    const probe = () =>
      readStatus(join(this.folder, 'control.sock')).then((status) => holds(status) && status);
    return this.process.waitFor(what, probe, PATIENCE);
  }

  /** Waits until the daemon has made further measurements, of which there are four a second. */
  async keepsTime(measurements = 4) {
    const { tracking: before } = await this.untilDaemon('time', ({ tracking }) => tracking.synchronised);
    return this.untilDaemon(
      'further measurements',
      ({ tracking }) => tracking.synchronised && tracking.updates >= before.updates + measurements,
    );
  }

  writes() {
    return this.cluster.writes().filter(({ user }) => user.endsWith(`:${this.name}`));
  }
}
