import { dirname, join } from 'node:path';
import type { Host } from '../../../crds/inventory.js';
import { ANSIBLE_YAML } from '../load/ansible-yaml.js';
import type { FileProblem } from '../load/file-problem.js';
import { displayName, STANDARD_INPUT } from '../load/files.js';
import { isAnsibleInventory } from '../load/identify.js';
import { parseYaml } from '../load/read-yaml.js';
import { Groups, type HostVariables, type InventoryEntry, priorityOf } from './groups.js';
import { readIni } from './read-ini.js';
import { readYamlGroups } from './read-yaml-groups.js';
import { HostReader } from './to-host.js';
import { readVariableFolder } from './variable-files.js';

/** The hosts of an Ansible inventory, or undefined if `text` is not one. */
export async function loadAnsible(
  text: string,
  path: string,
  problems: FileProblem[],
): Promise<Host[] | undefined> {
  const groups = readGroups(text, displayName(path), problems);
  if (!groups) return undefined;
  groups.checkNesting();
  if (groups.isFull) return [];
  for (const group of groups.groups.values()) {
    if (Number.isInteger(priorityOf(group))) continue;
    const { place } = group.variables.get('ansible_group_priority') ?? group;
    groups.refuse(place(), 'ansible_group_priority must be a whole number');
  }
  const beside = async (
    folder: string,
    entries: Map<string, InventoryEntry>,
  ): Promise<Map<InventoryEntry, HostVariables>> =>
    path === STANDARD_INPUT
      ? new Map()
      : readVariableFolder(join(dirname(path), folder), entries.values(), problems);
  const groupFiles = await beside('group_vars', groups.groups);
  const hostFiles = await beside('host_vars', groups.hosts);
  const names = new Set<string>();
  return [...groups.hosts.values()].flatMap((entry) => {
    const memberships = groups.groupsOf(entry);
    const layers = [
      ...memberships.map(({ variables }) => variables),
      ...memberships.map((group) => groupFiles.get(group)),
      entry.variables,
      hostFiles.get(entry),
    ];
    const variables = new Map(layers.flatMap((layer) => [...(layer ?? [])]));
    const host = new HostReader(entry, variables, problems).read(
      memberships.slice(1).map(({ name }) => name),
    );
    if (!host) return [];
    if (names.has(host.name)) groups.refuse(entry.place(), `duplicate name "${host.name}"`);
    names.add(host.name);
    return [host];
  });
}

function readGroups(text: string, file: string, problems: FileProblem[]): Groups | undefined {
  const groups = new Groups(file, problems);
  const hint = 'save the output of "ansible-inventory --list --yaml", and pass that';
  if (text.startsWith('$ANSIBLE_VAULT;')) groups.refuse({ file }, 'is encrypted with Ansible Vault', hint);
  else if (/^#!\/|^plugin: *\S/m.test(text)) groups.refuse({ file }, 'is a dynamic inventory', hint);
  else if (isIni(text)) readIni(text, file, groups);
  else {
    // Ours is not parsed twice, since it can be large.
    if (/^hosts:\s*[-[]/m.test(text)) return undefined;
    const faults: FileProblem[] = [];
    const documents = parseYaml(text, file, faults, ANSIBLE_YAML);
    if (faults.length === 0 && !documents.some(({ value }) => isAnsibleInventory(value))) return undefined;
    for (const fault of faults) problems.push(fault);
    for (const document of documents) readYamlGroups(document, groups);
  }
  return groups;
}

/** The first line that says anything tells: in YAML it has a key, or one of YAML's own marks. */
function isIni(text: string): boolean {
  const first = /^[^\S\r\n]*([^\s#].*)/m.exec(text)?.[1];
  if (first === undefined || text.includes('\0')) return false;
  return !/^([-%{]|\[\s*(\{|$)|["']?[\w.-]+["']?\s*:(\s|$))/.test(first);
}
