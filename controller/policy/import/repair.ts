import type { Problem } from '../model/plan.js';
import { pathName } from '../model/report.js';
import type { Draft, DraftKind, Fields } from './draft.js';

/** Without one of these, a source would be another one, or be trusted more. */
const ESSENTIAL = new Set(
  'server pool peer discover refclock port key nts offset driver device unit socket lock tai pps local'.split(
    ' ',
  ),
);

/** Takes out of a draft what the compiler refuses, and notes it. Throws if there is nothing to take out. */
export function repair(draft: Draft, problem: Problem): void {
  const kind = problem.resource.kind as DraftKind;
  const [, ...path] = problem.textLine === undefined ? problem.path : [...problem.path, problem.textLine - 1];
  const spec = draft.specs[kind] as Fields | undefined;
  if (!spec || !(String(path[0]) in spec))
    throw new Error(`the policy would not compile: ${problem.message}`);
  const origin = draft.originOf(kind, path);
  if (problem.reason === 'MixedSmear' && path[0] === 'sources' && markUnsmeared(spec, path, problem)) {
    const message =
      'this source smears leap seconds and others do not, so they differ by up to 1 s at a leap';
    return draft.reading.changed(
      origin,
      `${message}; "smeared: false" lets that compile, but use one sort only`,
    );
  }
  const lost = extent(path);
  draft.reading.dropped(
    origin,
    `${describe(spec, lost)}: ${lost.length < path.length ? `${String(path.at(-1))}: ` : ''}${problem.message}`,
  );
  remove(spec, lost);
  // With the whole of extraConfig goes any binddevice.
  if (lost.length === 1 && ['deny', 'listen', 'port', 'extraConfig'].includes(String(lost[0]))) {
    delete draft.specs.TimeServer.allow;
    delete draft.specs.TimeServer.allowHosts;
    draft.reading.dropped(origin, 'without it, NO CLIENT IS SERVED');
  }
}

/** Whether a problem is the half of a mixture that names the smearing source. */
export function namesSmearingSource({ reason, message }: Problem): boolean {
  return reason === 'MixedSmear' && message.includes(' smears leap seconds, ');
}

function markUnsmeared(spec: Fields, [, index]: Problem['path'], problem: Problem): boolean {
  const source = (spec.sources as Fields[])[Number(index)];
  if (!source || !namesSmearingSource(problem) || source.smeared === false) return false;
  source.smeared = false;
  return true;
}

/** The smallest part around `path` that can go without changing the meaning of the rest. */
function extent(path: Problem['path']): Problem['path'] {
  const [field, , option, clockOption] = path.map(String);
  if (field === 'sources') {
    const name = option === 'refclock' ? (clockOption ?? option) : option;
    return path.slice(0, name === undefined || ESSENTIAL.has(name) ? 2 : option === 'refclock' ? 4 : 3);
  }
  if (field === 'keys' || field === 'extraConfig' || field === 'hardwareTimestamping' || field === 'leap')
    return path.slice(0, 2);
  return path.slice(0, field === 'nts' && path[1] !== 'certificateSecretRef' ? 2 : 1);
}

function describe(spec: Fields, path: Problem['path']): string {
  if (path[0] !== 'sources' || path.length < 2)
    return path[0] === 'extraConfig' ? 'the line' : pathName(path);
  return path.length > 2
    ? `the source's ${String(path.at(-1))}`
    : `the ${Object.keys((spec.sources as Fields[])[Number(path[1])] ?? {})[0]}`;
}

function remove(parent: Fields, [key, ...rest]: Problem['path']): void {
  const child = parent[String(key)];
  if (child === undefined) throw new Error(`the policy would not compile, for want of ${String(key)}`);
  if (rest.length > 0) remove(child as Fields, rest);
  if (rest.length > 0 && Object.keys(child as Fields).length > 0) return;
  if (Array.isArray(parent)) parent.splice(Number(key), 1);
  else Reflect.deleteProperty(parent, String(key));
}
