import { expect, test } from 'vitest';
import { expectExampleFleet } from './converged.js';
import { gitUrl, Installation, NO_COMPILER, REPLAY_COMPILER } from './installation.js';

test('a plain install builds all', async () => {
  const installation = new Installation('project', REPLAY_COMPILER);
  await installation.install(20, await gitUrl(), 'allowed');
  installation.compiler = NO_COMPILER;
  await expectExampleFleet(installation, 20);
  await expectExampleFleet(installation, 24);
});

test('with scripts ignored, both commands say what to run', async () => {
  const installation = new Installation('project', NO_COMPILER);
  await installation.install(24, await gitUrl(), 'ignored');
  const refusal = { code: 1, stderr: expect.stringContaining('npm install --ignore-scripts=false') };
  for (const command of ['timefleet', 'timefleetd'])
    expect(await installation.run(24, command, '--version')).toMatchObject(refusal);
});
