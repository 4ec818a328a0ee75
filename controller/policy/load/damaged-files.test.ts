import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { Inventory } from '../../../crds/inventory.js';
import { CHECKOUT } from '../../../test/tools/checkout.js';
import { damaged, misshapen } from '../../../test/tools/damaged-text.js';
import { OBEYED } from '../../../test/tools/hostile-text.js';
import { tempFolder } from '../../../test/tools/temp-folder.js';
import { violations } from '../compile/resources/violations.js';
import { loadInventory, nodeOfHost } from '../inventory/load-inventory.js';
import { formatProblem, hasErrors } from './file-problem.js';
import { loadPolicy, planPolicy } from './load-policy.js';

const RUNS = { numRuns: 150 };

/** Damage to the text tries the syntax, and damage to the value what comes after it. */
function anyDamage(yaml: string) {
  return fc.oneof(
    damaged(yaml),
    misshapen(parse(yaml)).map((value) => JSON.stringify(value) ?? ''),
  );
}

function forFiles(texts, check) {
  const path = join(tempFolder(), 'input');
  const property = fc.asyncProperty(texts, (text) => {
    writeFileSync(path, text);
    return check(path);
  });
  return fc.assert(property, RUNS);
}

const playbook = readFileSync(join(CHECKOUT, 'playbooks/local/policy/servers.yaml'), 'utf8');
const [source, server] = playbook.replaceAll(/ *#.*/g, '').split('---\n');
const nodes = [nodeOfHost({ name: 'a', address: '10.0.0.1', labels: { 'time-role': 'server' } })];

test.each([
  ['TimeSource', source.replace('timeServer: reference', 'server: 10.0.0.9')],
  ['TimeServer', server],
])('a damaged %s compiles, or gives problems that can be printed', (_, yaml) =>
  forFiles(anyDamage(yaml), async (path) => {
    const { problems } = planPolicy(await loadPolicy([path]), nodes);
    for (const problem of problems) expect(formatProblem(problem)).not.toMatch(OBEYED);
  }),
);

const OURS =
  'hosts:\n  - { name: a, address: 10.0.0.1, labels: { role: x }, ssh: { user: u, port: 22 } }\n  - name: b\n    address: b.test\n';
const ANSIBLE =
  'all:\n  vars: { ansible_user: u }\n  children:\n    web:\n      hosts:\n        w[1:2]: { ansible_port: 22, timefleet_labels: { role: x } }\n        b:\n';
const INI =
  'a ansible_host=10.0.0.1\n[web]\nw[01:02].test:22\n[web:vars]\nansible_user="u"\n[top:children]\nweb\n';

test.each([
  ['our', anyDamage(OURS)],
  ["Ansible's YAML", anyDamage(ANSIBLE)],
  ["Ansible's INI", damaged(INI)],
])('a damaged inventory in %s form gives sound hosts, or none and an error', async (_, texts) => {
  const outcomes = new Set();
  await forFiles(texts, async (path) => {
    const { hosts, problems } = await loadInventory(path);
    outcomes.add(hosts.length > 0);
    expect(hasErrors(problems)).toBe(hosts.length === 0);
    expect(hosts.length > 0 ? violations(Inventory, { hosts }) : []).toEqual([]);
    expect(new Set(hosts.map(({ name }) => name)).size).toBe(hosts.length);
  });
  expect(outcomes.size).toBe(2);
});
