import * as fc from 'fast-check';
import { TimeServer } from '../../crds/time-server.js';
import { TimeSource } from '../../crds/time-source.js';
import { AHEAD_5S, AHEAD_70, AHEAD_140, AHEAD_210, BEHIND_5S, DEAD, RIGHT } from './fleet.fixture.js';

const OUTSIDE = [...RIGHT, AHEAD_70, AHEAD_140, AHEAD_210, AHEAD_5S, BEHIND_5S, DEAD];
const HOSTS = [...OUTSIDE, '198.18.0.1', '198.18.0.3', 'nowhere.test'];
const DURATIONS = ['1us', '70ms', '-70ms', '5s', '-5s', '10m'];

/** These say on purpose that clocks may move further, or go without sources. */
const ON_PURPOSE = new Set(['force', 'release']);

/** Values for texts whose schema is only a pattern. */
const TEXTS = {
  maxShift: ['1us', '20ms', '100ms'],
  // A rollout that may take a day per node makes a run no harder, only longer.
  timeout: ['1s', '20s', '5m'],
  maxUnavailable: [1, 3, '100%'],
  timeServer: ['core', 'cor'],
  allow: ['198.18.0.0/16', '198.18.0.4/32', '10.0.0.0/8'],
  deny: ['198.18.0.0/16', '198.18.0.4/32', '10.0.0.0/8'],
  listen: ['198.18.0.1', '127.0.0.1', '0.0.0.0'],
  timezone: ['right/UTC'],
  interface: ['*', 'eth0'],
  device: ['/dev/rtc0', '/dev/ptp0', '/dev/pps0'],
  extraConfig: [
    'maxdrift 1',
    'maxupdateskew 0.000001',
    'maxclockerror 100000',
    'corrtimeratio 1000',
    'combinelimit 0',
    'acquisitionport 123',
    'bindacqaddress 127.0.0.1',
    'smoothtime 1 0.000001',
    'fallbackdrift 4 6',
    'manual',
    `server ${AHEAD_5S} trust`,
  ],
  nodeSelector: [
    { matchLabels: { role: 'cleint' } },
    { matchLabels: { role: 'client' } },
    { matchLabels: { role: 'server' } },
    {},
  ],
};

/** Any value that the schema of a field allows, with its extremes among them. */
function valueOf(name, schema) {
  if (schema.type === 'array') return fc.array(valueOf(name, schema.items), { minLength: 1, maxLength: 2 });
  if (TEXTS[name]) return fc.constantFrom(...TEXTS[name]);
  if (schema.enum) return fc.constantFrom(...schema.enum);
  if (schema.type === 'boolean') return fc.boolean();
  if (schema.durationRange) return fc.constantFrom(...schema.durationRange, ...DURATIONS);
  if (schema.format === 'host') return fc.constantFrom(...HOSTS);
  if (schema.type === 'string') return fc.constant('thing');
  if (schema.type !== 'object') {
    const { minimum = 0, maximum = 100 } = schema;
    return fc.constantFrom(minimum, maximum, Math.min(Math.max(3, minimum), maximum));
  }
  const required = (schema.required ?? []).map((field) => [field, valueOf(field, schema.properties[field])]);
  return fc
    .tuple(fc.record(Object.fromEntries(required)), fc.array(fieldOf(schema), { maxLength: 2 }))
    .map(([base, more]) => ({ ...base, ...Object.fromEntries(more) }));
}

/** One field of an object, as a name and a value. A field that is added to a resource is tried from then on. */
function fieldOf({ properties = {} }) {
  const fields = Object.entries(properties).filter(([name]) => !ON_PURPOSE.has(name));
  return fc.oneof(...fields.map(([name, schema]) => fc.tuple(fc.constant(name), valueOf(name, schema))));
}

const sourceSchema = TimeSource.properties.spec.properties.sources.items;
const timeSources = fc.constantFrom('upstream', 'clients');
const source = fc.oneof(
  { weight: 5, arbitrary: fc.constantFrom(...HOSTS).map((server) => ({ server })) },
  { weight: 1, arbitrary: fc.constant({ timeServer: 'core' }) },
);
const edit = (what, fields) => fc.record({ what: fc.constant(what), ...fields });

export const edits = fc.oneof(
  {
    weight: 3,
    arbitrary: edit('set', { resource: timeSources, field: fieldOf(TimeSource.properties.spec) }),
  },
  {
    weight: 2,
    arbitrary: edit('set', { resource: fc.constant('core'), field: fieldOf(TimeServer.properties.spec) }),
  },
  {
    weight: 3,
    arbitrary: edit('option', { resource: timeSources, line: fc.nat(2), field: fieldOf(sourceSchema) }),
  },
  {
    weight: 3,
    arbitrary: edit('sources', { resource: timeSources, sources: fc.array(source, { maxLength: 3 }) }),
  },
  edit('delete', { resource: fc.constantFrom('upstream', 'core', 'clients') }),
  edit('set', {
    resource: fc.constantFrom('upstream', 'core', 'clients'),
    field: fc.tuple(fc.constant('nodeSelector'), valueOf('nodeSelector', {})),
  }),
  { weight: 2, arbitrary: edit('revert', {}) },
);

/** `policy` after the edit. It stays as it is if the resource has been deleted. */
export function edited(policy, { what, resource, field, line, sources }) {
  if (what === 'delete') return policy.filter(({ metadata }) => metadata.name !== resource);
  return policy.map((each) => {
    if (each.metadata.name !== resource) return each;
    const spec = structuredClone(each.spec);
    if (what === 'set') spec[field[0]] = field[1];
    else if (what === 'sources') spec.sources = sources;
    else if (spec.sources.length > 0) {
      const at = line % spec.sources.length;
      spec.sources[at] = { ...spec.sources[at], [field[0]]: field[1] };
    }
    return { ...each, spec: JSON.parse(JSON.stringify(spec)) };
  });
}
