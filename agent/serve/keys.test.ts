import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { request } from '../platform/serving.fixture.js';
import { simulatedServer } from './nts/server.fixture.js';

const signed = (key: string) =>
  Buffer.concat([request(), Buffer.of(0, 0, 0, 7), createHash('md5').update(key).update(request()).digest()]);

test('follows the key file, and keeps its keys while it is gone', async () => {
  const { configure, files, run, respond, service, logged } = simulatedServer();
  const accepted = () => ['tulip', 'crocus'].filter((key) => respond(signed(key)));
  await configure('keyfile /keys');
  expect(service().problems()).toEqual(['No symmetric key is served: /keys: there is no such file']);
  files.write('/keys', '7 tulip\n');
  await configure('keyfile /keys');
  expect([accepted(), service().problems()]).toEqual([['tulip'], []]);

  files.write('/keys', '7 crocus\n8 AES128 tulip\ntulip\n');
  await run(1);
  expect(accepted()).toEqual(['crocus']);
  expect(service().problems()).toEqual([expect.stringMatching(/\/keys:2: .* \(and 1 more\)$/)]);
  files.remove('/keys');
  await run(1);
  expect(accepted()).toEqual(['crocus']);
  expect(logged.join()).not.toMatch(/tulip|crocus/);

  await configure();
  expect([accepted(), service().problems()]).toEqual([[], []]);
});
