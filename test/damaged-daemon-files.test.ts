import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LeapFile } from '../agent/clock/leap/leap-file.js';
import { parseKeyFile } from '../agent/sources/keys/key-file.js';
import { formatCookieFile, parseCookieFile } from '../agent/sources/nts/cookie-file.js';
import { damaged } from './tools/damaged-text.js';

const RUNS = { numRuns: 500 };

test('a damaged leap second list gives whole seconds in order, or a reason', () => {
  const sound = '#@\t4023129600\n3550089600\t35\t# 1 Jul 2012\n3644697600\t36\n3692217600\t37\n';
  const property = fc.property(damaged(sound), (text) => {
    const platform = { timers: { elapsed: () => 0 }, files: { read: () => Buffer.from(text) } };
    const file = new LeapFile(platform, { warn: () => undefined });
    const table = file.current({ list: 'list' }, 1_800_000_000);
    expect(table ?? file.problem).toBeDefined();
    const times = table?.changes.map(({ at }) => at) ?? [];
    expect(times.every((at, index) => at % 86_400 === 0 && !(at <= times[index - 1]))).toBe(true);
  });
  fc.assert(property, RUNS);
});

test('a damaged line of a key file costs no other key, and is never quoted', () => {
  const secret = 'C0FFEE00'.repeat(4);
  const property = fc.property(damaged(`7 AES128 HEX:${secret}`), (line) => {
    const { keys, faults } = parseKeyFile(`1 SHA1 first\n${line}\n4242 MD5 last\n`, 'f', {
      offers: () => true,
    });
    expect([1, 4242].map((id) => Buffer.from(keys.get(id).secret).toString())).toEqual(['first', 'last']);
    expect(faults.join()).not.toContain('C0FFEE');
  });
  fc.assert(property, RUNS);
});

test('a damaged cookie file gives nothing, or a session that can be saved again', () => {
  const [key, cookie] = ['AB'.repeat(16), 'CD'.repeat(64)];
  const sound = `NNC0\na.test\n1800000000.5\n192.0.2.1 123\n0 30 ${key} ${key}\n${cookie}\n${cookie}\n`;
  expect(parseCookieFile('a.test', sound)?.cookies).toHaveLength(2);
  const property = fc.property(damaged(sound), (text) => {
    const session = parseCookieFile('a.test', text);
    const again = session && parseCookieFile('a.test', formatCookieFile('a.test', session));
    expect([again?.keys, again?.cookies]).toEqual([session?.keys, session?.cookies]);
  });
  fc.assert(property, RUNS);
});
