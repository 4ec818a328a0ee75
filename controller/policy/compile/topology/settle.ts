import { type Field, fieldName, refName, type Report } from '../../model/report.js';

/** One resource's wish for something of which a node can have only one. */
export interface SettingClaim<T> {
  key: string;
  priority: number;
  from: Field;
  /** Claims with the same text agree. */
  text: string;
  value: T;
}

/**
 * For each key, the claims of the highest priority. Where those disagree, each is reported. `where` names a
 * node on which they meet.
 */
export function settle<T>(
  claims: SettingClaim<T>[],
  where: string,
  report: Report,
): Map<string, [T, ...T[]]> {
  const leading = new Map<string, [SettingClaim<T>, ...SettingClaim<T>[]]>();
  for (const claim of claims) {
    const others = leading.get(claim.key);
    if (others === undefined || claim.priority > others[0].priority) leading.set(claim.key, [claim]);
    else if (claim.priority === others[0].priority) others.push(claim);
  }
  const settled = new Map<string, [T, ...T[]]>();
  for (const [key, [first, ...rest]] of leading) {
    for (const rival of rest.filter(({ text }) => text !== first.text)) {
      reportClash(rival, first, where, report);
      for (const ally of [first, ...rest].filter(({ text }) => text === first.text))
        reportClash(ally, rival, where, report);
    }
    settled.set(key, [first.value, ...rest.map(({ value }) => value)]);
  }
  return settled;
}

function reportClash(
  claim: SettingClaim<unknown>,
  rival: SettingClaim<unknown>,
  where: string,
  report: Report,
): void {
  const message = `gives ${where} "${claim.text}", but ${fieldName(rival.from)} gives "${rival.text}"`;
  const oneResource = refName(claim.from.resource) === refName(rival.from.resource);
  const hint = oneResource
    ? 'remove one of them'
    : 'make them agree, or give one resource a higher spec.priority';
  report.error(claim.from, 'Clash', message, hint);
}
