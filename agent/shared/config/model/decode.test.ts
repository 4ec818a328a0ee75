import { expect, test } from 'vitest';
import { decodeText } from './decode.js';

const TEXT = '# café 🕐\nserver a\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', (text) => Buffer.from(text)],
  ['UTF-16LE', utf16],
  ['UTF-16BE', (text) => utf16(text).swap16()],
  ['a string', (text) => text],
])('%s, with any line end', (name, encode) => {
  for (const mark of name.startsWith('UTF-16') ? ['\uFEFF'] : ['', '\uFEFF']) {
    for (const end of ['\n', '\r\n', '\r', '\r\r\n']) {
      expect(decodeText(encode(mark + TEXT.replaceAll('\n', end)))).toBe(TEXT);
    }
  }
});

test('files joined with their marks', () => {
  expect(decodeText(Buffer.from('\uFEFFa\r\n\uFEFFb\r\n'))).toBe('a\nb\n');
});

test('empty, cut short or in a code page', () => {
  expect(decodeText(new Uint8Array())).toBe('');
  expect(decodeText(utf16('\uFEFFab').swap16().subarray(0, 5))).toBe('a\uFFFD');
  expect(decodeText(Buffer.from('# café\na', 'latin1'))).toBe('# caf\uFFFD\na');
});

test('leaves its input as it was', () => {
  const bytes = utf16('ab').swap16();
  decodeText(bytes);
  expect([...bytes]).toEqual([0, 97, 0, 98]);
});
