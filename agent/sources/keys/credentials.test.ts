import { expect, test } from 'vitest';
import { ntpConfigFrom } from '../../shared/config/ntpd/load.js';
import { MemoryFiles } from '../../simulation/memory-files.js';
import { Credentials } from './credentials.js';

function credentialsOf(text, contents) {
  const [files, warnings] = [new MemoryFiles(), []];
  for (const [path, content] of Object.entries(contents)) files.write(path, content);
  const platform = { timers: { elapsed: () => 0 }, crypto: { offers: () => true } };
  const log = { warn: (message) => warnings.push(message) };
  return { credentials: new Credentials(ntpConfigFrom(text), files, { platform, log }), warnings };
}

test("ntpd's keys work only if trusted, and only with the servers on their lists", () => {
  const { credentials, warnings } = credentialsOf('keys /keys\ntrustedkey (2 ... 3)', {
    '/keys': '1 MD5 tulip-and-crocus\n2 MD5 tulip-and-crocus 192.0.2.0/24\n3 AES tulip',
  });
  expect(credentials.key(1)).toBe('key 1 is not trusted: no trustedkey line names it');
  expect(credentials.key(2, '198.51.100.1')).toContain('key 2 is not trusted for 198.51.100.1');
  expect([credentials.key(2, '192.0.2.9'), credentials.key(2), credentials.key(3)]).toMatchObject([
    { id: 2 },
    { id: 2 },
    { id: 3 },
  ]);
  expect(warnings).toEqual([expect.stringContaining('Key 3 is too short for AES128')]);
});

test('in a "ca" directory only the hashed names count', () => {
  const { credentials } = credentialsOf('nts ca /ca', {
    '/ca/0123abcd.0': '-----BEGIN ours',
    '/ca/retired.pem': '-----BEGIN old',
  });
  expect(credentials.trust(0)).toEqual({ system: false, pem: ['-----BEGIN ours'] });
});
