import type { Command } from 'commander';
import { uninstallFleet } from '../../targets/ssh/uninstall.js';
import { runOnFleet } from '../common/fleet-command.js';
import { type FleetFlags, readHosts, withFleetOptions } from '../common/fleet-options.js';

export function register(program: Command): void {
  const command = program
    .command('uninstall')
    .description('remove timefleetd and its state from hosts, and bring back the daemon that it displaced')
    .option('--json', 'print the outcome as JSON');
  withFleetOptions(command, { installs: false }).action(async (flags: FleetFlags) =>
    runOnFleet('uninstall', flags, await readHosts(flags.inventory), uninstallFleet),
  );
}
