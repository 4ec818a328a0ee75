import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CHECKOUT } from '../tools/checkout.js';
import { run } from '../tools/run.js';
import { tempFolder } from '../tools/temp-folder.js';

// The link is made by hand, since a real install races with itself and may fail before this step.
test('the prepare step refuses a clone that npm has linked globally, and names another way', async () => {
  const prefix = tempFolder();
  mkdirSync(join(prefix, 'lib/node_modules'), { recursive: true });
  symlinkSync(CHECKOUT, join(prefix, 'lib/node_modules/timefleet'));
  const env = { npm_config_global_prefix: prefix, _PACOTE_NO_PREPARE_: 'git+file:///somewhere' };
  const result = await run([process.execPath, 'controller/packaging/setup.js', '--prepare'], {
    cwd: CHECKOUT,
    env,
  });
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('npm pack') });
});
