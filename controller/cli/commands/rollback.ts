import type { Command } from 'commander';
import { rollBack } from '../../targets/ssh/apply.js';
import { runOnFleet } from '../common/fleet-command.js';
import { type FleetFlags, readHosts, withFleetOptions } from '../common/fleet-options.js';

export function register(program: Command): void {
  const command = program
    .command('rollback')
    .description('return hosts to the revisions from before the last successful apply')
    .option('--json', 'print the outcome as JSON');
  withFleetOptions(command, { installs: false }).action(async (flags: FleetFlags) =>
    runOnFleet('rollback', flags, await readHosts(flags.inventory), rollBack),
  );
}
