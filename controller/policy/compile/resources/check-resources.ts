import type { LabelSelector } from '../../../../crds/common.js';
import type { NTSKeyRotation } from '../../../../crds/nts-key-rotation.js';
import type { UncheckedResource } from '../../../../crds/resources.js';
import type { Secret } from '../../../../crds/secret.js';
import type { TimeServer } from '../../../../crds/time-server.js';
import type { TimeSource } from '../../../../crds/time-source.js';
import { groupBy, isMapping } from '../../../shared/collections.js';
import type { ResourceRef } from '../../model/plan.js';
import { compareText, refName, type Report } from '../../model/report.js';
import { resourceViolations, type Violation } from './violations.js';

/** A resource with the faulty parts of its spec left out, so that the rest can still be checked. */
export interface Checked<Spec> {
  ref: ResourceRef;
  /** A faulty item leaves a hole in its list, which keeps the indices of the others. */
  spec: Spec;
  /** The fields of the spec that were left out, whole or in part. */
  faulty: Set<string>;
  /** False when a fault leaves it open which nodes were meant. */
  selectorKnown: boolean;
}

export interface CheckedServer extends Checked<TimeServer['spec']> {
  hiddenNts: HiddenNts | undefined;
}

/** The resources of each kind, in the order of their names. */
export interface Catalogue {
  timeSources: Map<string, Checked<TimeSource['spec']>>;
  timeServers: Map<string, CheckedServer>;
  keyRotations: Map<string, Checked<NTSKeyRotation['spec']>>;
  /** Undefined for a Secret that is malformed. */
  secrets: Map<string, Secret | undefined>;
}

/** Holds each resource to its schema. Nothing unchecked gets further, whoever the caller is. */
export function checkResources(resources: readonly UncheckedResource[], report: Report): Catalogue {
  const catalogue: Catalogue = {
    timeSources: new Map(),
    timeServers: new Map(),
    keyRotations: new Map(),
    secrets: new Map(),
  };
  const copies = groupBy(resources, ({ kind, metadata }) => refName({ kind, name: metadata.name }));
  for (const [, [resource, ...others]] of [...copies].toSorted(([a], [b]) => compareText(a, b))) {
    if (resource === undefined) continue;
    const ref = { kind: resource.kind, name: resource.metadata.name };
    const found = others.length > 0 ? [] : resourceViolations(resource.kind, resource);
    for (const violation of found) report.add({ ...violation, severity: 'error', resource: ref });
    if (others.length > 0) {
      report.error({ resource: ref, path: ['metadata', 'name'] }, 'DuplicateName', 'is given more than once');
    }
    const spec = others.length > 0 ? undefined : (resource as { spec?: unknown }).spec;
    const { timeSources, timeServers, keyRotations, secrets } = catalogue;
    if (resource.kind === 'Secret')
      secrets.set(ref.name, report.isBroken(ref) ? undefined : (resource as Secret));
    if (resource.kind === 'TimeSource') timeSources.set(ref.name, prune(ref, spec, found));
    if (resource.kind === 'TimeServer')
      timeServers.set(ref.name, { ...prune(ref, spec, found), hiddenNts: hiddenNts(spec, found) });
    if (resource.kind === 'NTSKeyRotation') keyRotations.set(ref.name, prune(ref, spec, found));
  }
  return catalogue;
}

function prune<Spec>(ref: ResourceRef, whole: unknown, found: Violation[]): Checked<Spec> {
  const spec: Record<string, unknown> = isMapping(whole) ? structuredClone(whole) : {};
  const faulty = new Set<string>();
  for (const { path } of found) {
    const [root, field, index] = path;
    if (root !== 'spec' || typeof field !== 'string') continue;
    faulty.add(field);
    const items = spec[field];
    if (Array.isArray(items) && typeof index === 'number') Reflect.deleteProperty(items, index);
    else Reflect.deleteProperty(spec, field);
  }
  // An unknown field may be the selector, misspelt or wrongly indented.
  const mayHideSelector = found.some(({ reason, path }) => reason === 'UnknownField' && path.length <= 2);
  const selectorKnown =
    isMapping(whole) && ('nodeSelector' in spec || !(faulty.has('nodeSelector') || mayHideSelector));
  return { ref, spec: spec as Spec, faulty, selectorKnown };
}

/** What the faults of a TimeServer hide of its NTS. Guessing would strip it from clients and NTS-KE nodes. */
export interface HiddenNts {
  /** The field that is, or may have been meant as, `nts`. */
  field: string;
  /** The selector of its NTS-KE nodes: `unknown` if that is in doubt, undefined if it has none. */
  keyExchange: LabelSelector | 'unknown' | undefined;
}

const SELECTOR_PATH = 'spec.nts.keyExchange.nodeSelector';

/** `whole` is the spec as written. */
export function hiddenNts(whole: unknown, found: Violation[]): HiddenNts | undefined {
  const spec = (whole ?? {}) as Record<string, unknown>;
  const suspects = found.flatMap(({ reason, path: [root, field, ...inner] }) => {
    if (root !== 'spec' || typeof field !== 'string') return [];
    const isStrayObject = reason === 'UnknownField' && inner.length === 0 && isMapping(spec[field]);
    return field === 'nts' || isStrayObject ? field : [];
  });
  const [field] = suspects;
  if (field === undefined) return undefined;
  const split = (spec as TimeServer['spec']).nts?.keyExchange;
  const isSound = !found.some(({ path }) => path.join('.').startsWith(SELECTOR_PATH));
  if (split?.nodeSelector && isSound) return { field, keyExchange: split.nodeSelector };
  const maySelect = /"(nodeSelector|match[A-Z]\w*)":/.test(
    JSON.stringify(suspects.map((name) => spec[name])),
  );
  return { field, keyExchange: split !== undefined || maySelect ? 'unknown' : undefined };
}
