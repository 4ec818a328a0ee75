import { spawnSync } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { decodeText } from '../../../../agent/shared/config/model/decode.js';
import { tempFolder } from '../../../../test/tools/temp-folder.js';
import { HostKeys } from './host-keys.js';
import { judge, knownHostsLine, listedName, parseKnownHosts } from './known-hosts.js';
import { KnownHostsIndex } from './known-hosts-file.js';
import { matchesList } from './patterns.js';

vi.mock('node:crypto', { spy: true });
vi.mock('./patterns.js', { spy: true });

const keyOf = (fill) =>
  Buffer.concat([Buffer.from('\0\0\0\x0bssh-ed25519\0\0\0\x20'), Buffer.alloc(32, fill)]);
const [KEY, OTHER] = [keyOf(1), keyOf(2)];
const line = (hosts, key = KEY) => knownHostsLine(hosts, key, false);

const indexOf = (text) => new KnownHostsIndex(parseKnownHosts(text, 'file'));

function verdict(text, name = 'a.test', key = KEY) {
  const index = indexOf(decodeText(text));
  const result = judge(key, index.all(name), index.revoked);
  expect(judge(key, index.atHand(name, key), index.revoked).kind === 'known').toBe(result.kind === 'known');
  return result;
}

test.each([
  ['', { kind: 'unknown' }],
  [`# note\n\n  ${line('b.test,A.Test').trim()} comment\r\n`, { kind: 'known' }],
  [Buffer.from(`\uFEFF${line('a.test')}`, 'utf16le'), { kind: 'known' }],
  [line('a.test', OTHER) + line('*.test'), { kind: 'known' }],
  [line('*.test,!a.*'), { kind: 'unknown' }],
  [line('[a.test]:2222'), { kind: 'unknown' }],
  [`\n${line('?.test', OTHER)}`, { kind: 'changed', place: 'file:2' }],
  [line('a.test') + line('@revoked elsewhere'), { kind: 'revoked', place: 'file:2' }],
  [line('@cert-authority *.test'), { kind: 'unknown', authority: 'file:1' }],
  [line('a.test').slice(0, -9), { kind: 'damaged', place: 'file:1' }],
  [line('a.test') + line('@revoked *').slice(0, -9), { kind: 'damaged', place: 'file:2' }],
  [line('a.test') + line('@revokd *'), { kind: 'damaged', place: 'file:2' }],
  [`${line('b.test').slice(0, -9)}\n${line('a.test')}`, { kind: 'known' }],
  [line('a.test') + `@revokd ${knownHostsLine('a.test', KEY, true)}`, { kind: 'damaged', place: 'file:2' }],
])('verdict %#', (text, expected) => {
  expect(verdict(text)).toEqual(expected);
});

const word = (letters) =>
  fc.string({ unit: fc.constantFrom(...letters.split('')), minLength: 1, maxLength: 3 });
const name = fc
  .tuple(word('ab.'), fc.constantFrom(22, 22, 2222))
  .map(([host, port]) => listedName(host, port));
const pattern = fc
  .tuple(fc.constantFrom('', '', '!'), fc.oneof(name, word('aB.*?')))
  .map((parts) => parts.join(''));
const entry = fc.oneof(
  fc.array(pattern, { minLength: 1, maxLength: 3 }).map((patterns) => line(patterns.join())),
  name.map((host) => knownHostsLine(host, KEY, true)),
);

test('the lines that apply to a host are those that ssh-keygen finds', () => {
  const file = join(tempFolder(), 'known_hosts');
  let found = 0;
  fc.assert(
    fc.property(fc.array(entry, { minLength: 20, maxLength: 40 }), name, (lines, host) => {
      writeFileSync(file, lines.join(''));
      const { stdout } = spawnSync('ssh-keygen', ['-F', host, '-f', file], { encoding: 'utf8' });
      const expected = [...stdout.matchAll(/found: line (\d+)/g)].map(([, number]) => `file:${number}`);
      found += expected.length;
      expect(
        indexOf(lines.join(''))
          .all(host)
          .map(({ place }) => place),
      ).toEqual(expected);
    }),
    { seed: 22, numRuns: 30 },
  );
  expect(found).toBeGreaterThan(60);
});

test('no file vouches for a key that it lacks or revokes', () => {
  const lines = fc.array(
    fc.oneof(
      entry,
      fc.string().map((text) => `${text}\n`),
    ),
  );
  fc.assert(
    fc.property(lines, lines, name, (before, after, host) => {
      expect(verdict([...before, ...after].join(''), host, OTHER).kind).not.toBe('known');
      expect(verdict([...before, line('@revoked *'), line(host), ...after].join(''), host).kind).toBe(
        'revoked',
      );
    }),
    { seed: 22 },
  );
});

function hostKeysOf(text, hashKnownHosts = false) {
  const file = join(tempFolder(), 'known_hosts');
  writeFileSync(file, text);
  const keys = new HostKeys({ acceptNewHostKeys: true });
  const hop = { port: 22, userKnownHosts: [file], globalKnownHosts: [], hashKnownHosts };
  return { file, verify: (host, key) => keys.checkFor({ ...hop, host }).verify(key) };
}

test.each([false, true])('a host that is on file costs one line of 1,200 (hashed: %s)', (hash) => {
  const hosts = Array.from({ length: 1200 }, (_, index) => [`h${index}`, keyOf(`${index};`)]);
  const { verify } = hostKeysOf(hosts.map(([host, key]) => knownHostsLine(host, key, hash)).join(''));
  vi.clearAllMocks();
  for (const [host, key] of hosts.slice(-20)) verify(host, key);
  const tried = createHmac.mock.calls.length + matchesList.mock.calls.length;
  expect(tried).toSatisfy((count) => count >= 20 && count <= 80);
  expect(() => verify('h7', hosts[8][1])).toThrow(/has changed from the one at .*known_hosts:8;/);
});

test('lines that we add and lines that others add both count at once', () => {
  const { file, verify } = hostKeysOf('# unfinished', true);
  verify('a.test', KEY);
  verify('a.test', KEY);
  expect(() => verify('a.test', OTHER)).toThrow(/has changed from the one at .*known_hosts:2;/);
  expect(readFileSync(file, 'utf8')).toMatch(/^# unfinished\n\|1\|.*\n$/);
  appendFileSync(file, line('@revoked *'));
  expect(() => verify('a.test', KEY)).toThrow(/is revoked at .*known_hosts:3/);
});
