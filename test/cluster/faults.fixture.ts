import { assert } from 'vitest';
import { keyRotation, role, timeServer, timeSource } from '../../controller/policy/compile/policy.fixture.js';
import type { Background } from '../tools/background.js';
import { TIMEFLEET } from '../tools/checkout.js';
import { cleanUp } from '../tools/clean-up.js';
import { waitFor } from '../tools/wait-for.js';
import { sumOf } from './runtime.fixture.js';
import type { AgentNode } from './tools/agent-node.js';
import { CHART, type Cluster } from './tools/cluster.js';

const NAMESPACE = 'timefleet';
const API = '/apis/timefleet.dev/v1alpha1';
export const LEASE = `/apis/coordination.k8s.io/v1/namespaces/${NAMESPACE}/leases/timefleet-controller`;
export const RING_SECRET = `/api/v1/namespaces/${NAMESPACE}/secrets/timefleet-ring-ring`;
export const CLIENT_POLICY = `${API}/timesources/clients`;
const RING = `${API}/ntskeyrotations/ring`;
const RESOURCES = [`${API}/timesources/upstream`, `${API}/timeservers/core`, CLIENT_POLICY, RING];
export const CLIENTS = ['client-1', 'client-2', 'client-3'];
const SERVERS = ['ntp-1', 'ntp-2'];
const MEMBERS = [...SERVERS, 'ke-1', 'ke-2'];
const FAST = { minPoll: -2, maxPoll: -2 };

export type Controller = Background & { port: number };

export const until = (what, probe) => waitFor(what, probe, { timeoutMs: 90_000, intervalMs: 200 });

/** A split NTS tier and three clients under the chart's accounts. Each test brings its own controllers. */
export class FaultFleet {
  readonly nodes: Record<string, AgentNode> = {};
  private kubeconfig = '';
  private edits = 0;
  private ports = 9000;

  constructor(readonly cluster: Cluster) {}

  static async install(cluster: Cluster) {
    const fleet = new FaultFleet(cluster);
    const flags = ['--namespace', NAMESPACE, '--create-namespace', '--set', 'defaultPolicy.enabled=false'];
    await cluster.helm(['install', 'timefleet', CHART, ...flags]);
    await cluster.untilKindsAreServed();
    fleet.kubeconfig = await cluster.api.kubeconfigFor({
      namespace: NAMESPACE,
      name: 'timefleet-controller',
    });
    for (const name of [...MEMBERS, ...CLIENTS]) {
      fleet.nodes[name] = await cluster.addNode(name, { role: name.split('-')[0] });
    }
    const nodeSelector = { matchExpressions: [{ key: 'role', operator: 'In', values: ['ntp', 'ke'] }] };
    await cluster.apply(
      keyRotation('ring', {}),
      timeSource('upstream', { nodeSelector, sources: [{ server: cluster.timeSource.address, ...FAST }] }),
      timeServer('core', {
        ...role('ntp'),
        nts: { keyRotationRef: { name: 'ring' }, keyExchange: role('ke') },
      }),
      timeSource('clients', {
        ...role('client'),
        sources: [{ timeServer: 'core', ...FAST }],
        rollout: { canary: 1, maxUnavailable: 1 },
      }),
    );
    return fleet;
  }

  /** The heartbeat is so slow that no node which a test holds up is taken for dead. */
  startController(leaseDuration = '6s'): Controller {
    const port = this.ports++;
    const flags = ['--listen', `127.0.0.1:${port}`, '--lease-duration', leaseDuration, '--heartbeat', '30s'];
    const command = [process.execPath, TIMEFLEET, 'controller', '--kubeconfig', this.kubeconfig, ...flags];
    const controller = this.cluster.start(`controller ${port}`, command);
    cleanUp(() => {
      controller.signal('SIGCONT');
      return controller.stop();
    });
    return { ...controller, port };
  }

  async startLeader(leaseDuration?: string) {
    const leader = this.startController(leaseDuration);
    await leader.waitForLog(/Leading as/, { timeoutMs: 60_000 });
    await this.untilConverged();
    await until('its first step', () => this.metric(leader, 'queue_work_seconds_count', 'queue="fleet"'));
    return leader;
  }

  async startStandby() {
    const standby = this.startController();
    await standby.waitForLog(/Standing by/, { timeoutMs: 60_000 });
    return standby;
  }

