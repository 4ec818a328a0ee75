import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { expect, test } from 'vitest';
import { addSshOptions, transportOptions } from '../../controller/cli/common/ssh-options.js';
import { CHECKOUT } from '../tools/checkout.js';
import { cleanUp } from '../tools/clean-up.js';
import { tempFolder } from '../tools/temp-folder.js';
import { waitFor } from '../tools/wait-for.js';

const parse = (args, env = {}) =>
  transportOptions(addSshOptions(new Command()).parse(args, { from: 'user' }).opts(), env);

test('a secret comes from its file, or else from the environment', async () => {
  const file = join(tempFolder(), 'secret');
  writeFileSync(file, '\uFEFF with spaces \r\n');
  const env = { TIMEFLEET_SUDO_PASSWORD: 'loses', TIMEFLEET_SSH_PASSPHRASE: 'phrase' };
  const options = await parse(
    ['--sudo-password-file', file, '--known-hosts', 'a', '--known-hosts', 'b'],
    env,
  );
  expect([await options.sudoPassword(), await options.passphrase()]).toEqual([' with spaces ', 'phrase']);
  expect(options.knownHosts).toEqual(['a', 'b']);
  writeFileSync(file, 'one\ntwo\n');
  await expect(parse(['--passphrase-file', file])).rejects.toThrow(/only line/);
});

test('a missing key and a prompt without a terminal fail before any connection', async () => {
  await expect(parse(['--identity', '/nonexistent'])).rejects.toThrow('/nonexistent does not exist');
  await expect(parse(['--ask-sudo-password'])).rejects.toThrow(/no terminal/);
});

test('a prompt on a terminal does not show what is typed', async () => {
  const program = `const { transportOptions } = await import('./dist/controller/cli/common/ssh-options.js');
    const { sudoPassword } = await transportOptions({ askSudoPassword: true });
    console.log((await sudoPassword()).toUpperCase());`;
  const child = spawn('script', ['-qc', '"$NODE" --input-type=module -e "$PROGRAM"', '/dev/null'], {
    cwd: CHECKOUT,
    env: { ...process.env, SHELL: '/bin/sh', NODE: process.execPath, PROGRAM: program },
  });
  cleanUp(() => child.kill());
  let screen = '';
  child.stdout.on('data', (chunk) => (screen += chunk));
  await waitFor('the prompt', () => screen.includes('Enter the sudo password: '));
  child.stdin.write('hidden\r');
  await waitFor('the answer', () => screen.includes('HIDDEN'));
  expect(screen).not.toContain('hidden');
});
