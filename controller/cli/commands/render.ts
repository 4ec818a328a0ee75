import type { Command } from 'commander';
import { didYouMean } from '../../policy/model/likely-fix.js';
import { filesOption, inventoryOption } from '../common/options.js';
import { Failure } from '../common/output.js';

export function register(program: Command): void {
  program
    .command('render')
    .description("print one node's chrony.conf")
    .addOption(filesOption())
    .addOption(inventoryOption().makeOptionMandatory())
    .requiredOption('--node <name>', 'the name of the node in the inventory')
    .action(
      async ({ filename, inventory, node }: { filename: string[]; inventory: string; node: string }) => {
        const { compileFiles } = await import('../common/compile-files.js');
        const { plan } = await compileFiles({ filename, inventory });
        const config = plan?.nodes.get(node)?.revision.config;
        if (config === undefined) {
          const names = [...(plan?.nodes.keys() ?? [])];
          const hint =
            didYouMean(node, names) ??
            `it has ${names.slice(0, 10).join(', ')}${names.length > 10 ? ' and more' : ''}`;
          throw new Failure(`${inventory} has no node "${node}"; ${hint}`);
        }
        process.stdout.write(config);
      },
    );
}
