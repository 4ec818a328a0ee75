import { readdirSync, renameSync, rmSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { waitFor } from '../../tools/wait-for.js';
import { ADDRESSES, type ChaosFleet, ip, NODES, PATIENCE, TRUE_OFFSET } from './fleet.js';
import type { Witness } from './witness.js';

export interface Scene {
  fleet: ChaosFleet;
  witness: Witness;
  /** Drawn from the seed: any node, an NTP server, an upstream's index, and the share of a file that is left. */
  node: string;
  server: string;
  upstream: number;
  share: number;
}

function tear(path: string, share: number) {
  truncateSync(path, Math.floor(statSync(path).size * share));
}

/** The daemons end with their controller. */
async function killController(fleet: ChaosFleet) {
  fleet.controller.signal('SIGKILL');
  await fleet.controller.exited;
  const isUp = (name: string) => fleet.status(name).catch(() => false);
  await waitFor(
    'the daemons to end',
    async () => !(await Promise.all(NODES.map(isUp))).some(Boolean),
    PATIENCE,
  );
}

async function controllerGivesUp({ controller }: ChaosFleet, reason: RegExp) {
  expect((await controller.exited).code).toBe(1);
  expect(controller.log()).toMatch(reason);
}

/** Each does its harm, waits until that has been felt, and takes away the cause. */
export const FAULTS: Record<string, (scene: Scene) => Promise<unknown>> = {
  'kill -9 of a node': ({ fleet, node }) => fleet.crash(node),

  async 'kill -9 of the controller'({ fleet }) {
    await killController(fleet);
    fleet.startController();
  },

  async 'a lying upstream, and a server that starts meanwhile'({ fleet, witness, server, upstream, share }) {
    const liar = fleet.upstreams[upstream];
    const isOutvoted = async () =>
      (await fleet.status(server)).sources.some(
        ({ address, state }) => address === liar.address && state === 'falseticker',
      );
    liar.offset += share < 0.5 ? -30 : 30;
    await fleet.until('the liar to be outvoted', isOutvoted);
    await fleet.crash(server);
    await witness.seesService([server]);
    liar.offset = TRUE_OFFSET;
  },

  async 'a partition from the upstreams, the client and the controller'({ fleet, server }) {
    const rules = ['127.0.2.0/24', ADDRESSES[server]].map((to) => `pref 50 to ${to} blackhole`);
    const socket = fleet.path(server, 'control.sock');
    await ip(...rules.map((rule) => `rule add ${rule}`));
    renameSync(socket, `${socket}.cut`);
    await fleet.until('the upstreams to be missed', async () =>
      (await fleet.status('ke')).sources.every(({ reach }) => reach === 0),
    );
    renameSync(`${socket}.cut`, socket);
    await ip(...rules.map((rule) => `rule del ${rule}`));
  },

  async 'a server that crashes with a full disk'({ fleet, witness, server }) {
    // Without its last page, the log cannot grow either.
    truncateSync(fleet.path(server, 'timefleetd.log'));
    const makeRoom = fleet.fill(fleet.path(server));
    await fleet.until('a ring that cannot be stored', async () => {
      const [ahead, behind] = [await fleet.generation('ke'), await fleet.generation(server)];
      return ahead > behind;
    });
    await fleet.crash(server);
    await witness.seesService([server]);
    makeRoom();
  },

  async 'a controller with a full disk'({ fleet, witness }) {
    const makeRoom = fleet.fill(fleet.state);
    await fleet.controller.waitForLog(/Cannot keep the rollout's state: ENOSPC/, PATIENCE);
    await witness.seesService();
    makeRoom();
  },

  "a server's torn key ring": ({ fleet, server, share }) =>
    fleet.crash(server, () => tear(fleet.path(server, 'nts/ring/ring.json'), share)),

  'a node with every file torn': ({ fleet, node, share }) =>
    fleet.crash(node, () => {
      for (const name of readdirSync(fleet.path(node), { recursive: true, encoding: 'utf8' })) {
        const path = fleet.path(node, name);
        if (!name.endsWith('.log') && statSync(path, { throwIfNoEntry: false })?.isFile()) tear(path, share);
      }
    }),

  async "the controller's torn state"({ fleet, share }) {
    const path = join(fleet.state, 'rollout.json');
    await killController(fleet);
    tear(path, share);
    fleet.startController();
    await controllerGivesUp(fleet, /rollout\.json: it is not JSON\. Without this file/);
    rmSync(path);
    fleet.startController();
  },
};
