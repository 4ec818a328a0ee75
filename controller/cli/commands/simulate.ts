import { type Command, InvalidArgumentError } from 'commander';
import type { SimulateOptions } from '../simulation/run.js';
import type { RecordingOptions } from '../simulation/recorded-scenario.js';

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
  program
    .command('scenario')
    .description("make a scenario for simulate from a node's measurements log")
    .argument('<log...>', 'measurements.log of timefleetd or chronyd, or - for standard input')
    .requiredOption('-o, --out <folder>', 'where to write scenario.yaml and its traces')
    .option('--days <number>', 'take only the last days of the log, at most 30', parseDays)
    .action(async (logs: string[], options: RecordingOptions) => {
      const { writeRecordedScenario } = await import('../simulation/recorded-scenario.js');
      await writeRecordedScenario(logs, options);
    });
}

function parseSeed(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('It must be a whole number, such as 1.');
  return Number(text);
}

function parseDays(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('It must be a number above 0, such as 7.');
  return Number(text);
}