  async metric({ port }: Controller, name: string, ...labels: string[]) {
    const script = `fetch('http://127.0.0.1:${port}/metrics').then((answer) => answer.text()).then(console.log)`;
    const exposition = await this.cluster.outputOf([process.execPath, '-e', script]);
    return sumOf(exposition, `timefleet_controller_${name}`, ...labels);
  }

  /** Stops agents in their tracks, which holds whatever waits for them. Returns what lets them go on. */
  hold(...names: string[]) {
    const release = (...some: string[]) => {
      for (const name of some.length > 0 ? some : names) this.nodes[name].agent.signal('SIGCONT');
    };
    for (const name of names) this.nodes[name].agent.signal('SIGSTOP');
    cleanUp(() => release());
    return release;
  }

  /** Changes the clients' policy harmlessly, and returns the text that their configs then have. */
  async editClients(source = {}) {
    const maxSamples = 20 + ++this.edits;
    const sources = [{ timeServer: 'core', ...FAST, maxSamples, ...source }];
    await this.cluster.api.send('PATCH', CLIENT_POLICY, { spec: { sources } });
    return `maxsamples ${maxSamples}`;
  }

  rotate() {
    return this.cluster.api.send('PATCH', RING, { spec: { rotateToken: `token-${++this.edits}` } });
  }

  async clientsGiven(text: string) {
    const { items } = await this.cluster.api.get(`${API}/timenodes`);
    return items
      .filter(({ spec }) => spec.delivery?.config.includes(text))
      .map(({ metadata }) => metadata.name);
  }

  /** Starts a rollout and holds it with the canary done, the second client told, and the third untouched. */
  async holdMidRollout() {
    const release = this.hold(...CLIENTS);
    const text = await this.editClients();
    release(await until('the canary', async () => (await this.clientsGiven(text))[0]));
    await until('the second client', async () => (await this.clientsGiven(text)).length === 2);
    return { text, release };
  }

  /** Holds a rotation that one server has not acknowledged, and asks for another, which has to wait for it. */
  async holdMidRotation() {
    const { generation } = await this.ringOf('ke-1');
    const release = this.hold('ntp-2');
    await this.rotate();
    await until('the first rotation', async () => (await this.ringOf('ke-1')).generation === generation + 1);
    await this.rotate();
    return { generation, release };
  }

  /** From the daemon itself, as are the other checks of what runs. */
  async ringOf(name: string) {
    const [{ generation, fingerprint, awaited }] = (await this.nodes[name].status()).keyRings;
    return { generation, fingerprint, awaited };
  }

  async expectRingEverywhere(generation: number) {
    await this.untilConverged();
    const rings = await Promise.all(MEMBERS.map((name) => this.ringOf(name)));
    assert.deepEqual(
      rings,
      MEMBERS.map(() => ({ generation, fingerprint: rings[0].fingerprint, awaited: false })),
    );
    return rings[0];
  }

  async expectRolledOut(text: string) {
    await this.untilConverged();
    for (const name of CLIENTS) {
      const { delivery } = (await this.cluster.api.get(`${API}/timenodes/${name}`)).spec;
      assert.include(delivery.config, text);
      assert.strictEqual((await this.nodes[name].status()).revision, delivery.revision);
    }
  }

  /** Waits until every client has spent and renewed all its cookies for each server. */
  async expectNoCookieRefused() {
    const sources = async () =>
      (await Promise.all(CLIENTS.map((name) => this.nodes[name].status()))).flatMap(
        (status) => status.sources,
      );
    const before = await until('trials to end', () => sources().then((all) => all.length === 6 && all));
    assert.deepEqual(
      before.map(({ authentication }) => authentication.mode),
      Array(6).fill('nts'),
    );
    await until('authentic replies', async () =>
      (await sources()).every(({ packets }, index) => packets.valid > before[index].packets.valid + 8),
    );
    assert.deepEqual(
      (await sources()).map(({ authentication }) => authentication.naks),
      Array(6).fill(0),
    );
    for (const name of SERVERS) assert.strictEqual((await this.nodes[name].status()).server.ntsNaks, 0);
  }

  /** The condition of that type, once it is true of the resource's present spec. */
  untilCondition(path: string, type: string) {
    return until(`${path} to be ${type}`, async () => {
      const { metadata, status } = await this.cluster.api.get(path);
      const condition = status.conditions?.find((each) => each.type === type && each.status === 'True');
      if (condition && status.observedGeneration === metadata.generation) return condition;
      throw new Error(JSON.stringify(status));
    });
  }

  async untilConverged() {
    for (const path of RESOURCES) await this.untilCondition(path, 'Ready');
  }
}
