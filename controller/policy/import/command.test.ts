import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TIMEFLEET } from '../../../test/tools/checkout.js';
import { run } from '../../../test/tools/run.js';
import { tempFolder } from '../../../test/tools/temp-folder.js';
import { writeFolder } from './output.js';

test(
  'files become a folder that renders, and nothing in it is ever replaced',
  { timeout: 60_000 },
  async () => {
    const cwd = tempFolder();
    const timefleet = (...args) => run([process.execPath, TIMEFLEET, ...args], { cwd });
    mkdirSync(join(cwd, 'root/etc'), { recursive: true });
    writeFileSync(join(cwd, 'root/etc/keys'), '1 SHA256 correct-horse-battery\n');
    writeFileSync(join(cwd, 'one.conf'), 'server a.example.net key 1\nkeyfile /etc/keys\n');
    writeFileSync(join(cwd, 'two.conf'), '[Time]\nNTP=b.example.net\n');
    const args = [
      'import',
      'one.conf',
      'absent.conf',
      'two.conf',
      '--root',
      'root',
      '--secrets',
      '-o',
      'out',
    ];

    expect(await timefleet(...args)).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('absent.conf: error'),
    });
    expect(readdirSync(join(cwd, 'out')).toSorted()).toEqual([
      'inventory.yaml',
      'one.secrets.yaml',
      'one.yaml',
      'two.yaml',
    ]);
    expect(statSync(join(cwd, 'out/one.secrets.yaml')).mode & 0o077).toBe(0);
    const { stdout } = await timefleet('render', '-f', 'out', '-i', 'out/inventory.yaml', '--node', 'one');
    expect(stdout.match(/^server.*/gm)).toEqual(['server a.example.net key 1']);

    writeFileSync(join(cwd, 'out/two.yaml'), 'edited');
    expect((await timefleet(...args)).stderr).toContain('exists, so nothing was written');
    expect(readFileSync(join(cwd, 'out/two.yaml'), 'utf8')).toBe('edited');
  },
);

test('a file in place of the folder is named as such', async () => {
  const path = join(tempFolder(), 'policy.yaml');
  writeFileSync(path, '');
  await expect(writeFolder(path, [])).rejects.toThrow(`cannot write into ${path}: it is a file`);
});
