import type { Command } from 'commander';
import { applyPolicy } from '../../targets/ssh/apply.js';
import { compileFiles } from '../common/compile-files.js';
import { type PolicyFlags, runOnFleet } from '../common/fleet-command.js';
import { withFleetOptions } from '../common/fleet-options.js';
import { filesOption } from '../common/options.js';

export function register(program: Command): void {
  const command = program
    .command('apply')
    .description('install over SSH, and roll a policy out in gated waves')
    .addOption(filesOption())
    .option('--take-over', 'stop a running chronyd, ntpd or systemd-timesyncd')
    .option('--json', 'print the outcome as JSON');
  withFleetOptions(command).action(async (flags: PolicyFlags) => {
    const { resources, hosts } = await compileFiles(flags);
    await runOnFleet('apply', flags, hosts, (options) =>
      applyPolicy({ ...options, resources, takeOver: flags.takeOver }),
    );
  });
}
