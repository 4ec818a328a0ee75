import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { waitFor } from '../tools/wait-for.js';
import { PATIENCE, SshFleet, STATE, timeSource } from './fleet.fixture.js';

let fleet: SshFleet;
let edits = 0;

/** Writes a policy that differs from all before it, and gives the revisions that the hosts have now. */
function edit(source: object = {}, rollout: object = {}) {
  const upstream = { server: fleet.site.timeSource.address, maxDelay: `${10 + edits++}s`, ...source };
  fleet.writePolicy([timeSource('node', upstream, { maxUnavailable: 1, ...rollout })]);
  return edits > 1 ? fleet.revisions() : {};
}

function changedSince(before: Record<string, string>) {
  return Object.entries(fleet.revisions()).flatMap(([name, id]) => (id === before[name] ? [] : name));
}

async function expectFinished(before: Record<string, string>) {
  await fleet.succeed('apply');
  expect(changedSince(before)).toEqual(['node-1', 'node-2', 'node-3']);
}

async function expectWhole() {
  const keepsTime = async () =>
    Object.values(await fleet.nodes()).every(({ status }) => status.tracking.synchronised);
  await waitFor('every host to keep time', keepsTime, PATIENCE);
}

beforeAll(async () => {
  fleet = await SshFleet.start();
  for (const name of ['node-1', 'node-2', 'node-3']) await fleet.add(name, { varLibSize: '4m' });
  edit();
  await fleet.succeed('apply');
});
afterAll(() => fleet?.site.stop());

