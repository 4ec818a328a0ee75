import fc from 'fast-check';

const DURATIONS = ['0s', '-1ns', '1.5µs', '999ms', '1000s1ns', '1h30m', '0.5d', '1d', '-1d', '-1d1s', '1d1s'];
const ODD_DURATIONS = ['364d24h', '364d24h1s', '366d', '99999999999h', '5', '1w', ''];
const TEXTS = {
  host: ['a.example', 'a_b.', '192.0.2.1', '2001:db8::1', '::ffff:192.0.2.1'],
  oddHost: ['192.0.2', '192.0.2.256', '192.0.2.01', 'a..b', 'a:123', '1::2::3', 'a b', 'a'.repeat(64)],
  subnet: ['10.0.0.0/8', '192.0.2.1', '::/0', '2001:db8::1', '2001:db8::/128'],
  oddSubnet: ['10.0.0.0/33', '10/8', '010.0.0.0/8', '::/129', '1::2::3', 'abc'],
  other: [
    'a',
    'GPS',
    '/dev/ptp0',
    '/dev/rtc0',
    '/dev/gpspps0',
    '/run/chrony.a.sock',
    '0600',
    'right/UTC',
    '*',
    '',
    'A b',
    'a\n',
    '/etc/a',
    '/etc/leap.list',
  ],
};

const mostly = (usual, odd) =>
  fc.oneof({ arbitrary: fc.constantFrom(...usual), weight: 4 }, fc.constantFrom(...odd));

/** Values for `schema` with few fields, each at or just beyond a limit, so that one fault decides the verdict. */
export function specsNearTheLimits(schema) {
  if (schema.properties) return objects(schema);
  if (schema.items) return fc.array(specsNearTheLimits(schema.items), { maxLength: 2 });
  if (schema.type === 'object') return fc.record({ label: specsNearTheLimits(schema.additionalProperties) });
  if (schema.enum) return mostly(schema.enum, ['Other']);
  if (schema.type === 'boolean') return fc.boolean();
  if (Array.isArray(schema.type)) return mostly([1, '1%', '100%'], [0, '0%', '101%', '2', 1.5]);
  if (schema.type === 'string') return texts(schema);
  const { minimum, maximum } = schema;
  return mostly([minimum, maximum], [minimum - 1, maximum + 1, minimum + 0.5, '1']);
}

function texts({ durationRange, format, pattern = '' }) {
  if (durationRange) return fc.constantFrom(...durationRange, ...DURATIONS, ...ODD_DURATIONS);
  if (format === 'host') return mostly(TEXTS.host, TEXTS.oddHost);
  if (format === 'subnet') return mostly(TEXTS.subnet, TEXTS.oddSubnet);
  const fitting = TEXTS.other.filter((text) => new RegExp(pattern).test(text));
  return mostly(fitting, TEXTS.other);
}

function objects({ properties, required = [], rules = [] }) {
  const names = Object.keys(properties);
  const choices = rules.flatMap((rule) => rule.exactlyOne ?? []);
  // Most rules are about the sources, so they come up more often than their share.
  const likely = choices.length > 0 ? choices : names.filter((name) => name === 'sources');
  const fields = Object.fromEntries(names.map((name) => [name, specsNearTheLimits(properties[name])]));
  return fc
    .tuple(
      fc.shuffledSubarray(likely, {
        minLength: Math.min(choices.length, 1),
        maxLength: Math.min(likely.length, 1),
      }),
      fc.shuffledSubarray(names, { maxLength: Math.min(names.length, 2) }),
    )
    .chain((chosen) =>
      fc.record(Object.fromEntries([...required, ...chosen.flat()].map((name) => [name, fields[name]]))),
    );
}
