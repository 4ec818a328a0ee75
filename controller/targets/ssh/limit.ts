import type { Host } from '../../../crds/inventory.js';
import { labelOf } from '../../policy/model/selector.js';
import { RunRefused } from './outcome.js';
import { matchesPattern } from './transport/patterns.js';

/**
 * The names that `--limit` selects. A term is a name, a glob or `LABEL=VALUE`, and `!` before it excludes.
 * A term that matches no host is refused, since a misspelt exclusion would touch the host that it was to spare.
 */
export function selectHosts(hosts: readonly Host[], limit: readonly string[] = []): Set<string> {
  const terms = limit.flatMap((text) => text.split(',')).map((term) => term.trim());
  const matching = (term: string): string[] => {
    const names = hosts.filter(matcherOf(term.replace(/^!/, ''))).map(({ name }) => name);
    return names.length > 0 ? names : refuse(`"${term}" matches no host of the inventory`);
  };
  const wanted = terms.filter((term) => !term.startsWith('!'));
  const selected = new Set(wanted.length > 0 ? wanted.flatMap(matching) : hosts.map(({ name }) => name));
  for (const name of terms.filter((term) => term.startsWith('!')).flatMap(matching)) selected.delete(name);
  return selected.size > 0 || terms.length === 0 ? selected : refuse('leaves no host');
}

function refuse(reason: string): never {
  throw new RunRefused('failed', [{ host: null, message: `--limit ${reason}` }]);
}

function matcherOf(term: string): (host: Host) => boolean {
  const equals = term.indexOf('=');
  const glob = term.slice(equals + 1);
  return ({ name, labels = {} }) => {
    const text = equals < 0 ? name : labelOf(labels, term.slice(0, equals));
    return text !== undefined && matchesPattern(glob, text);
  };
}
