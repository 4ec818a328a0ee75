import { DEFAULT_STATE_DIRECTORY, type Host, Inventory } from '../../../crds/inventory.js';
import { isMapping } from '../../shared/collections.js';
import { violations } from '../compile/resources/violations.js';
import { type FileProblem, hasErrors, inReadingOrder, placeName } from '../load/file-problem.js';
import { displayName, readText } from '../load/files.js';
import { parseYaml } from '../load/read-yaml.js';
import type { YamlDocument } from '../load/yaml-document.js';
import type { FleetNode } from '../model/plan.js';
import { type Path, pathName } from '../model/report.js';
import { loadAnsible } from './load.js';

export interface LoadedInventory {
  /** Empty when there is an error. */
  hosts: Host[];
  problems: FileProblem[];
}

/** Reads a file or `-`, ours or Ansible's. The hosts of several documents add up. Bad input gives problems, never an exception. */
export async function loadInventory(path: string): Promise<LoadedInventory> {
  const problems: FileProblem[] = [];
  const text = (await readText(path, problems)) ?? '';
  const names = new Map<string, () => string>();
  const hosts =
    (await loadAnsible(text, path, problems)) ??
    parseYaml(text, displayName(path), problems).flatMap((document) => hostsOf(document, names, problems));
  if (hosts.length === 0 && !hasErrors(problems)) {
    const hint = 'write "hosts: [{ name: NAME, address: ADDRESS }]"';
    problems.push({ severity: 'error', file: displayName(path), message: 'holds no hosts', hint });
  }
  return { hosts: hasErrors(problems) ? [] : hosts, problems: inReadingOrder(problems) };
}

/** A host as a node that has its machine to itself. */
export function nodeOfHost({ name, address, labels = {} }: Host): FleetNode {
  return { name, address, labels, stateDirectory: DEFAULT_STATE_DIRECTORY };
}

function hostsOf(document: YamlDocument, names: Map<string, () => string>, problems: FileProblem[]): Host[] {
  const { value } = document;
  const refuse = (path: Path, message: string, hint?: string): void => {
    problems.push({ severity: 'error', ...document.placeOf(path), field: pathName(path), message, hint });
  };
  // The value is not shown, since a wrong file may be a key.
  if (!isMapping(value) || 'kind' in value) {
    refuse([], 'is not an inventory', 'an inventory starts with "hosts:"; policies are passed with -f');
    return [];
  }
  for (const { path, message, hint } of violations(Inventory, value)) refuse(path, message, hint);
  const hosts: unknown[] = Array.isArray(value.hosts) ? value.hosts : [];
  for (const [index, host] of hosts.entries()) {
    if (!isMapping(host) || typeof host.name !== 'string') continue;
    const path = ['hosts', index, 'name'];
    const first = names.get(host.name);
    if (first)
      refuse(path, `duplicate name "${host.name}": it is also given at ${first()}`, 'rename or remove one');
    else names.set(host.name, () => placeName(document.placeOf(path)));
  }
  return hosts as Host[];
}
