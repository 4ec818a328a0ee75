import type { Host } from '../../crds/inventory.js';
import { counted } from '../counted.js';
import { renderJson, stripControls } from '../safe-text.js';
import type { FleetOptions } from '../targets/ssh/fleet.js';
import { type Note, noteText, type Outcome } from '../targets/ssh/outcome.js';
import { Failure } from './failure.js';
import { fleetAccess, type FleetFlags } from './fleet-options.js';
import { canRedraw } from './output.js';
import { plainProgress, withLiveProgress } from './progress.js';
import { fleetTable, fleetWarnings } from './status-text.js';

export interface PolicyFlags extends FleetFlags {
  filename: string[];
  takeOver?: boolean;
}

export function printLines(lines: string[]): void {
  process.stdout.write(lines.map((line) => `${stripControls(line)}\n`).join(''));
}

export function failWith(headline: string, problems: Note[]): never {
  throw new Failure([headline, ...problems.map((note) => stripControls(noteText(note)))].join('\n  '));
}

/** Runs a command that changes hosts: shows its progress, stops it on a signal, and prints how it ended. */
export async function runOnFleet(
  name: string,
  flags: FleetFlags,
  hosts: Host[],
  work: (options: FleetOptions) => Promise<Outcome>,
): Promise<void> {
  const options = { hosts, access: await fleetAccess(flags), limit: flags.limit, signal: stopSignal() };
  const isLive = !flags.json && canRedraw(process.stdout);
  const outcome = isLive
    ? await withLiveProgress((onProgress) => work({ ...options, onProgress }))
    : await work({ ...options, onProgress: flags.json ? undefined : plainProgress(process.stdout) });
  const { result, changes, problems, report } = outcome;
  if (flags.json) process.stdout.write(`${renderJson(outcome, 2)}\n`);
  else
    printLines([
      ...(isLive ? changes.map(noteText) : []),
      ...(report ? ['', ...fleetTable(report), '', ...fleetWarnings(report)] : []),
    ]);
  if (result === 'failed') failWith(`${name} failed`, problems);
  if (result === 'incomplete') failWith(`${name} could not finish`, problems);
  const changed = new Set(changes.map(({ host }) => host)).size;
  const unhealthy = report?.nodes.filter(({ phase }) => phase === 'unhealthy') ?? [];
  if (!flags.json)
    printLines([
      ...unhealthy.map((node) => `${node.name} ${node.detail}`),
      result === 'unchanged' ? 'No changes.' : `Done: ${counted(changed, 'host')} changed.`,
    ]);
}

/** The first signal lets the steps under way end. A second ends the process, which the hosts survive too. */
function stopSignal(): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => {
    if (controller.signal.aborted) process.exit(130);
    process.stderr.write('Stopping after the steps under way. Interrupt again to stop at once.\n');
    controller.abort();
  };
  process.on('SIGINT', stop).on('SIGTERM', stop);
  return controller.signal;
}
