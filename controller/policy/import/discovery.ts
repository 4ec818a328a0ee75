import type { ParsedDirective } from '../../../agent/shared/config/model/directive.js';
import { capitalised, DISCOVERY_FIELDS, NTP_FIELDS, readFields, SOURCE_FIELDS } from '../model/fields.js';
import type { ImportedCredentials } from './credentials.js';
import type { Draft, Fields } from './draft.js';

export function addDiscovery(draft: Draft, credentials: ImportedCredentials): void {
  const { reading } = draft;
  for (const line of reading.all('discover')) {
    const keys = keysOf(line, credentials, reading.dialect === 'ntpd');
    if (typeof keys === 'string') reading.dropped(line.origin, `${line.args[0]}: ${keys}`);
    else for (const key of keys) draft.append('sources', { ...sourceOf(line), key }, line.origin);
  }
}

/** A source for each of these, or why there is none. One with no key is undefined. */
function keysOf(
  { options: { key, unsigned } }: ParsedDirective,
  credentials: ImportedCredentials,
  takesAnyKey: boolean,
): (number | undefined)[] | string {
  if (key !== undefined) return credentials.lackOfKey(Number(key)) ?? [Number(key)];
  if (unsigned) return [undefined];
  if (takesAnyKey && credentials.keys.length > 0) return credentials.keys;
  return 'it believes no server without a trusted key, and none was read; give --secrets, or write a "discover" source';
}

function sourceOf({ args: [mode], options }: ParsedDirective): Fields {
  const isSearch = mode === 'manycast';
  return {
    discover: {
      mode: capitalised(mode),
      ...readFields(options, DISCOVERY_FIELDS, [isSearch ? 'delay' : 'ttl']),
    },
    ...(isSearch && !options.iburst && { iburst: false }),
    ...readFields(options, isSearch ? NTP_FIELDS : SOURCE_FIELDS, ['iburst', 'key']),
  };
}
