import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { tempFolder } from '../../../test/tools/temp-folder.js';
import { loadInventory } from '../inventory/load-inventory.js';
import { formatProblem } from './file-problem.js';
import { MAX_FILE_BYTES } from './files.js';
import { checkPolicy, loadPolicy } from './load-policy.js';

const HEAD = 'apiVersion: timefleet.dev/v1alpha1\nkind: TimeSource\nmetadata: { name: a }\n';
const CLEAN = `${HEAD}spec:\n  sources:\n    - server: a.example\n`;
const RESOURCE = {
  apiVersion: 'timefleet.dev/v1alpha1',
  kind: 'TimeSource',
  metadata: { name: 'a' },
  spec: { sources: [{ server: 'a.example' }] },
};

function folderWith(files) {
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

async function problemsIn(content, check = async (path) => checkPolicy(await loadPolicy([path]))) {
  const folder = folderWith({ p: content });
  return (await check(join(folder, 'p'))).map((problem) =>
    formatProblem(problem).replaceAll(`${folder}/`, ''),
  );
}

test.each([
  ['a BOM and CRLF', `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
  ['UTF-16BE', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le').swap16()],
  ['a Latin-1 comment', Buffer.from(`# Zürich\n${CLEAN}`, 'latin1')],
  ['empty documents', `---\n# nothing\n---\n${CLEAN}---\n---\n`],
  [
    'a List in JSON with tabs',
    JSON.stringify({ apiVersion: 'v1', kind: 'List', items: [RESOURCE] }, null, '\t'),
  ],
  ['a merge key', `${HEAD}spec:\n  <<: { sources: [{ server: a.example }] }\n`],
])('%s reads as the clean file does', async (_, content) => {
  const policy = await loadPolicy([folderWith({ 'p.yaml': content })]);
  expect([policy.resources, policy.problems]).toEqual([[RESOURCE], []]);
});

test('what kubectl adds is tolerated', async () => {
  const metadata = {
    name: 'a',
    uid: 'u',
    generation: 2,
    creationTimestamp: null,
    labels: { a: 'b' },
    managedFields: [{}],
  };
  expect(await problemsIn(JSON.stringify({ ...RESOURCE, metadata, status: { conditions: [] } }))).toEqual([]);
});

test('a folder is read in order and once, past what is not policy', async () => {
  const named = (name) => CLEAN.replace('name: a', `name: ${name}`);
  const folder = folderWith({
    'z.YML': named('z'),
    'sub/b.yaml': named('b'),
    'inventory.yaml': 'hosts: []',
    'kustomization.yaml': 'resources: [z.YML]',
    'README.md': '# [',
    '.git/x.yaml': '[',
  });
  symlinkSync(folder, join(folder, 'sub/loop'));
  symlinkSync('nowhere', join(folder, 'dangling'));
  const policy = await loadPolicy([folder, join(folder, 'z.YML')]);
  expect([policy.resources.map(({ metadata }) => metadata.name), policy.problems]).toEqual([['b', 'z'], []]);
});

test("every fault is told at once, the compiler's too, with its place and fix", async () => {
  const text = `${HEAD}spec:
  sources:
    - { server: a, minpoll: 4 }
    - { sever: b }
    - { server: "c:123", iburst: yes, maxPoll: 64 }
    - { timeServer: core }
  step: { when: never }
  rollout: { timeout: 5, canary: "2" }
  extraConfig: |
    maxupdateskew 10
      driftfile /etc/passwd
`;
  expect(await problemsIn(text)).toEqual([
    'p:6:20: error: TimeSource/a spec.sources[0].minpoll: unknown field; did you mean "minPoll"?',
    'p:7:9: error: TimeSource/a spec.sources[1].sever: unknown field; did you mean "server"?',
    'p:8:9: error: TimeSource/a spec.sources[2].server: must be a host name or an IP address, with no port, scheme or spaces, but is "c:123"; a port goes in a field of its own',
    'p:8:26: error: TimeSource/a spec.sources[2].iburst: must be true or false, but is "yes"; write true, with no quotes',
    'p:8:39: error: TimeSource/a spec.sources[2].maxPoll: must be a whole number from -7 to 24, but is 64; it is a power of 2: write 6 for 64 s',
    'p:9:9: error: TimeSource/a spec.sources[3].timeServer: there is no TimeServer named "core"; add the TimeServer to the policy',
    'p:10:11: error: TimeSource/a spec.step.when: must be AtStart, Always or Never, but is "never"; did you mean "Never"?',
    'p:11:14: error: TimeSource/a spec.rollout.timeout: must be a duration with a unit, such as 100ms, 5s or 1h30m, but is 5; write 5s for seconds',
    'p:11:26: error: TimeSource/a spec.rollout.canary: must be a whole number from 1 to 10000, but is "2"; remove the quotes',
    'p:14:7: error: TimeSource/a spec.extraConfig: "driftfile" names a path, which a policy may not do; remove the line',
  ]);
});

const BOMB = Array.from({ length: 12 }, (_, n) => `k${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`).join(
  '\n',
);

test.each([
  [
    'a misspelt kind',
    CLEAN.replace('TimeSource', 'Timesources'),
    /^p:2:1: error: kind: .*did you mean "TimeSource"/,
  ],
  ['a wrong version', CLEAN.replace('v1alpha1', 'v1'), /^p:1:1: error: .*must be timefleet.dev\/v1alpha1/],
  ['no name', CLEAN.replace('{ name: a }', '{}'), /^p:3:1: error: .*metadata.name: is missing/],
  [
    'a duplicate name',
    `${CLEAN}---\n${CLEAN}`,
    /^p:10:13: error: .*duplicate name: it is also given at p:3:13/,
  ],
  ['a duplicate key', `${CLEAN}spec: {}\n`, /^p:7:1: error: duplicate key/],
  ['a misplaced field', `${CLEAN}  canary: 1\n`, /^p:7:3: error: .*it belongs under rollout/],
  ['a no-break space', CLEAN.replace(': ', ':\u00A0'), /^p:1:1: error: .*no-break/],
  ['a Markdown fence', `\`\`\`yaml\n${CLEAN}\`\`\`\n`, /^p:1:1: error: .*Markdown fence/],
  ['a tab', `${HEAD}spec:\n\tsources: []\n`, /^p:5:1: error: invalid YAML: a tab/],
  ['a control character', `${CLEAN}  "\\e[2J": 1\n`, /spec\.\\u\{1b\}\[2J: unknown field/],
  ['an inventory', 'hosts: []', /is an inventory, not a policy; pass it with -i/],
  ['no resources', '# later\n', /holds no resources/],
  ['a binary file', Buffer.from([127, 69, 76, 70, 2, 1, 0, 0]), /is not a text file/],
  ['a huge file', Buffer.alloc(MAX_FILE_BYTES + 1, '#'), /larger than the limit of 8 MiB/],
  ['an alias bomb', `k0: &a0 [x]\n${BOMB}`, /aliases expand too far/],
  ['an endless alias', 'a: &a [*a]', /aliases expand too far/],
  ['deep nesting', '['.repeat(3000) + ']'.repeat(3000), /nested more than 64 levels/],
])('%s is one error', async (_, content, expected) => {
  expect(await problemsIn(content)).toEqual([expect.stringMatching(expected)]);
});

test.each([
  'data: { k: hunter2! }',
  'stringData: hunter2',
  'stringData: { k: [hunter2] }',
  'stringData: { k: a,hunter2 }',
  'stringData:\n  k: *hunter2',
  'stringData:\n  k: !hunter2',
  'stringData:\n  k: "hunter2\\q"',
  'stringData:\n  k: |hunter2',
  'stringData:\n  k: "a" hunter2',
  'stringData:\n  k: a\nhunter2: b',
])('the Secret %j is refused, and not echoed', async (body) => {
  const problems = (await problemsIn(`apiVersion: v1\nkind: Secret\nmetadata: { name: s }\n${body}\n`)).join(
    '\n',
  );
  expect(problems).toMatch(/^p:\d+:\d+: error/);
  expect(problems).not.toContain('hunter');
});

test("an inventory's faults are told at once", async () => {
  const text =
    'hosts:\n  - { name: a, adress: x }\n  - { name: a, address: 10.0.0.256, labels: { rack: 1 } }\n';
  expect(await problemsIn(text, async (path) => (await loadInventory(path)).problems)).toEqual([
    'p:2:16: error: hosts[0].adress: unknown field; did you mean "address"?',
    'p:3:7: error: hosts[1].name: duplicate name "a": it is also given at p:2:7; rename or remove one',
    expect.stringMatching(/^p:3:16: error: hosts\[1\].address: must be a host name or an IP address/),
    expect.stringMatching(/^p:3:47: error: hosts\[1\].labels.rack: .* but is 1; put it in quotes/),
  ]);
});

test('a policy that uses NTS throughout passes the schemas', async () => {
  const resource = (kind, name, spec) => ({ ...RESOURCE, kind, metadata: { name }, spec });
  const nodeSelector = { matchExpressions: [{ key: 'time-role', operator: 'DoesNotExist' }] };
  const sources = [
    { pool: 'pool.example', maxSources: 4 },
    { server: 'time.example', nts: {}, minPoll: 4 },
    { refclock: { driver: 'PHC', device: '/dev/ptp0' } },
    { timeServer: 'core' },
  ];
  const rollout = { canary: 1, maxUnavailable: '25%', maxError: '100ms', maxShift: '100ms', timeout: '5m' };
  const nts = {
    certificateSecretRef: { name: 'core-tls' },
    keyRotationRef: { name: 'core' },
    keyExchange: { nodeSelector: { matchLabels: { 'time-role': 'key-exchange' } }, ntpServer: 'ntp.example' },
  };
  const items = [
    resource('TimeSource', 'up', { nodeSelector, sources, rollout }),
    resource('TimeServer', 'core', { allow: ['10.0.0.0/8'], nts }),
    resource('NTSKeyRotation', 'core', { interval: '24h' }),
  ];
  const policy = await loadPolicy([folderWith({ 'p.json': JSON.stringify(items) })]);
  expect([policy.resources, policy.problems]).toEqual([items, []]);
});

test('TimeNodes, and Secrets that nothing names, are passed over', async () => {
  const others = [
    'apiVersion: timefleet.dev/v1alpha1\nkind: TimeNode\nmetadata: { name: n }\nspec: {}',
    'apiVersion: v1\nkind: Secret\nmetadata: { name: s, namespace: one }\ndata: { a: "ENC[AES256_GCM,data:x]" }\nsops: {}',
    'apiVersion: v1\nkind: Secret\nmetadata: { name: s, namespace: two }\ndata:',
  ];
  expect(await problemsIn([CLEAN, ...others].join('\n---\n'))).toEqual([]);
  const naming = `${CLEAN}  keys: [{ id: 1, type: SHA1, secretRef: { name: s, key: a } }]`;
  expect(await problemsIn([naming, ...others].join('\n---\n'))).toContainEqual(
    expect.stringContaining('duplicate name'),
  );
});

test('a key is taken as it was typed', async () => {
  const folder = folderWith({ p: `${CLEAN}  nodeSelector: { matchLabels: { 1.10: a, 0x1F: b, 1.1: c } }` });
  const [{ spec }] = (await loadPolicy([join(folder, 'p')])).resources;
  expect(spec.nodeSelector.matchLabels).toEqual({ '1.10': 'a', '0x1F': 'b', '1.1': 'c' });
});

test.each([
  ['['.repeat(3_900_000), 'nested more than 64'],
  ['- '.repeat(1_900_000), 'nested more than 64'],
  [`[${'1,'.repeat(2_000_000)}1]`, 'more than 2000000 keys'],
])('a file that would exhaust the parser is refused before it, %#', async (content, cause) => {
  expect(await problemsIn(content)).toEqual([expect.stringContaining(cause)]);
});
