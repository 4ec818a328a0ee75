import { formatDuration, PPM } from '../../../agent/shared/time.js';
import { type Scenario, type ScenarioResult, simulate } from '../../../agent/simulation/scenario.js';
import { type FileProblem, printable } from '../../policy/load/file-problem.js';
import { displayName } from '../../policy/load/files.js';
import { failOnErrors, Failure } from '../common/output.js';
import { writeOutput } from '../common/write-output.js';
import { drawPlot } from './plot.js';
import { loadScenario } from './scenario-file.js';

const LOG_LINES_SHOWN = 12;

export interface SimulateOptions {
  seed: number;
  json?: boolean;
  plot?: string;
}

export async function runScenarioFile(file: string, { seed, json, plot }: SimulateOptions): Promise<void> {
  const problems: FileProblem[] = [];
  const scenario = await loadScenario(file, problems);
  failOnErrors(problems);
  if (!scenario) return;

  const outcome = await simulate(scenario, seed);
  const { figures, status, fatal } = outcome;
  const title = printable(`${displayName(file)}, seed ${seed}`);
  const report = {
    seed,
    ...figures,
    steps: status.tracking.steps,
    synchronised: status.tracking.synchronised,
  };
  process.stdout.write(json ? `${JSON.stringify(report)}\n` : summarise(title, scenario, outcome));
  if (plot !== undefined)
    await writeOutput('the plot', plot, drawPlot({ ...scenario, title, trace: outcome.trace }));
  if (fatal !== undefined) throw new Failure(`the daemon gave up: ${fatal}`);
}

function summarise(
  title: string,
  { duration, settle }: Scenario,
  { figures, status, log }: ScenarioResult,
): string {
  const { tracking, sources } = status;
  const interval = figures.meanRequestInterval;
  const unbounded = figures.unbounded > 0 ? `, and none was reported in ${percent(figures.unbounded)}` : '';
  const lines = [
    `${title}: ${duration} s simulated, the last ${duration - settle} s counted`,
    '',
    `Clock error    ${formatDuration(figures.rmsOffset)} RMS, ${formatDuration(figures.maxOffset)} at worst`,
    `Rate error     ${(figures.rmsFrequency / PPM).toPrecision(3)} ppm RMS`,
    `Requests       ${interval === null ? 'none' : `one every ${interval.toFixed(2)} s`}`,
    `Error bound    exceeded in ${percent(figures.boundViolations)} of seconds${unbounded}`,
    `At the end     ${tracking.synchronised ? `synchronised to ${tracking.source}` : tracking.reason}`,
    ...sources.map(({ name, address, state }) => `               ${address ?? name}: ${state}`),
    '',
    ...log.slice(0, LOG_LINES_SHOWN).map(({ at, message }) => `${at.toFixed(1).padStart(11)} s  ${message}`),
    ...(log.length > LOG_LINES_SHOWN ? [`and ${log.length - LOG_LINES_SHOWN} more log lines`] : []),
  ];
  return lines.map((line) => `${printable(line)}\n`).join('');
}

function percent(share: number): string {
  return `${Number((100 * share).toPrecision(3))}%`;
}
