import fc from 'fast-check';
import { expect, test } from 'vitest';
import { currentKey, parseNtskeys, renderNtskeys } from './ntskeys.js';

const IDS = ['AAAAAAA1', 'BBBBBBB2', '1234ABCF', 'DDDDDDD0'];
const OLD = `NKS0\n15 12.5\n${IDS.map((id) => `${id} ${'5E'.repeat(32)}\n`).join('')}`;
const NEW = `NKS1\n12.5\n${IDS.map((id, at) => `${id} ${at < 2 ? `${'5E'.repeat(32)} 15` : `${'5E'.repeat(16)} 30`}\n`).join('')}`;

test.each([
  [OLD, 15],
  [NEW, 30],
])('reads format %#, and writes it back', (text, aead) => {
  const ring = parseNtskeys(text, 'f');
  expect(ring.age).toBe(12.5);
  expect(currentKey(ring)).toEqual({
    id: 0x1234abcf,
    aead,
    secret: Buffer.alloc(aead === 15 ? 32 : 16, 0x5e),
  });
  expect(renderNtskeys(ring)).toBe(text);
});

test('writes NKS0 whenever it can', () => {
  expect(renderNtskeys(parseNtskeys(NEW.replaceAll(' 30', `${'5E'.repeat(16)} 15`), 'f'))).toBe(OLD);
});

test.each([
  `\uFEFF${OLD.replaceAll('\n', ' \r\n')}\r\n`,
  Buffer.from(`\uFEFF${OLD}`, 'utf16le'),
  OLD.replaceAll('5E', '5e').trim(),
])('reads what an editor has saved, %#', (content) => {
  expect(renderNtskeys(parseNtskeys(content, 'f'))).toBe(OLD);
});

test.each([
  ['', 'f: the file is empty'],
  ['NKS0\n', 'f: the file ends after its first line'],
  [OLD.replace('NKS0', 'NKS2'), 'f:1: the first line must be NKS0 or NKS1'],
  [OLD.replace('12.5', '12,5'), 'f:2: the line must be the AEAD and the age in seconds'],
  [OLD.replace('15 ', '17 '), 'f:2: the AEAD must be 15 or 30'],
  [NEW.replace(' 30', ' 3'), 'f:5: the AEAD must be 15 or 30'],
  [OLD.replace('AAAAAAA1', 'AAA1'), 'f:3: the id must be 8 hexadecimal digits'],
  [OLD.slice(0, -3), 'f:6: the key must be 64 hexadecimal digits'],
  [OLD.replace('BBB2', 'BBB3'), 'f:4: the keys are out of order'],
  [OLD.slice(0, -74), 'f: it must hold 4 keys, not 3'],
  [`${OLD}00000001 ${'5E'.repeat(32)}`, 'f: it must hold 4 keys, not 5'],
])('refuses bad file %#', (text, message) => {
  expect(() => parseNtskeys(text, 'f')).toThrow(message);
});

test('any damage gives a whole ring, or an error that quotes no key', () => {
  const property = fc.property(
    fc.constantFrom(OLD, NEW),
    fc.nat(300),
    fc.nat(80),
    fc.string(),
    (text, at, cut, put) => {
      let outcome: string;
      try {
        outcome = parseNtskeys(text.slice(0, at) + put + text.slice(at + cut), 'f')
          .keys.map(({ aead, secret }) => aead * secret.length)
          .join();
      } catch (error) {
        outcome = error.message;
      }
      expect(outcome).toMatch(/^(480,480,480,480$|f(:\d+)?: (?!.*5E))/);
    },
  );
  fc.assert(property, { seed: 8915, numRuns: 2000 });
});
