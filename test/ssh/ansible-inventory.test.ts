import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { loadInventory } from '../../controller/policy/inventory/load-inventory.js';
import { unpackDebian } from '../tools/debian.js';
import { outputOf } from '../tools/run.js';
import { tempFolder } from '../tools/temp-folder.js';

let ansible;
beforeAll(async () => {
  ansible = await unpackDebian(['ansible-core'], /^(lib|python3)/);
}, 600_000);

/** Each host's login, labels and groups, by the real ansible-inventory, which connects to nothing. */
async function accordingToAnsible(path) {
  const { root } = ansible;
  const env = {
    ...ansible.env,
    PYTHONPATH: `${root}/usr/lib/python3/dist-packages`,
    HOME: dirname(path),
    LC_ALL: 'C.UTF-8',
  };
  const command = ['python3', `${root}/usr/bin/ansible-inventory`, '-i', path, '--list'];
  const PATH = `${root}/usr/bin:/usr/bin:/bin`;
  const { _meta, ...groups } = JSON.parse(
    await outputOf(command, { env: { ...env, PATH }, timeoutMs: 60_000 }),
  );
  const members = (name) => [
    ...(groups[name]?.hosts ?? []),
    ...(groups[name]?.children ?? []).flatMap(members),
  ];
  return Object.fromEntries(
    members('all').map((name) => {
      const vars = _meta.hostvars[name] ?? {};
      const own = Object.keys(groups).filter((group) => group !== 'all' && members(group).includes(name));
      const labels = { ...Object.fromEntries(own.map((group) => [group, 'true'])), ...vars.timefleet_labels };
      const ssh = {
        user: vars.ansible_user,
        port: vars.ansible_port,
        identity: vars.ansible_private_key_file,
      };
      const ours = name.includes(':') ? `ip6-${name.replaceAll(':', '-')}` : name;
      return [ours, { address: vars.ansible_host ?? name, labels, ssh }];
    }),
  );
}

async function expectAgreement(files) {
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  const path = join(folder, Object.keys(files)[0]);
  const { hosts, problems } = await loadInventory(path);
  expect(problems).toEqual([]);
  const ours = hosts.map(({ name, address, labels, ssh = {} }) => [name, { address, labels, ssh }]);
  expect(Object.fromEntries(ours)).toEqual(await accordingToAnsible(path));
}

const BESIDE = {
  'group_vars/site.yml': 'ansible_port: 2200',
  'group_vars/site.yaml': 'ansible_port: 1',
  'group_vars/db/a.yml': 'ansible_user: first',
  'group_vars/db/b/c': 'ansible_user: second',
  'group_vars/db/z.txt': 'ansible_user: never',
  'host_vars/web03.example.json': '{"ansible_user": "from-file"}',
};

test('an INI inventory reads as in Ansible', () =>
  expectAgreement({
    hosts: String.raw`; a comment
lone.example:2022
2001:db8::1
[2001:db8::2]:2222
moved
[web] # front
web[01:07:2].example ansible_user=inline # a comment
192.0.2.[8:10]:23
[a:c]x[0:1].example:24
z[:1]
moved:99 ansible_host=192.0.2.77#comment
[db]
db-[y:B] ansible_private_key_file="/keys/a b#c" timefleet_labels="{'time-role': 'server'}"
db-y ansible_private_key_file=/keys/d\ e ansible_port='"22"' ansible_port=26
[site:children]
web # all of them
db
[web:vars]
ansible_user = 'quoted' # a comment
ansible_private_key_file=/keys/k # not a comment
[ungrouped:vars]
ansible_user=alone
[all:vars]
ansible_user=everyone
ansible_port=21 # a comment
`,
    ...BESIDE,
  }));

test('a YAML inventory reads as in Ansible', () =>
  expectAgreement({
    'hosts.yml': `all:
  vars: &login { ansible_user: everyone }
  hosts:
    lone.example:2022:
    "[2001:db8::2]:2222":
  children:
    site:
      children:
        web:
          hosts:
            web[01:07:2].example: { <<: *login, ansible_host: 192.0.2.1 }
        db: { hosts: db1 }
extra:
  hosts: { db1: { timefleet_labels: { time-role: server } } }
  vars: { ansible_private_key_file: /k }
`,
    ...BESIDE,
  }));

test.each([1, 2, 3])('random groups, priorities and variable files rank as in Ansible (seed %i)', (seed) => {
  const some = fc.uniqueArray(fc.nat(29), { maxLength: 3 });
  const group = fc.record({
    hosts: some,
    children: some,
    priority: fc.nat(2),
    inFile: fc.nat(3),
    inline: fc.boolean(),
  });
  const files = { hosts: '', 'group_vars/all': 'ansible_port: 9' };
  for (const [index, each] of fc.sample(group, { seed, numRuns: 30 }).entries()) {
    const name = `g${index}`;
    const lines = [
      `[${name}]`,
      ...each.hosts.map((host) => `h${host}${host % 7 === 0 ? ` ansible_port=${100 + index}` : ''}`),
      `[${name}:children]`,
      ...each.children.filter((child) => child > index).map((child) => `g${child}`),
      `[${name}:vars]\nansible_group_priority=${each.priority}\nansible_port=${200 + index}`,
      each.inline ? `ansible_user=${name}` : '',
    ];
    files.hosts += `${lines.join('\n')}\n`;
    if (each.inFile === 0) files[`group_vars/${name}.yml`] = `ansible_port: ${300 + index}`;
  }
  return expectAgreement(files);
});
