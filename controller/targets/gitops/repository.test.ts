import { once } from 'node:events';
import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { cleanUp } from '../../../test/tools/clean-up.js';
import { tempFolder } from '../../../test/tools/temp-folder.js';
import { readInputs } from './inputs.js';
import { checkOrigin, publicUrl, redact } from './origin.js';
import { createOrigin, resourceText } from './origin.fixture.js';
import { Repository } from './repository.js';

async function open(url, ref = 'main', signal = new AbortController().signal) {
  const repository = new Repository(tempFolder(), { url, ref, path: '.' }, signal);
  await repository.open();
  return repository;
}

async function serve(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  cleanUp(() => server.close().closeAllConnections());
  await once(server, 'listening');
  vi.stubEnv('no_proxy', '127.0.0.1');
  cleanUp(() => void vi.unstubAllEnvs());
  return `127.0.0.1:${server.address().port}`;
}

test('a branch, a tag and a commit are followed, through a force-push', async () => {
  const origin = createOrigin();
  const first = origin.commit();
  origin.git('tag', '--annotate', '--message', 'One', 'v1');
  const second = origin.commit({ a: '2' });
  origin.commit({ a: '3' });
  for (const [ref, commit] of [
    ['v1', first],
    [second, second],
  ]) {
    expect(await (await open(origin.folder, ref)).fetch()).toBe(commit);
  }
  const repository = await open(origin.folder);
  await repository.fetch();
  origin.git('reset', '--hard', first);
  const rewritten = origin.commit({ a: '4' });
  expect(await repository.fetch()).toBe(rewritten);
  expect(readFileSync(join((await repository.checkout(rewritten)).folder, 'a'), 'utf8')).toBe('4');
});

test('no hook or filter runs, and a link out of the repository is an error only where it is read', async () => {
  const [origin, outside] = [createOrigin(), tempFolder()];
  const policy = resourceText('TimeSource', 'a', { sources: [{ server: '192.0.2.1' }] });
  const script = `#!/bin/sh\ntouch ${outside}/ran\n`;
  for (const name of ['reference-transaction', 'post-index-change', 'filter'])
    writeFileSync(join(outside, name), script, { mode: 0o755 });
  writeFileSync(
    join(outside, 'config'),
    `[core]\nhooksPath=${outside}\n[filter "f"]\nsmudge=${outside}/filter`,
  );
  writeFileSync(join(outside, 'p.yaml'), policy);
  origin.commit({
    '.gitattributes': '* filter=f',
    'inventory.ini': 'a',
    'p.txt': policy,
    'good/.keep': '',
    'bad/.keep': '',
  });
  symlinkSync('../p.txt', join(origin.folder, 'good/p.yaml'));
  symlinkSync(join(outside, 'p.yaml'), join(origin.folder, 'bad/p.yaml'));
  symlinkSync(outside, join(origin.folder, 'away'));
  origin.commit();
  vi.stubEnv('GIT_CONFIG_GLOBAL', join(outside, 'config'));
  cleanUp(() => void vi.unstubAllEnvs());
  const repository = await open(origin.folder);
  const checkout = await repository.checkout(await repository.fetch());
  const read = (path) =>
    readInputs(checkout, { path, inventory: { inRepository: 'inventory.ini' }, secrets: [] });
  expect(await read('good')).toMatchObject({ errors: [], resources: [{ kind: 'TimeSource' }] });
  for (const path of ['bad', 'away', 'away/p.yaml']) {
    expect(await read(path)).toMatchObject({
      resources: [],
      errors: [expect.stringMatching(/^(bad|away).*: error: .* a link/)],
    });
  }
  expect(existsSync(join(outside, 'ran'))).toBe(false);
});

test('credentials are sent, and never shown', async () => {
  const sent = [];
  const host = await serve((request, response) => {
    sent.push(request.headers.authorization);
    response
      .writeHead(401, { 'www-authenticate': 'Basic', 'content-type': 'text/plain' })
      .end('hunter2! is wrong');
  });
  const url = `http://token1:hunter2%21@${host}/r.git`;
  const { message } = await (await open(url)).fetch().catch((error) => error);
  expect(sent).toContain(`Basic ${btoa('token1:hunter2!')}`);
  expect(message).toContain(host);
  expect(message + publicUrl(url) + redact(url, url)).not.toMatch(/hunter|token1/);
});

test('a fetch that hangs ends with the signal', async () => {
  const stopping = new AbortController();
  const repository = await open(
    `http://${await serve(() => stopping.abort())}/r.git`,
    'main',
    stopping.signal,
  );
  await expect(repository.fetch()).rejects.toThrow('did not finish');
});

test.each([
  { url: '--upload-pack=x' },
  { url: 'ext::x' },
  { url: 'other://x' },
  { ref: '--all' },
  { ref: 'a:b' },
  { ref: 'a*' },
  { path: '/a' },
  { path: 'a/../..' },
])('%j is refused', (part) => {
  const origin = { url: 'git@git.example:time.git', ref: 'release/1.0', path: 'a/b' };
  expect(() => checkOrigin(origin)).not.toThrow();
  expect(() => checkOrigin({ ...origin, ...part })).toThrow('takes');
});
