import type { Command } from 'commander';
import { counted, renderJson } from '../../shared/text.js';
import { type Preview, previewPolicy } from '../../targets/ssh/preview.js';
import { compileFiles } from '../common/compile-files.js';
import { failWith, type PolicyFlags, printLines } from '../common/fleet-command.js';
import { fleetAccess, withFleetOptions } from '../common/fleet-options.js';
import { filesOption } from '../common/options.js';

export function register(program: Command): void {
  const command = program
    .command('plan')
    .description('show what "apply" would change on each host, and change nothing')
    .addOption(filesOption())
    .option('--take-over', 'plan as for "apply --take-over"')
    .option('--detailed-exitcode', 'exit with 0 for no changes, 1 for an error and 2 for changes')
    .option('--json', 'print JSON');
  withFleetOptions(command).action(plan);
}

async function plan(flags: PolicyFlags & { detailedExitcode?: boolean }): Promise<void> {
  const { resources, hosts } = await compileFiles(flags);
  const { limit, takeOver } = flags;
  const access = await fleetAccess(flags);
  const preview = await previewPolicy({
    resources,
    hosts,
    access,
    limit,
    takeOver,
    signal: new AbortController().signal,
  });
  if (flags.json) process.stdout.write(`${renderJson(preview, 2)}\n`);
  else printLines(previewText(preview));
  if (preview.problems.length > 0) failWith('the plan is incomplete', preview.problems);
  if (flags.detailedExitcode && preview.hasChanges) process.exitCode = 2;
}

function previewText({ hosts, actions, hasChanges, problems }: Preview): string[] {
  const sections = hosts.flatMap(({ name, actions: own, notes, diff }) => {
    const lines = [...own, ...notes].map((line) => `${name}: ${line}`);
    return lines.length > 0 ? [...lines, ...diff, ''] : [];
  });
  const changing = hosts.filter((host) => host.actions.length > 0).length;
  const counts = [`${counted(changing, 'host')} to change`, `${hosts.length - changing} unchanged`];
  if (problems.length > 0) counts.push(`${problems.length} not planned`);
  const summary = hasChanges || problems.length > 0 ? `Plan: ${counts.join(', ')}.` : 'No changes.';
  return [
    ...sections,
    ...actions.map((action) => `Keys: ${action}`),
    ...(actions.length > 0 ? [''] : []),
    summary,
  ];
}