describe('apply', () => {
  it('goes past an unreachable host, and reports it', async () => {
    const before = edit();
    await fleet.hosts['node-1'].stopSshd();
    const { code, stdout } = await fleet.run('apply', '--json');
    const plan = await fleet.run('plan', '--detailed-exitcode');
    await fleet.hosts['node-1'].restartSshd();
    expect([code, plan.code]).toEqual([1, 1]);
    expect(JSON.parse(stdout)).toMatchObject({ result: 'incomplete', problems: [{ host: 'node-1' }] });
    expect(changedSince(before)).toEqual(['node-2', 'node-3']);
    expect(await fleet.succeed('status')).toMatch(
      /Rollout degraded: 2 of 3 .*\nnode-1 was left out of the last apply/,
    );
    expect((await fleet.run('doctor')).stdout).toContain('error: node-behind\n  node-1: ');
    await expectFinished(before);
    expect(await fleet.succeed('status')).toContain('3 of 3 nodes are current');
  });

  it('leaves a host with a full disk on its old revision', async () => {
    const before = edit();
    await fleet.hosts['node-2'].run(['dd', 'if=/dev/zero', 'of=/var/lib/filler', 'bs=4k', 'count=2048']);
    const { code, stderr } = await fleet.run('apply');
    expect(code).toBe(1);
    expect(stderr).toMatch(/could not finish\n {2}node-2: .*space/);
    expect(changedSince(before)).toEqual(['node-1', 'node-3']);
    await expectWhole();
    rmSync(fleet.hosts['node-2'].path('/var/lib/filler'));
    await expectFinished(before);
  });

  it('survives a dropped connection', async () => {
    const before = edit();
    const apply = fleet.launch('apply');
    await apply.waitForLog(/node-1: trying/, PATIENCE);
    await fleet.hosts['node-1'].dropConnections();
    expect((await apply.exited).code, apply.log()).toBe(1);
    expect(apply.log()).toMatch(/could not finish\n {2}node-1: .*connection/);
    await expectWhole();
    await expectFinished(before);
  });

  it.each(['SIGINT', 'SIGKILL'] as const)('can be run again after %s', async (signal) => {
    const before = edit();
    const apply = fleet.launch('apply');
    await apply.waitForLog(/node-2: trying/, PATIENCE);
    apply.signal(signal);
    expect((await apply.exited).code).toBe(signal === 'SIGINT' ? 1 : null);
    expect(changedSince(before)).not.toContain('node-3');
    await expectWhole();
    await expectFinished(before);
  });

  it('keeps a second operator out, and names the first', async () => {
    const before = edit();
    const first = fleet.launch('apply');
    await first.waitForLog(/node-1: trying/, PATIENCE);
    first.signal('SIGSTOP');
    const [second, plan] = [await fleet.run('apply'), await fleet.run('plan')];
    first.signal('SIGCONT');
    expect(second.code).toBe(1);
    expect(second.stderr).toMatch(new RegExp(`node-1: is locked by \\S+@\\S+ \\(pid ${first.pid}\\)`));
    expect([plan.code, plan.stdout]).toEqual([0, expect.stringContaining('node-3: locked by')]);
    expect((await first.exited).code, first.log()).toBe(0);
    expect(changedSince(before)).toHaveLength(3);
  });

  it('restores a host that took a revision and missed its gate', async () => {
    const before = edit({}, { maxError: '1ns', timeout: '6s' });
    const { code, text } = await fleet.run('apply');
    expect(code).toBe(1);
    expect(text).toMatch(/node-1: restoring[^]*apply failed\n {2}node-1: halted the rollout \(Timeout\)/);
    expect(changedSince(before)).toEqual([]);
    await expectFinished(edit());
  });

  it('starts a stopped daemon, and puts a foreign revision back', async () => {
    const before = fleet.revisions();
    for (const name of ['node-1', 'node-2']) {
      const stop = `kill "$(cat ${STATE}/timefleetd.pid)"; flock ${STATE}/timefleetd.pid true`;
      await fleet.hosts[name].output(['sh', '-c', stop]);
    }
    await fleet.hosts['node-2'].output([
      'sed',
      '-i',
      `s/${before['node-2']}/0123456789/`,
      `${STATE}/revision.json`,
    ]);
    const plan = await fleet.succeed('plan');
    expect(plan).toContain('node-1: start timefleetd again');
    expect(plan).toContain(`node-2: roll out revision ${before['node-2']} in place of 0123456789`);
    await fleet.succeed('apply');
    expect(changedSince(before)).toEqual([]);
  });

  it('upgrades in waves, and goes back if the canary misses its gate', async () => {
    const versions = () =>
      Promise.all(
        Object.values(fleet.hosts).map((host) => host.output(['readlink', '/opt/timefleet/current'])),
      );
    const before = await versions();
    const id = before[0].trim().replace('versions/', '');
    const nextId = `${id.slice(0, -4)}next`;
    const archive = gunzipSync(readFileSync(fleet.bundle));
    archive.write(nextId, archive.indexOf(id));
    fleet.bundle += '.next';
    writeFileSync(fleet.bundle, gzipSync(archive, { level: 0 }));

    edit({}, { maxError: '1ns', timeout: '3s' });
    const { code, text } = await fleet.run('apply');
    expect(code).toBe(1);
    expect(text).toMatch(/node-1: upgraded[^]*node-1: went back[^]*node-1: failed the upgrade/);
    expect(text).not.toContain('node-2: upgraded');
    expect(await versions()).toEqual(before);
    await expectFinished(edit());
    expect(await versions()).toEqual(before.map(() => `versions/${nextId}\n`));
  });

  // These hosts have no systemd and may not steer, so a takeover that goes through is for test/systemd.
  it('stops no other daemon without --take-over, nor for sources that disagree with its clock', async () => {
    const host = await fleet.add('node-4');
    const unit = 'Id=chrony.service\\nActiveState=active\\nUnitFileState=enabled\\n';
    mkdirSync(host.path('/run/systemd/system'), { recursive: true });
    writeFileSync(
      host.path('/usr/local/bin/systemctl'),
      `#!/bin/sh\necho "$*" >>/run/calls\n[ "$1" != show ] || printf '${unit}'\n`,
      { mode: 0o755 },
    );
    fleet.writeInventory({ 'node-4': { clock: 'steer' } });
    const wrong = await fleet.site.addTimeSource({ offset: 5 });
    fleet.writePolicy([timeSource('node', { server: wrong.address })]);

    const plan = await fleet.succeed('plan', '--limit', 'node-4');
    expect(plan).toContain('stop chronyd and take its clock over, which needs --take-over');
    const refused = await fleet.run('apply', '--limit', 'node-4', '--json');
    expect(refused.stderr).toContain('pass --take-over');
    expect(JSON.parse(refused.stdout).report.nodes).toMatchObject([{ name: 'node-4', phase: 'frozen' }]);
    const { code, text } = await fleet.run('apply', '--limit', 'node-4', '--take-over');
    expect(code).toBe(1);
    expect(text).toMatch(/node-4: halted the rollout \(ShiftTooLarge\).*the time that chronyd keeps/);
    expect(readFileSync(host.path('/run/calls'), 'utf8')).not.toMatch(/(stop|disable|mask) chrony/);
    expect(existsSync(host.path('/opt/timefleet'))).toBe(false);
  });
});
