import type { Command } from 'commander';
import { counted } from '../../shared/text.js';
import type { PolicyFiles } from '../common/compile-files.js';
import { filesOption, inventoryOption } from '../common/options.js';

export function register(program: Command): void {
  program
    .command('validate')
    .description('check a policy, and with an inventory also what it gives each node')
    .addOption(filesOption())
    .addOption(inventoryOption())
    .action(async (files: PolicyFiles) => {
      const { compileFiles } = await import('../common/compile-files.js');
      const { resources, plan } = await compileFiles(files);
      const nodes = plan ? ` on ${counted(plan.nodes.size, 'node')}` : '';
      process.stdout.write(`valid: ${counted(resources.length, 'resource')}${nodes}\n`);
    });
}
