import { join } from 'node:path';
import { expect, test } from 'vitest';
import { outputOf } from '../test/tools/run.js';
import { record } from './tools/record.js';

const SIZES = [5000, 50_000];

const rounded = (value: number): string => Number(value.toPrecision(2)).toLocaleString('en');

test('the engine alone, with tens of thousands of nodes', async () => {
  const runs = [];
  for (const size of SIZES) {
    const command = [process.execPath, join(import.meta.dirname, 'tools/engine-fleet.js'), String(size)];
    runs.push(JSON.parse(await outputOf(command, { timeoutMs: 600_000 })));
    expect(runs.at(-1).changedNodes).toBe(size);
  }
  const row = (title, cell) => [title, ...runs.map(cell)];
  const table = [
    ['', ...SIZES.map((size) => `${size.toLocaleString('en')} nodes`)],
    row('CPU for the whole rollout', ({ cpuSeconds }) => `${rounded(cpuSeconds)} s`),
    row('Peak RSS', ({ peakBytes }) => `${Math.round(peakBytes / 1e6)} MB`),
    row('Reports, each a step of its own', ({ reports }) => reports.toLocaleString('en')),
    row('One report, on average', ({ meanMs }) => `${rounded(meanMs)} ms`),
    row('One report, 99th percentile', ({ p99Ms }) => `${rounded(p99Ms)} ms`),
    row(
      'The longest step, which compiles or ends the rollout',
      ({ longestMs }) => `${rounded(longestMs)} ms`,
    ),
  ];
  const method = `The compiler, the rollout, the key ring and the certificate authority run in one process with model nodes and no
API server. Four NTS servers serve all the other nodes, and one edit changes every node, in waves of the default size. Each node
reports its revision first on trial and then running. The engine takes one report in each step, where a controller would take
all that came in 100 ms. The figures include the model nodes, and the peak RSS also the rollout that first installs the fleet.`;
  await record('engine', { tables: [table], method });
});
