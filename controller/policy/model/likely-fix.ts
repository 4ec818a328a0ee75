import { closest } from '../../../agent/shared/config/model/suggest.js';
import { DURATION_PATTERN } from '../../../crds/duration.js';
import type { FieldSchema } from '../../../crds/fields.js';

/** What chrony.conf, or habit, calls some of our fields. */
const OTHER_NAMES = new Map([
  ['xleave', 'interleaved'],
  ['extfield', 'extensionFields'],
  ['maxdelayquant', 'maxDelayQuantile'],
  ['maxunreach', 'maxUnreachable'],
  ['dpoll', 'driverPoll'],
  ['makestep', 'step'],
  ['hwtimestamp', 'hardwareTimestamping'],
  ['smoothtime', 'leapSmear'],
  ['selector', 'nodeSelector'],
  ['servers', 'sources'],
  ['host', 'server'],
  ['ip', 'address'],
  ['nodes', 'hosts'],
]);

const plain = (word: string): string => word.toLowerCase().replace(/[-_\s]/g, '');

export function didYouMean(word: string, candidates: readonly string[]): string | undefined {
  const byPlainName = new Map(candidates.map((candidate) => [plain(candidate), candidate]));
  const wanted = plain(word.slice(0, 300));
  const match =
    byPlainName.get(wanted) ??
    byPlainName.get(plain(OTHER_NAMES.get(wanted) ?? '')) ??
    byPlainName.get(closest(wanted, [...byPlainName.keys()]) ?? '');
  return match === undefined ? undefined : `did you mean "${match}"?`;
}

/** The likely fix for a field that `parent` does not have. */
export function fieldFix(field: string, parent: FieldSchema, root: FieldSchema): string {
  const fields = Object.keys(parent.properties ?? {});
  const suggestion = didYouMean(field, fields);
  if (suggestion !== undefined) return suggestion;
  const home = homeOf(field, parent, '') ?? homeOf(field, root, '');
  if (home !== undefined)
    return `it belongs ${home === '' ? 'at the top level' : `under ${home}`}; check the indentation`;
  if (fields.includes('matchLabels')) return 'labels go under matchLabels';
  return `the fields here are ${fields.join(', ')}`;
}

function homeOf(field: string, schema: FieldSchema, path: string): string | undefined {
  if (schema.items !== undefined) return homeOf(field, schema.items, `${path}[]`);
  const properties = schema.properties ?? {};
  if (Object.hasOwn(properties, field)) return path;
  return Object.entries(properties)
    .map(([name, child]) => homeOf(field, child, path === '' ? name : `${path}.${name}`))
    .find((home) => home !== undefined);
}

/** The likely fix for a value that `schema` refuses. */
export function valueFix(value: unknown, schema: FieldSchema): string | undefined {
  if (schema.type === 'object') return mappingFix(value, schema);
  if (value === null) return 'give it a value, or remove it';
  if (schema.type === 'array')
    return Array.isArray(value) ? undefined : 'start each item with "- ", or write [a, b]';
  if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'boolean') return undefined;
  if (schema.enum !== undefined) return didYouMean(String(value), schema.enum);
  if (schema.durationRange !== undefined) return durationFix(String(value));
  if (schema.type === 'string') return textFix(value, schema);
  return schema.type === 'boolean'
    ? flagFix(String(value))
    : numberFix(String(value), typeof value === 'string', schema);
}

function mappingFix(value: unknown, schema: FieldSchema): string | undefined {
  if (schema.properties?.server !== undefined && typeof value === 'string') return 'write "server: NAME"';
  if (schema.required?.length === 1 && typeof value === 'string')
    return `write { ${schema.required[0]}: ... }`;
  if (value === false) return 'remove it to turn it off';
  if (value === true || value === null) return 'indent its fields below it, or write {} for none';
  return 'write it as "key: value", with a space after the colon';
}

function durationFix(text: string): string | undefined {
  if (/^-?[0-9]+(\.[0-9]+)?$/.test(text)) return `write ${text}s for seconds`;
  const tidy = text
    .toLowerCase()
    .replace(/\s/g, '')
    .replace('μ', 'u')
    .replace(/(s)ec(?:ond)?s?|(m)in(?:ute)?s?|(h)(?:ou)?rs?|(d)ays?/g, '$1$2$3$4');
  return tidy !== text && new RegExp(DURATION_PATTERN).test(tidy) ? `write ${tidy}` : undefined;
}

function textFix(value: string | number | boolean, schema: FieldSchema): string | undefined {
  if (typeof value !== 'string') return schema.format === undefined ? 'put it in quotes' : undefined;
  if (/[“”‘’]/.test(value)) return 'use straight quotes';
  if (schema.format === 'subnet' && /^(all|any|\*|0\/0)$/.test(value))
    return 'everyone is [0.0.0.0/0, "::/0"]';
  if (schema.format !== 'host') return undefined;
  if (/^([^:]+|\[.*\]):[0-9]+$/.test(value)) return 'a port goes in a field of its own';
  return /\S +\S/.test(value) ? 'options go in fields of their own' : undefined;
}

function flagFix(text: string): string | undefined {
  if (/^(y|yes|on|true|1)$/i.test(text)) return 'write true, with no quotes';
  return /^(n|no|off|false|0)$/i.test(text) ? 'write false, with no quotes' : undefined;
}

function numberFix(text: string, quoted: boolean, schema: FieldSchema): string | undefined {
  if (quoted && /^-?[0-9]+(\.[0-9]+)?$/.test(text)) return 'remove the quotes';
  const seconds = Number(/^([0-9]+)s?$/.exec(text)?.[1]);
  if (!schema.description?.includes('power of 2') || !(seconds > 0)) return undefined;
  const exponent = Math.round(Math.log2(seconds));
  return `it is a power of 2: write ${exponent} for ${2 ** exponent} s`;
}
