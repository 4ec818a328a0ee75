import { type Command, InvalidArgumentError } from 'commander';
import type { SimulateOptions } from '../simulation/run.js';

export function register(program: Command): void {
  program
    .command('simulate')
    .description('run the daemon on a simulated clock and network, and say how well it kept time')
    .argument('<file>', 'a scenario, or - for standard input')
    .option('--seed <number>', 'picks the random noise; the same seed gives the same run', parseSeed, 1)
    .option('--json', 'print the figures as JSON')
    .option('--plot <file.svg>', 'draw the error and its bound over time')
    .action(async (file: string, options: SimulateOptions) => {
      const { runScenarioFile } = await import('../simulation/run.js');
      await runScenarioFile(file, options);
    });
}

function parseSeed(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('It must be a whole number, such as 1.');
  return Number(text);
}
