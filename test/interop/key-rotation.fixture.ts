import { createPrivateKey } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readRings, readStatus } from '../../agent/admin/control/client.js';
import type { FleetReport } from '../../controller/engine/fleet-report.js';
import { keyRotation, role, timeServer, timeSource } from '../../controller/policy/compile/policy.fixture.js';
import { askFleet } from '../../controller/targets/local/fleet-socket.js';
import { freePort, uniqueAddress } from '../tools/addresses.js';
import { type Background, startBackground } from '../tools/background.js';
import { TIMEFLEET, TIMEFLEETD } from '../tools/checkout.js';
import { keyExchange } from '../tools/nts-probe.js';
import { startSkewedServer } from '../tools/skewed-server.js';
import { tempFolder } from '../tools/temp-folder.js';
import { waitFor } from '../tools/wait-for.js';

export const PATIENCE = { timeoutMs: 60_000 };
export const SERVERS = ['ntp-1', 'ntp-2'];
export const MEMBERS = [...SERVERS, 'ke-1', 'ke-2'];
const NAMES = [...MEMBERS, 'client'];

/** A split NTS tier and a client, whose daemons outlive any `timefleet up` that drives them. */
export class SplitFleet {
  readonly folder = tempFolder();
  readonly state = join(this.folder, 'state');
  readonly files = ['-f', join(this.folder, 'policy.json'), '-i', join(this.folder, 'inventory.json')];
  readonly addresses = Object.fromEntries(NAMES.map((name) => [name, uniqueAddress()]));
  readonly daemons: Record<string, Background> = {};
  readonly controllers: Background[] = [];
  /** Every cookie key that `collectKeys` has seen. */
  readonly cookieKeys = new Set<string>();
  port = 0;
  upstream;
  /** Fields of the TimeServer that replace the usual ones. */
  server = {};

  static async start(rotation, server = {}) {
    const fleet = new SplitFleet();
    fleet.port = await freePort();
    fleet.upstream = await startSkewedServer();
    fleet.setRoles({});
    fleet.server = server;
    fleet.setPolicy(rotation);
    await Promise.all(NAMES.map((name) => fleet.startDaemon(name)));
    fleet.startController();
    await fleet.until('convergence', ({ phase }) => phase === 'converged');
    return fleet;
  }

  /** A node that `roles` leaves out has the role in its name. */
  setRoles(roles: Record<string, string>) {
    const hosts = NAMES.map((name) => ({
      name,
      address: this.addresses[name],
      labels: { role: roles[name] ?? name.split('-')[0] },
    }));
    this.write('inventory.json', { hosts });
  }

  setPolicy(rotation, client = {}, ...more) {
    const { address, port } = this.upstream;
    const nts = { port: this.port, keyRotationRef: { name: 'ring' }, keyExchange: role('ke') };
    const sources = [{ timeServer: 'core', minPoll: -2, maxPoll: -2 }];
    const items = [
      keyRotation('ring', rotation),
      timeSource('upstream', {
        ...role('ntp'),
        sources: [{ server: address, port, minPoll: -2, maxPoll: 0 }],
      }),
      timeServer('core', {
        ...role('ntp'),
        allow: ['127.0.0.0/8'],
        port: this.port,

        nts,
        ...this.server,
      }),
      timeSource('client', { ...role('client'), sources, rollout: { timeout: '30s' }, ...client }),
      ...more,
    ];
    this.write('policy.json', { apiVersion: 'v1', kind: 'List', items });
  }

  write(file: string, value: unknown) {
    writeFileSync(join(this.folder, '.saving'), JSON.stringify(value));
    renameSync(join(this.folder, '.saving'), join(this.folder, file));
  }

  async startDaemon(name: string) {
    mkdirSync(this.path(name), { recursive: true, mode: 0o700 });
    const command = [process.execPath, TIMEFLEETD, '-x', '-d', '--state-dir', this.path(name)];
    this.daemons[name] = startBackground(name, command);
    await this.daemons[name].waitFor(`${name} to answer`, () => this.status(name), PATIENCE);
  }

