import { isMapping } from '../../shared/collections.js';
import type { FileProblem, Place } from '../load/file-problem.js';
import type { YamlDocument } from '../load/yaml-document.js';
import { didYouMean } from '../model/likely-fix.js';
import type { Groups, HostVariables, InventoryEntry } from './groups.js';
import { addHosts } from './host-pattern.js';

/** Reads Ansible's YAML syntax: a mapping of groups. */
export function readYamlGroups(document: YamlDocument, groups: Groups): void {
  readChildren(document, undefined, groups);
}

export function variablesIn(document: YamlDocument, problems: FileProblem[]): HostVariables {
  return new Map(
    entriesOf(document, problems).map(([name, part]) => [name, { value: part.value, place: placeOf(part) }]),
  );
}

function readChildren(document: YamlDocument, parent: InventoryEntry | undefined, groups: Groups): void {
  for (const [name, body] of namesIn(document, groups.problems)) {
    const group = groups.group(name, placeOf(body));
    if (parent) groups.addChild(parent, group, body.placeOf([]));
    for (const [key, part] of entriesOf(body, groups.problems)) readSection(key, part, group, groups);
  }
}

function readSection(key: string, part: YamlDocument, group: InventoryEntry, groups: Groups): void {
  const { problems } = groups;
  if (key === 'children') readChildren(part, group, groups);
  else if (key === 'vars') {
    for (const [name, variable] of variablesIn(part, problems)) group.variables.set(name, variable);
  } else if (key === 'hosts') {
    for (const [pattern, body] of namesIn(part, problems)) {
      addHosts(groups, group, pattern, variablesIn(body, problems), placeOf(body));
    }
  } else {
    const hint = didYouMean(key, ['hosts', 'children', 'vars']);
    groups.refuse(part.placeOf([]), 'a group has only "hosts", "children" and "vars"', hint);
  }
}

/** One name may stand in place of a mapping of names. */
function namesIn(document: YamlDocument, problems: FileProblem[]): [string, YamlDocument][] {
  const { value } = document;
  return typeof value === 'string' ? [[value, document.part(null)]] : entriesOf(document, problems);
}

function entriesOf(document: YamlDocument, problems: FileProblem[]): [string, YamlDocument][] {
  const { value } = document;
  if (isMapping(value)) return Object.entries(value).map(([key, item]) => [key, document.part(item, key)]);
  if (value !== null) {
    const hint = 'write each entry as "NAME:", with no "-" before it';
    problems.push({ severity: 'error', ...document.placeOf([]), message: 'must be a mapping', hint });
  }
  return [];
}

/** Finding a place takes a search, so it is put off until there is a problem. */
function placeOf(document: YamlDocument): () => Place {
  let place: Place | undefined;
  return () => (place ??= document.placeOf([]));
}
