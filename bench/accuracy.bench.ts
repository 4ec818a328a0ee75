import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, dirname, join } from 'node:path';
import pLimit from 'p-limit';
import { expect, test } from 'vitest';
import { TIMEFLEET } from '../test/tools/checkout.js';
import { run } from '../test/tools/run.js';
import { tempFolder } from '../test/tools/temp-folder.js';
import { median } from './tools/quantiles.js';
import { record, verdict } from './tools/record.js';

const SEEDS = [1, 2, 3, 4, 5];
const OWN = join(import.meta.dirname, 'scenarios');
/** A folder of scenarios, with a .tsv of what chronyd achieves on each. */
const PEER = process.env.PEER_SCENARIOS;
const LEAST_HELD = 0.999;

const limit = pLimit(availableParallelism());

async function simulate(file: string, ...flags: string[]) {
  // A plot is titled with the file as given, and the manual must not show where the checkout was.
  const command = [process.execPath, TIMEFLEET, 'simulate', basename(file), '--json', ...flags];
  const { code, stdout } = await limit(() => run(command, { cwd: dirname(file), timeoutMs: 600_000 }));
  expect(code).toBe(0);
  return JSON.parse(stdout);
}

async function measure(file: string) {
  const runs = await Promise.all(SEEDS.map((seed) => simulate(file, '--seed', String(seed))));
  const middle = (key: string) => median(runs.map((each) => each[key]));
  return {
    offset: middle('rmsOffset'),
    rate: middle('rmsFrequency'),
    interval: middle('meanRequestInterval'),
    held: 1 - Math.max(...runs.map(({ boundViolations, unbounded }) => boundViolations + unbounded)),
  };
}

const micro = (seconds: number) => `${Number((seconds * 1e6).toPrecision(3))} µs`;
const percent = (share: number) => `${(Math.floor(share * 1e5) / 1e3).toFixed(3)}%`;

test('scenarios of our own', async () => {
  const files = readdirSync(OWN).map((name) => join(OWN, name));
  const rows = await Promise.all(
    files.map(async (file) => {
      const { offset, rate, interval, held } = await measure(file);
      const figures = [
        micro(offset),
        `${(rate * 1e9).toFixed(1)} ppb`,
        `${interval.toFixed(0)} s`,
        percent(held),
      ];
      return [basename(file, '.yaml'), ...figures, verdict(held >= LEAST_HELD)];
    }),
  );
  expect(rows).not.toEqual([]);
  const plot = join(tempFolder(), 'plot.svg');
  await simulate(join(OWN, 'bad-day.yaml'), '--plot', plot);
  await record('scenarios', {
    tables: [
      [['Scenario', 'Clock error', 'Rate error', 'A request every', 'Bound held', 'At least 99.9%'], ...rows],
    ],
    plots: { "The clock's error and the reported bound in bad-day": readFileSync(plot, 'utf8') },
    method:
      'The files are in `bench/scenarios`. Errors are RMS against true time, and the median of five seeds. "Bound held" is the share of seconds, in the worst seed.',
  });
});

test('beside chronyd', async ({ skip }) => {
  if (!PEER) return skip('PEER_SCENARIOS names no folder of scenarios with results of chronyd');
  const table = readdirSync(PEER).find((name) => name.endsWith('.tsv'))!;
  const lines = readFileSync(join(PEER, table), 'utf8').trim().split('\n').slice(1);
  const results = await Promise.all(
    lines.map(async (line) => {
      const [name, offset, rate, interval] = line.split('\t');
      const ours = await measure(join(PEER, `${name}.yaml`));
      return {
        name,
        ours,
        peer: Number(offset),
        offset: ours.offset / Number(offset),
        rate: ours.rate / Number(rate),
        requests: Number(interval) / ours.interval,
      };
    }),
  );
  expect(results).not.toEqual([]);
  const worst = (key: string) => Math.max(...results.map((each) => each[key]));
  const mean = Math.exp(results.reduce((sum, { offset }) => sum + Math.log(offset), 0) / results.length);
  const held = Math.min(...results.map(({ ours }) => ours.held));
  const ratio = (what: string, value: number, most: number) => [
    what,
    value.toFixed(2),
    `at most ${most}`,
    verdict(value <= most),
  ];
  await record('accuracy', {
    tables: [
      [
        ["As a share of chronyd's", 'Measured', 'Target', ''],
        ratio('Clock error, geometric mean', mean, 0.6),
        ratio('Clock error, worst scenario', worst('offset'), 1),
        ratio('Rate error, worst scenario', worst('rate'), 2),
        ratio('Requests, worst scenario', worst('requests'), 1.1),
        [
          'Seconds in which the bound held, worst run',
          percent(held),
          'at least 99.9%',
          verdict(held >= LEAST_HELD),
        ],
      ],
      [
        ['Scenario', 'timefleetd', 'chronyd', 'Clock error', 'Rate error', 'Requests'],
        ...results.map(({ name, ours, peer, ...ratios }) => [
          name,
          micro(ours.offset),
          micro(peer),
          ...Object.values(ratios).map((each) => each.toFixed(2)),
        ]),
      ],
    ],
    method: `RMS error of the steered clock against true time, the median of five seeds. Ours is from \`timefleet simulate\`. The peer's figures are quoted from \`${table}\`: chronyd in the clknetsim simulator, on the same scenarios, also the median of five seeds.`,
  });
});
