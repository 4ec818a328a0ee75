import { afterAll, expect, test } from 'vitest';
import { waitFor } from '../tools/wait-for.js';
import { PATIENCE, resource, SshFleet, timeSource, withRole } from './fleet.fixture.js';

let fleet: SshFleet;
afterAll(() => fleet?.site.stop());

function untilFound(expected: string[]) {
  const probe = async () => {
    const { findings } = JSON.parse((await fleet.run('doctor', '--json')).stdout);
    const rules = findings.map(({ rule }) => rule);
    if (rules.join() !== expected.join()) throw new Error(JSON.stringify(findings));
    return true;
  };
  return waitFor(`the findings [${expected.join()}]`, probe, PATIENCE);
}

test('hosts are watched, reported on and diagnosed', { timeout: 600_000 }, async () => {
  fleet = await SshFleet.start();
  const host = await fleet.add('node-1');
  const server = fleet.site.timeSource.address;
  fleet.writePolicy([timeSource('node', { server })]);
  await untilFound(['node-down']);

  const watcher = fleet.launch('status', '--interval', '500ms');
  await watcher.waitForLog(/node-1 has no timefleetd/, PATIENCE);
  await fleet.succeed('apply');
  await watcher.waitForLog(/Rollout converged/, PATIENCE);
  watcher.signal('SIGINT');
  expect((await watcher.exited).code).toBe(0);

  await untilFound([]);
  expect(await host.output(['timefleet', 'doctor'])).toContain('Found nothing wrong with this host.');
  expect(await fleet.succeed('report', '--html', '-')).toContain('<b>node-1</b>');

  // The host only observes its clock, which is 900 ms from this source's time.
  const ahead = (await fleet.site.addTimeSource({ offset: 0.9 })).address;
  fleet.writePolicy([timeSource('node', { server: ahead }, { force: true })]);
  await fleet.succeed('apply');
  await untilFound(['error-bound', 'force-left-on', 'not-steering']);
  expect(await fleet.succeed('apply')).toMatch(/node-1 has an error bound of 9\d\d ms.*\nNo changes/);
  expect(await fleet.succeed('status')).toMatch(
    /inaccurate .* unhealthy\n\nRollout degraded: 0 of 1 [^]*TimeSource\/node has rollout.force: .*remove it/,
  );
  fleet.writePolicy([timeSource('node', { server }, { force: true })]);
  await fleet.succeed('apply');

  const ring = {
    nodeSelector: withRole('node'),
    nts: { keyRotationRef: { name: 'ring' } },
    allow: ['10.0.0.0/8'],
  };
  const serving = [
    resource('TimeServer', 'node', ring),
    resource('NTSKeyRotation', 'ring', { interval: '10s', deadline: '5s' }),
  ];
  fleet.writePolicy([timeSource('node', { server }), ...serving]);
  await fleet.succeed('apply');
  await untilFound(['rotation-overdue']);
  expect(await fleet.succeed('status')).toMatch(/Key ring ring: .*overdue: .*timefleet keys rotate/);

  fleet.writePolicy([timeSource('node', { server })]);
  await fleet.succeed('apply');
  fleet.site.timeSource.signal('SIGSTOP');
  const isInHoldover = async () =>
    /holdover .* unhealthy\n\nRollout degraded/.test(await fleet.succeed('status'));
  await waitFor('holdover', isInHoldover, PATIENCE).finally(() => fleet.site.timeSource.signal('SIGCONT'));
  await untilFound([]);

  // No node can pass this gate, so the rollout is still under way when it is killed.
  fleet.writePolicy([timeSource('node', { server, maxDelay: '9s' }, { maxError: '1ns', timeout: '5m' })]);
  const apply = fleet.launch('apply');
  const isTrying = async () => (await fleet.nodes())['node-1'].phase === 'trying';
  await apply.waitFor('the host to have the revision', isTrying, PATIENCE);
  apply.signal('SIGKILL');
  await untilFound(['rollout-unfinished']);
});
