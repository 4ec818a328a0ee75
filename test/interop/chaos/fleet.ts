import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { readStatus } from '../../../agent/admin/control/client.js';
import {
  keyRotation,
  role,
  timeServer,
  timeSource,
} from '../../../controller/policy/compile/policy.fixture.js';
import { askFleet } from '../../../controller/targets/local/fleet-socket.js';
import { type Background, startBackground } from '../../tools/background.js';
import { TIMEFLEET } from '../../tools/checkout.js';
import { attachToFailure, cleanUp } from '../../tools/clean-up.js';
import { outputOf } from '../../tools/run.js';
import { type SkewedServer, startSkewedServer } from '../../tools/skewed-server.js';
import { tempFolder } from '../../tools/temp-folder.js';

/** True time is this far ahead of the machine's clock, so a node that falls back on that clock is caught. */
export const TRUE_OFFSET = 2;
export const ROTATION_SECONDS = 2;
export const PORT = 12_300;
/** No partition stops what is sent from here. */
export const PROBE_ADDRESS = '127.0.0.9';
export const ADDRESSES = { 'ntp-1': '127.0.1.1', 'ntp-2': '127.0.1.2', ke: '127.0.1.3', client: '127.0.1.4' };
export const NODES = Object.keys(ADDRESSES);
export const SERVERS = ['ntp-1', 'ntp-2'];
export const MEMBERS = [...SERVERS, 'ke'];
export const PATIENCE = { timeoutMs: 120_000, intervalMs: 100 };

export const ip = (...lines: string[]) => outputOf(['ip', '-batch', '-'], { input: `${lines.join('\n')}\n` });

/** Three upstreams, a split NTS tier and a client under `timefleet up`. Each has a small disk of its own. */
export class ChaosFleet {
  readonly folder = tempFolder();
  readonly state = join(this.folder, 'state');
  upstreams: SkewedServer[] = [];
  controller: Background;

  async start() {
    if (!process.env.CHAOS_IS_CONFINED) throw new Error('Run chaos.test.ts, which makes the namespaces');
    // Rules can only come before the local table once that has moved back.
    await ip(
      'link set lo up',
      'rule add pref 100 lookup local',
      'rule del pref 0',
      `rule add pref 10 from ${PROBE_ADDRESS} lookup local`,
    );
    for (const disk of [this.state, ...NODES.map((name) => this.path(name))]) {
      mkdirSync(disk, { recursive: true });
      await outputOf(['mount', '-t', 'tmpfs', '-o', 'size=1m,mode=700', 'tmpfs', disk]);
    }
    cleanUp(() => outputOf(['umount', '--lazy', this.state]));
    for (const name of NODES)
      attachToFailure(name, () => readFileSync(this.path(name, 'timefleetd.log'), 'utf8'));
    this.upstreams = await Promise.all(
      [1, 2, 3].map((last) =>
        startSkewedServer({ address: `127.0.2.${last}`, port: PORT, offset: TRUE_OFFSET }),
      ),
    );
    const hosts = NODES.map((name) => ({
      name,
      address: ADDRESSES[name],
      labels: { role: name.split('-')[0] },
    }));
    writeFileSync(join(this.folder, 'inventory.json'), JSON.stringify({ hosts }));
    writeFileSync(join(this.folder, 'policy.json'), JSON.stringify(this.policy()));
    this.startController();
  }

  startController() {
    const files = ['-f', join(this.folder, 'policy.json'), '-i', join(this.folder, 'inventory.json')];
    const command = [process.execPath, TIMEFLEET, 'up', ...files, '--state-dir', this.state];
    this.controller = startBackground('timefleet up', command);
  }

  path(name: string, ...inner: string[]) {
    return join(this.state, 'nodes', name, ...inner);
  }

  status(name: string) {
    return readStatus(this.path(name, 'control.sock'));
  }

  /** Undefined while the node is down, or has no ring. */
  generation(name: string) {
    return this.status(name).then(
      ({ keyRings }) => keyRings?.[0]?.generation,
      () => undefined,
    );
  }

  /** No member can be ahead of this, as the controller stores a ring before it delivers it. */
  storedGeneration(): number {
    try {
      return JSON.parse(readFileSync(join(this.state, 'rollout.json'), 'utf8')).rings.ring.generation;
    } catch {
      return 0;
    }
  }

  until(what: string, holds: () => unknown) {
    return this.controller.waitFor(what, holds, PATIENCE);
  }

  untilConverged() {
    return this.until('convergence', async () => (await askFleet(this.state))?.phase === 'converged');
  }

  /** Of the daemon that the controller runs for a node now. */
  pidOf(name: string) {
    const { pid } = this.controller;
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
    const found = children.find((child) =>
      readFileSync(`/proc/${child}/cmdline`, 'utf8').split('\0').includes(this.path(name)),
    );
    return found === undefined ? undefined : Number(found);
  }

  /** Kills a node and waits for its successor. `meanwhile` finds it frozen, so that it mends nothing. */
  async crash(name: string, meanwhile = () => {}) {
    const pid = Number(await this.until(`${name} to run`, () => this.pidOf(name)));
    process.kill(pid, 'SIGSTOP');
    await this.until(`${name} to freeze`, () => /\) T /.test(readFileSync(`/proc/${pid}/stat`, 'utf8')));
    meanwhile();
    process.kill(pid, 'SIGKILL');
    await this.until(`${name} to return`, () => (this.pidOf(name) ?? pid) !== pid && this.status(name));
  }

  /** Returns the way to make room again. */
  fill(disk: string) {
    const ballast = join(disk, 'ballast');
    const topUp = () => expect(() => appendFileSync(ballast, Buffer.alloc(2 << 20))).toThrow('ENOSPC');
    topUp();
    // A write by rename that was under way frees the old file's pages, and those would do for every later one.
    const timer = setInterval(topUp, 100);
    cleanUp(() => clearInterval(timer));
    return () => {
      clearInterval(timer);
      rmSync(ballast);
    };
  }

  private policy() {
    const polls = { minPoll: -2, maxPoll: -2 };
    // The upstreams answer from this process, which on a busy machine makes for long round trips.
    const rollout = { timeout: '2m', maxError: '1s', maxShift: '5s', maxUnavailable: '100%' };
    const sources = this.upstreams.map(({ address }) => ({ server: address, port: PORT, ...polls }));
    const serving = { allow: ['127.0.0.0/8'], port: PORT, rollout };
    const nts = { keyRotationRef: { name: 'ring' }, keyExchange: role('ke') };
    const items = [
      keyRotation('ring', { interval: `${ROTATION_SECONDS}s` }),
      timeSource('servers', { ...role('ntp'), sources, rollout }),
      timeSource('key-exchange', { ...role('ke'), sources, rollout }),
      timeServer('core', { ...role('ntp'), ...serving, nts }),
      timeSource('client', { ...role('client'), sources: [{ timeServer: 'core', ...polls }], rollout }),
      timeServer('client', { ...role('client'), ...serving }),
    ];
    return { apiVersion: 'v1', kind: 'List', items };
  }
}
