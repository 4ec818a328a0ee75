import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseKeyFile } from './key-file.js';

const crypto = { offers: (type) => type !== 'TIGER' };
const parse = (content) => parseKeyFile(content, 'keys', crypto);
const summary = ({ keys }) =>
  [...keys.values()].map(({ id, type, secret }) => `${id} ${type} ${Buffer.from(secret).toString('hex')}`);
const FILE = `# site keys\n1 abc\n\n2 sha1 ASCII:HEX:1\n4294967295\tAES128  HEX:${'0f'.repeat(16)}\n7 MD5 1234\n`;

test('reads each form, however the file was saved', () => {
  const expected = [
    '1 MD5 616263',
    '2 SHA1 4845583a31',
    `4294967295 AES128 ${'0f'.repeat(16)}`,
    '7 MD5 31323334',
  ];
  const windows = `\uFEFF${FILE.replaceAll('\n', '\r\n')}`;
  for (const content of [FILE, windows, Buffer.from(windows, 'utf16le')]) {
    expect(summary(parse(content))).toEqual(expected);
    expect(parse(content).faults).toEqual([]);
  }
});

test.each([
  ['hunter2', /write "ID KEY"/],
  ['0 hunter2', /the id must be/],
  ['3 hunter2 MD5', /the type of key 3 must be one of MD5, /],
  ['3 TIGER hunter2', /TIGER, which this Node's OpenSSL does not offer/],
  ['3 SHA1 HEX:hunter2', /hexadecimal/],
  ['3 AES256 hunter2', /has 56 bits, and AES256 needs 256/],
  ['3 MD5 hunter2 # note', /nothing after it/],
  ['1 hunter2', /key 1 is given twice/],
])('%j costs only its own key, and is not quoted', (line, cause) => {
  const file = parse(`1 abc\n${line}\n`);
  expect(summary(file)).toEqual(['1 MD5 616263']);
  expect(file.faults).toEqual([expect.stringMatching(cause)]);
  expect(file.faults[0]).toMatch(/^keys:2: /);
  expect(file.faults[0]).not.toMatch(/hunter/i);
});

test('any key survives as hexadecimal', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 2 ** 32 - 1 }),
      fc.uint8Array({ minLength: 1, maxLength: 200 }),
      (id, secret) => {
        const hex = Buffer.from(secret).toString('hex');
        expect(summary(parse(`${id} SHA3-256 HEX:${hex.toUpperCase()}`))).toEqual([`${id} SHA3-256 ${hex}`]);
      },
    ),
    { seed: 8573 },
  );
});
