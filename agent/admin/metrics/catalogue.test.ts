import { expect, test } from 'vitest';
import { AGENT_METRICS } from './catalogue.js';
import { expose } from './exposition.js';
import { MOST_SOURCES } from './source-metrics.js';
import { KeyAge } from './start.js';

const source = (changes) => ({
  name: 'a.test',
  address: '192.0.2.1',
  port: 123,
  state: 'combined',
  reach: 0b1011_0000,
  poll: -2,
  offset: -1e-7,
  packets: { sent: 9, received: 8, valid: 7, accepted: 6 },
  authentication: null,
  ...changes,
});

/** The samples of a node that knows nothing yet, but for `changes`. */
function samples(changes) {
  const reading = {
    version: '1',
    revision: null,
    pending: null,
    rejected: null,
    otherDaemon: null,
    server: null,
    nts: null,
    tracking: { synchronised: false, errorBound: null },
    sources: [],
    keyRings: [],
    problems: [],
    process: {},
    ...changes,
  };
  return expose(AGENT_METRICS, reading)
    .split('\n')
    .filter((line) => !line.startsWith('#'))
    .map((line) => line.replace('timefleet_agent_', ''));
}
const named = (lines, name) => lines.filter((line) => line.startsWith(name));

test('what is not known is left out, and is never 0', () => {
  const lines = samples({ sources: [source({ address: null, offset: null })] });
  expect(lines).toContain('synchronised 0');
  expect(lines.filter((line) => /^(error_bound|source_offset|source_nts|server_|nts_)/.test(line))).toEqual(
    [],
  );
});

test('a source shows its reach as a share, under its name and address', () => {
  const sources = [
    source(),
    source({ address: '2001:db8::1', reach: 255 }),
    source({ name: 'PPS', address: 'PPS', port: 0, reach: 0 }),
  ];
  expect(samples({ sources })).toEqual(
    expect.arrayContaining([
      'source_reach_ratio{source="a.test",address="192.0.2.1:123"} 0.375',
      'source_reach_ratio{source="a.test",address="[2001:db8::1]:123"} 1',
      'source_reach_ratio{source="PPS",address="PPS"} 0',
      'source_offset_seconds{source="a.test",address="192.0.2.1:123"} -1e-7',
      'source_poll_interval_seconds{source="a.test",address="192.0.2.1:123"} 0.25',
      'sources{state="combined"} 3',
    ]),
  );
});

test('no series comes twice, and a source on trial has none', () => {
  const sources = [source(), source(), source({ name: 'new', state: 'trial' })];
  expect(named(samples({ sources }), 'source_reach')).toHaveLength(1);
});

test('sources past the limit are only counted, but for the selected one', () => {
  const sources = Array.from({ length: 1000 }, (_, index) =>
    source({ name: `s${index}`, state: index === 999 ? 'selected' : 'combined' }),
  );
  const lines = samples({ sources });
  expect(named(lines, 'source_reach')).toHaveLength(MOST_SOURCES + 1);
  expect(named(lines, 'source_reach').at(-1)).toContain('"s999"');
  expect(lines).toContain('sources{state="combined"} 999');
});

test('a label stays text, and short', () => {
  expect(named(samples({ revision: '"} 1\nfake{a="\\\u001B\uD800é' }), 'revision_info')).toEqual([
    'revision_info{revision="\\"} 1\\nfake{a=\\"\\\\\uFFFD\uFFFDé"} 1',
  ]);
  expect(named(samples({ revision: 'x'.repeat(5000) }), 'revision_info')[0].length).toBeLessThan(300);
});

test("Prometheus's words stand for numbers that are not finite", () => {
  const lines = samples({ tracking: { errorBound: Infinity, offset: -Infinity, skewPpm: NaN } });
  expect(lines).toEqual(
    expect.arrayContaining(['error_bound_seconds Inf', 'offset_seconds -Inf', 'skew_ppm NaN']),
  );
});

test('of two certificates for one name, the sooner expiry shows', () => {
  const certificates = [2000, 1000].map((time) => ({
    names: ['n'],
    notAfter: new Date(time * 1000).toISOString(),
  }));
  expect(named(samples({ nts: { currentKeyId: null, certificates } }), 'certificate')).toEqual([
    'certificate_expiry_timestamp_seconds{name="n"} 1000',
  ]);
});

test("a key's age starts again with another key, and not after a gap", () => {
  const age = new KeyAge();
  const seen = [
    ['a', 10],
    ['a', 25],
    [null, 30],
    ['a', 40],
    ['b', 50],
    ['b', 51],
  ];
  expect(seen.map(([key, now]) => age.note(key, now))).toEqual([0, 15, undefined, 30, 0, 1]);
});
