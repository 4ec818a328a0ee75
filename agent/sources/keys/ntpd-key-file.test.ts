import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mayComeFrom } from './configured-keys.js';
import { parseNtpdKeyFile } from './ntpd-key-file.js';

const SEEDED = { seed: 8573, numRuns: 300 };
const HEX = '0123456789abcdef'.repeat(5);
const parse = (content) => parseNtpdKeyFile(content, 'keys', { offers: (type) => type !== 'TIGER' });
const ascii = (text) => Buffer.from(text).toString('hex');
const summary = ({ keys }) =>
  [...keys.values()].map(({ id, type, secret }) => [id, type, secret.toString('hex')]);

test.each([
  ['M tulip', 'MD5', ascii('tulip')],
  ['md5 tu#lip', 'MD5', ascii('tu')],
  ['MD5 HEX:00', 'MD5', ascii('HEX:00')],
  [`sha1 ${HEX.slice(0, 20)}`, 'SHA1', ascii(HEX.slice(0, 20))],
  [`SHA-1 ${HEX.slice(0, 23)}`, 'SHA1', HEX.slice(0, 22)],
  [`sha3-256 ${HEX}`, 'SHA3-256', HEX.slice(0, 64)],
  ['RMD160 tulip', 'RIPEMD160', ascii('tulip')],
  [`AES128CMAC ${HEX.slice(0, 40)}`, 'AES128', HEX.slice(0, 32)],
  [`aes-192 ${HEX.slice(0, 48).toUpperCase()}`, 'AES192', HEX.slice(0, 48)],
  ['AES tulip', 'AES128', ascii('tulip').padEnd(32, '0')],
])('reads %s', (line, type, secret) => {
  const file = parse(`65535 MD5 earlier\n65535 ${line}`);
  expect([summary(file), file.faults]).toEqual([[[65_535, type, secret]], []]);
});

test.each([
  ['1 tulip', 'write "ID TYPE KEY"'],
  ['0 MD5 tulip', 'from 1 to 65535'],
  ['65536 MD5 tulip', 'from 1 to 65535'],
  ['1 tulip MD5', 'type of key 1 is not known'],
  ['1 tiger tulip', 'does not offer'],
  ['1 MD5 tulipé', 'not printable ASCII'],
  [`1 MD5 tulip${HEX}`, 'must be hexadecimal'],
  ['1 MD5 red tulip', 'must be IP addresses'],
  ['1 MD5 tulip 192.0.2.1,192.0.2', 'must be IP addresses'],
  ['1 MD5 tulip 192.0.2.0/33', 'must be IP addresses'],
  ['1 MD5 tulip ,', 'must be IP addresses'],
])('%s costs only its own key', (line, cause) => {
  const { keys, faults } = parse(`# keys\n${line}\n2 MD5 crocus`);
  expect([[...keys.keys()], faults]).toEqual([[2], [expect.stringMatching(`^keys:2: .*${cause}`)]]);
  expect(faults[0]).not.toContain('tulip');
});

test('an address list names the servers of a key', () => {
  const key = parse('1 MD5 tulip 192.0.2.1,198.51.100.0/25, fe80::/10 # ours').keys.get(1);
  const inside = ['192.0.2.1', '::ffff:192.0.2.1', '198.51.100.127', 'fe80::1%eth0.7'];
  const outside = ['192.0.2.2', '198.51.100.128', '2001:db8::1'];
  expect([...inside, ...outside].filter((address) => mayComeFrom(key, address))).toEqual(inside);
});

test('any well-formed file gives its keys, however it is laid out and encoded', () => {
  const secret = fc.oneof(
    fc.stringMatching(/^[!"$-~]{1,20}$/).map((word) => [word, ascii(word)]),
    fc.stringMatching(/^([0-9a-fA-F]{2}){11,32}$/).map((word) => [word, word.toLowerCase()]),
  );
  const line = fc.tuple(
    fc.integer({ min: 1, max: 65_535 }),
    fc.constantFrom('md5', 'SHA1', 'Sha512'),
    secret,
    fc.constantFrom(' ', '\t', '  \t'),
    fc.constantFrom('', ' ', '# 9 MD5 no', '\t# é'),
  );
  const lines = fc.uniqueArray(line, { selector: ([id]) => id });
  const layout = [fc.constantFrom('\n', '\r\n', '\n\n'), fc.constantFrom('utf8', 'utf16le')];
  const property = fc.property(lines, ...layout, (keys, end, encoding) => {
    const text = keys.map(([id, type, [word], gap, tail]) => [id, type, word].join(gap) + tail).join(end);
    const file = parse(Buffer.from(`\uFEFF${text}`, encoding));
    expect(file.faults).toEqual([]);
    expect(summary(file)).toEqual(keys.map(([id, type, [, hex]]) => [id, type.toUpperCase(), hex]));
  });
  fc.assert(property, SEEDED);
});

test('any line gives a key or a fault, and no fault quotes a word that may be secret', () => {
  const word = fc.oneof(
    fc.constantFrom('1', 'MD5', 'AES', '192.0.2.1', '::/0', 'constructor'),
    fc.stringMatching(/^[!"$-~é]{0,30}$/).map((text) => `tulip${text}`),
  );
  const property = fc.property(
    fc.array(word, { minLength: 1, maxLength: 4 }),
    fc.boolean(),
    (words, hasId) => {
      const { keys, faults } = parse([...(hasId ? ['7'] : []), ...words].join(' '));
      expect(keys.size + faults.length).toBe(1);
      expect(faults.join()).not.toMatch(/tulip/i);
    },
  );
  fc.assert(property, SEEDED);
});
