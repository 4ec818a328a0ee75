import { parseAddress } from './model/address.js';
import type { Diagnostic } from './model/diagnostic.js';
import type { Directive, ParsedDirective } from './model/directive.js';
import { findOption, ROWS } from './table/index.js';
import type { HostResource } from './table/row.js';

/** Finds what parses but cannot take effect: a retired directive, or a client's option on a peer. */
export function checkSupport(directives: readonly ParsedDirective[]): Diagnostic[] {
  return directives.flatMap(({ name, options, origin }): Diagnostic[] => {
    const row = ROWS.get(name);
    if (row?.effect === 'none') {
      const message = `"${name}" is gone from chrony, and has no effect`;
      return [{ severity: 'warning', origin, word: name, message }];
    }
    return Object.keys(options).flatMap((word): Diagnostic[] => {
      const severity =
        options[word] === undefined || options[word] === false ? undefined : findOption(row, word)?.unfit;
      return severity
        ? [
            {
              severity,
              origin,
              word,
              message: `${name}: option "${word}" works only for a ${word === 'maxsources' ? 'pool' : 'server'}`,
            },
          ]
        : [];
    });
  });
}

/** What a directive names on the node, if it does: the right to edit a policy must not reach these. */
export function hostResourceOf({
  name,
  args = [],
}: Pick<Directive, 'name'> & Partial<Directive>): HostResource | undefined {
  const [place] = args.map(String);
  if (name === 'bindcmdaddress' && place !== undefined && (place === '/' || parseAddress(place)))
    return undefined;
  return ROWS.get(name)?.names;
}

/** Whether several lines of this directive can all have effect. */
export function repeats({ name }: Pick<Directive, 'name'>): boolean {
  return ROWS.get(name)?.repeats !== undefined;
}