  startController(...flags: string[]) {
    const command = [process.execPath, TIMEFLEET, 'up', ...this.files, '--state-dir', this.state, ...flags];
    this.controllers.push(startBackground('timefleet up', command));
  }

  async killController() {
    this.controllers.at(-1).signal('SIGKILL');
    return this.controllers.at(-1).exited;
  }

  async pause(name: string, during: () => Promise<unknown>) {
    this.daemons[name].signal('SIGSTOP');
    await during().finally(() => this.daemons[name].signal('SIGCONT'));
  }

  path(name: string, ...inner: string[]) {
    return join(this.state, 'nodes', name, ...inner);
  }

  status(name: string) {
    return readStatus(this.path(name, 'control.sock'));
  }

  async generation(name: string) {
    return (await this.status(name)).keyRings[0].generation;
  }

  until(what: string, holds: (report: FleetReport) => unknown) {
    const probe = () => askFleet(this.state).then((report) => report && holds(report) && report);
    return this.controllers.at(-1).waitFor(what, probe, PATIENCE);
  }

  /** What the client has had to do for each of its sources. */
  async clientCounts() {
    const { sources } = await this.status('client');
    return sources.map(({ authentication }) => ({
      handshakes: authentication?.handshakes,
      naks: authentication?.naks,
    }));
  }

  /** Waits until each of the client's sources has given it further authentic replies. */
  async clientIsServed() {
    const replies = async () => (await this.status('client')).sources.map(({ packets }) => packets.valid);
    const before = await replies();
    await waitFor(
      'replies',
      async () => (await replies()).every((count, index) => count > before[index] + 2),
      PATIENCE,
    );
  }

  async naks() {
    return Promise.all(SERVERS.map(async (name) => (await this.status(name)).server?.ntsNaks));
  }

  /** A handshake by a client that shares no code with the daemon. */
  session(name: string) {
    const ca = readFileSync(this.path('client', 'files/fleet-ca.crt'), 'utf8');
    return keyExchange({ address: this.addresses[name], port: this.port }, { ca });
  }

  /** Notes the keys of a member that is never paused, until `signal` aborts. */
  async collectKeys(signal: AbortSignal) {
    while (!signal.aborted) {
      const [ring] = await readRings(this.path('ntp-1', 'control.sock'));
      for (const key of ring.ntskeys.match(/[\dA-F]{64}/g)) this.cookieKeys.add(key);
      await sleep(200);
    }
  }

  /** A search for all key material so far, in the spellings in which it could leak. */
  secretFinder() {
    const { authority } = JSON.parse(readFileSync(join(this.state, 'rollout.json'), 'utf8'));
    const spellings = (bytes: Buffer) => [
      bytes.toString('hex'),
      bytes.toString('base64').slice(0, 40),
      bytes.toString('latin1'),
    ];
    const ofPem = ({ privateKey }) => [
      privateKey.split('\n')[2],
      ...spellings(Buffer.from(createPrivateKey(privateKey).export({ format: 'jwk' }).d, 'base64url')),
    ];
    const kinds = {
      cookie: [...this.cookieKeys].flatMap((key) => [key, ...spellings(Buffer.from(key, 'hex'))]),
      tls: Object.values(authority.certificates).flatMap(ofPem),
      authority: ofPem(authority.current),
    };
    return (text: string) =>
      Object.keys(kinds).filter((kind) => kinds[kind].some((secret) => text.includes(secret)));
  }

  storedFiles() {
    return readdirSync(this.state, { recursive: true, encoding: 'utf8' }).flatMap((name) => {
      const stat = statSync(join(this.state, name), { throwIfNoEntry: false });
      return stat?.isFile()
        ? { name, mode: stat.mode & 0o777, text: readFileSync(join(this.state, name), 'latin1') }
        : [];
    });
  }
}
