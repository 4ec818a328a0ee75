import { quote } from '../../../agent/shared/config/model/diagnostic.js';
import { API_VERSION } from '../../../crds/common.js';
import { isKind, type Kind, RESOURCE_SCHEMAS } from '../../../crds/resources.js';
import { either } from '../../../crds/rules.js';
import { isMapping } from '../../shared/collections.js';
import { didYouMean } from '../model/likely-fix.js';
import type { FileProblem } from './file-problem.js';
import type { YamlDocument } from './yaml-document.js';

const KINDS = Object.keys(RESOURCE_SCHEMAS);

export interface Identified {
  kind: Kind;
  document: YamlDocument;
}

/** True for Ansible's YAML: a mapping of groups. */
export function isAnsibleInventory(value: unknown): boolean {
  if (
    !isMapping(value) ||
    typeof value.kind === 'string' ||
    'apiVersion' in value ||
    Array.isArray(value.hosts)
  )
    return false;
  return Object.values(value).some(
    (group) => isMapping(group) && ['hosts', 'children', 'vars'].some((key) => key in group),
  );
}

/**
 * The resources in a document: itself, or the items of a list. In a folder, what plainly belongs to another
 * tool is passed over. What may be a slip never is: a resource left out would change the fleet.
 */
export function identify(document: YamlDocument, named: boolean, problems: FileProblem[]): Identified[] {
  const { value } = document;
  const itemsOf = (items: unknown[], ...path: string[]): Identified[] =>
    items.flatMap((item, index) =>
      item === null ? [] : identify(document.part(item, ...path, index), named, problems),
    );
  if (Array.isArray(value)) return itemsOf(value);
  if (!isMapping(value)) {
    const hint = 'a resource is a mapping with apiVersion, kind, metadata and spec';
    problems.push({ severity: 'error', ...document.placeOf([]), message: 'is not a resource', hint });
    return [];
  }
  // `kubectl get timefleet` lists these too. The controller writes them.
  if (value.kind === 'TimeNode') return [];
  if (isKind(value.kind)) return [{ kind: value.kind, document }];
  if (String(value.kind).endsWith('List') && (Array.isArray(value.items) || value.items === null)) {
    return itemsOf((value.items ?? []) as unknown[], 'items');
  }
  const problem = whyUnknown(value, named);
  if (problem) problems.push({ ...document.placeOf(['kind']), ...problem });
  return [];
}

function whyUnknown(value: Record<string, unknown>, named: boolean): Omit<FileProblem, 'file'> | undefined {
  const { kind, apiVersion } = value;
  if (kind === undefined && ('hosts' in value || isAnsibleInventory(value))) {
    return named
      ? { severity: 'error', message: 'is an inventory, not a policy', hint: 'pass it with -i' }
      : undefined;
  }
  if (typeof kind !== 'string') {
    return { severity: 'error', field: 'kind', message: 'is missing', hint: `add it, as ${either(KINDS)}` };
  }
  if (kind === 'Kustomization' && !named) return undefined;
  const suggestion = didYouMean(kind, KINDS);
  const ours = typeof apiVersion !== 'string' || apiVersion.startsWith(API_VERSION.replace(/\..*/, ''));
  if (!ours && suggestion === undefined) {
    return {
      severity: 'warning',
      field: 'kind',
      message: `${quote(kind)} is not a kind of timefleet, and is passed over`,
    };
  }
  return {
    severity: 'error',
    field: 'kind',
    message: `unknown kind ${quote(kind)}`,
    hint: suggestion ?? `use ${either(KINDS)}`,
  };
}
