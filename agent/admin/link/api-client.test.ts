import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createAuthority, createCertificate } from '../../../controller/engine/authority/x509.js';
import { tempFolder } from '../../../test/tools/temp-folder.js';
import { ApiClient } from './api-client.js';

test('a refusal carries its Retry-After, within bounds', async () => {
  const end = Date.now() + 86_400_000;
  const authority = await createAuthority(end);
  const { certificate, privateKey } = await createCertificate(authority, ['127.0.0.1'], end);
  const headers = ['4', '86400', 'soon'];
  const server = createServer({ cert: certificate, key: privateKey }, (_, response) =>
    response.writeHead(429, { 'retry-after': headers.shift() }).end(),
  ).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const credentialsDirectory = tempFolder();
  writeFileSync(join(credentialsDirectory, 'ca.crt'), authority.certificate);
  writeFileSync(join(credentialsDirectory, 'token'), 'token');
  const api = new ApiClient({ host: '127.0.0.1', port: server.address().port, credentialsDirectory }, 'a');
  for (const retryAfter of [4, 32, 0]) {
    await expect(api.watch(new AbortController().signal).next()).rejects.toMatchObject({
      status: 429,
      retryAfter,
    });
  }
}, 30_000);
