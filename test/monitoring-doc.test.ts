import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { AGENT_METRICS } from '../agent/admin/metrics/catalogue.js';
import { FleetGauges } from '../controller/targets/service/fleet-gauges.js';
import { CHECKOUT } from './tools/checkout.js';

const PAGE = join(CHECKOUT, 'docs/monitoring.md');
const GENERATED = /(<!-- prettier-ignore-start -->\n)[^]*?(<!-- prettier-ignore-end -->)/g;

function tableOf(prefix, metrics) {
  const rows = metrics.map(({ name, help, labels, labelNames = labels }) => {
    const series = name.replace(prefix, '') + (labelNames.length > 0 ? `{${labelNames.join(',')}}` : '');
    return `| \`${series}\` | ${help} |\n`;
  });
  return `| After \`${prefix}\` | Meaning |\n| --- | --- |\n${rows.join('')}`;
}

test('the tables of metrics are those of the code', async () => {
  const { registry } = new FleetGauges(new Registry());
  const tables = [
    tableOf('timefleet_agent_', AGENT_METRICS),
    tableOf('timefleet_controller_', registry.getMetricsAsArray()),
  ];
  const page = readFileSync(PAGE, 'utf8').replace(GENERATED, (_, start, end) => start + tables.shift() + end);
  expect(tables).toEqual([]);
  await expect(page).toMatchFileSnapshot(PAGE);
});

test('the table of alerts is that of the rule file', () => {
  const { groups } = parse(readFileSync(join(CHECKOUT, 'charts/timefleet/monitoring/rules.yaml'), 'utf8'));
  const rows = readFileSync(PAGE, 'utf8').matchAll(/^\| `(\w+)` +\| (critical|warning) +\| (\w+)/gm);
  expect([...rows].map(([, name, severity, wait]) => [`Timefleet${name}`, severity, wait])).toEqual(
    groups.flatMap(({ rules }) => rules.map((rule) => [rule.alert, rule.labels.severity, rule.for])),
  );
});
