import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hasErrors } from '../model/diagnostic.js';
import { loadNtpConfig } from './load.js';
import { contains, parseSubnet } from './table/addresses.js';
import { COMMANDS } from './table/index.js';

const load = (text, flavour) => loadNtpConfig(text, 'ntp.conf', undefined, { flavour });

function flagsFor({ config }, address) {
  const matches = config.ntpd.restrictions.filter(
    ({ target, isPortSpecific }) =>
      target.kind === 'subnet' && !isPortSpecific && contains(target, parseSubnet(address)),
  );
  return matches.toSorted((a, b) => b.target.prefixLength - a.target.prefixLength)[0].flags;
}

test.each([
  ['classic', '', '192.0.2.1', 'noquery'],
  ['classic', '', '::1', ''],
  ['classic', 'restrict -4 default kod', '192.0.2.1', 'kod'],
  ['classic', 'restrict -4 default kod', '2001:db8::1', 'noquery'],
  ['classic', 'restrict default noquery', '127.0.0.1', 'noquery'],
  ['ntpsec', 'restrict default kod', '192.0.2.1', 'kod limited noquery'],
  ['ntpsec', 'restrict default noserve', '127.0.0.1', 'noserve'],
  ['ntpsec', 'restrict 127.0.0.0/8 ignore', '127.0.0.1', 'ignore'],
  ['ntpsec', 'unrestrict default noquery', '192.0.2.1', 'limited'],
  ['ntpsec', 'restrict 10.1.1.1 mask 255.0.0.0 kod\nrestrict 10.0.0.0/8 version', '10.9.9.9', 'kod version'],
  ['ntpsec', 'restrict [2001:db8::] mask ffff:ffff:: kod', '2001:db8::9', 'kod'],
  ['ntpsec', 'restrict 10.0.0.0/8 kod\nunrestrict 10.0.0.0/8', '10.9.9.9', 'limited noquery'],
  ['classic', 'restrict 10.0.0.0/8 nosreve\nunrestrict 10.0.0.0/8 ignore', '10.9.9.9', 'ignore'],
])('in %s, %j gives %s the flags "%s"', (flavour, text, address, flags) => {
  const loaded = load(text, flavour);
  expect([flagsFor(loaded, address).join(' '), hasErrors(loaded.diagnostics)]).toEqual([flags, false]);
});

test('source, names and ntpport', () => {
  const { ntpd } = load('restrict source noquery\nrestrict -6 Peer.example ntpport kod').config;
  expect(ntpd.sourceFlags).toEqual(['noquery']);
  expect(ntpd.restrictions).toContainEqual(
    expect.objectContaining({
      target: { kind: 'host', name: 'peer.example', family: 6 },
      isPortSpecific: true,
    }),
  );
});

test.each([
  'restrict',
  'restrict noquery',
  'restrict defualt ignore',
  'restrict d fault ignore',
  'restirct default ignore',
  'restrict 10.0.0 ignore',
  'restrict 10.0.0.0/33 ignore',
  'restrict 10.0.0.0 255.0.0.0 ignore',
  'restrict 10.0.0.0 mask 255.0.255.0 ignore',
  'restrict 10.0.0.0 mask ffff:: ignore',
  'restrict default kod\n  nomodify noquery',
  'interface ignore 10.0.0.0/33',
])('%j keeps the file from running', (text) => {
  expect(hasErrors(load(text).diagnostics)).toBe(true);
});

const DENIALS = ['ignore', 'noquery', 'noserve', 'notrust', 'limited', 'nomrulist'];
const PROBES = [
  '10.0.0.0',
  '10.9.9.9',
  '192.0.2.7',
  '198.51.100.1',
  '2001:db8::1',
  '2001:db9::1',
  '127.0.0.1',
];
const TARGETS = [
  'default',
  '-6 default',
  '10.0.0.0 mask 255.0.0.0',
  '10.0.0.0/8',
  '192.0.2.7',
  '2001:db8::/32',
];

const restrictLine = fc
  .tuple(fc.constantFrom(...TARGETS), fc.subarray(DENIALS))
  .map(([target, flags]) => ['restrict', target, ...flags].join(' '));

// A changed digit makes another valid address, which no reader can tell from the one that was meant.
test('a slip in a restrict line never opens the server further', () => {
  const slip = fc.tuple(
    fc.nat(),
    fc.constantFrom('', ' ', 'x', ',', '-', '"', '\u00e9', '\u200b'),
    fc.boolean(),
  );
  const property = fc.property(
    fc.array(restrictLine, { minLength: 1, maxLength: 4 }),
    slip,
    fc.constantFrom('classic', 'ntpsec'),
    (lines, [place, typed, replaces], flavour) => {
      const text = lines.join('\n');
      const at = place % text.length;
      fc.pre(!(replaces && /^([\d:/\n]|d?b8)/.test(text.slice(at)) && typed.trim() === ''));
      const [meant, read] = [text, text.slice(0, at) + typed + text.slice(at + Number(replaces))].map(
        (each) => load(each, flavour),
      );
      const lost = PROBES.flatMap((address) => {
        const flags = flagsFor(read, address);
        return flags.includes('ignore')
          ? []
          : flagsFor(meant, address).filter((flag) => !flags.includes(flag));
      });
      expect(hasErrors(read.diagnostics) ? [] : lost).toEqual([]);
    },
  );
  fc.assert(property, { seed: 9, numRuns: 600 });
});

test('no input makes the reader throw, or give a number that is none', () => {
  const values = [
    'a',
    '0',
    '1',
    '-4',
    '1e999',
    '127.127.22.0',
    '224.0.1.1',
    '[::1]:0',
    '"',
    '""',
    'default',
    'clock',
    'pps',
    'loopstats',
    'constructor',
  ];
  const line = fc.constantFrom(...COMMANDS).chain(([name, { options = [] }]) => {
    const word = fc.constantFrom(...values, ...options.map((option) => option.name));
    return fc.array(word, { maxLength: 4 }).map((words) => [name, ...words].join(' '));
  });
  const text = fc.array(fc.oneof({ arbitrary: line, weight: 9 }, fc.string({ unit: 'binary' })), {
    size: 'medium',
  });
  const property = fc.property(
    fc.oneof(
      text.map((lines) => lines.join('\n')),
      fc.uint8Array(),
    ),
    (input) => {
      const json = JSON.stringify(load(input).config, (_key, value) =>
        Number.isNaN(value) ? 'NaN!' : value,
      );
      expect(json).not.toContain('NaN!');
    },
  );
  fc.assert(property, { seed: 9, numRuns: 200 });
});
