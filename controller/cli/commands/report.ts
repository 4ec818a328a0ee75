import type { Command } from 'commander';
import { counted, stripControls } from '../../shared/text.js';
import { renderPage } from '../../views/report/page.js';
import { readFleetOnce, type TargetFlags, withTargetOptions } from '../common/fleet-reader.js';
import { writeOutput } from '../common/write-output.js';

export function register(program: Command): void {
  const command = program
    .command('report')
    .description("write a page on a fleet's sources, error bounds, rollouts and keys")
    .requiredOption('--html <file>', 'where to write it, or - for stdout');
  withTargetOptions(command).action(report);
}

async function report(options: TargetFlags & { html: string }): Promise<void> {
  const snapshot = await readFleetOnce(options);
  const page = renderPage(snapshot);
  if (options.html === '-') return void process.stdout.write(page);
  await writeOutput('the report', options.html, page);
  process.stdout.write(`Wrote ${stripControls(options.html)}: ${counted(snapshot.nodes.length, 'node')}.\n`);
}
