import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { makeCertificate } from '../../../test/tools/certificates.js';
import { cookieKey } from '../../platform/nts.fixture.js';
import { parseNtskeys, renderNtskeys } from './ntskeys.js';
import { KEYS, ringText, simulatedServer } from './server.fixture.js';

const PATH = '/dump/ntskeys';

async function rotating(content?: string) {
  const server = simulatedServer();
  const { chainPath, keyPath } = await makeCertificate(['time.test'], { notAfter: new Date('2049-01-01') });
  server.files.write('/tls.pem', readFileSync(chainPath, 'utf8') + readFileSync(keyPath, 'utf8'));
  if (content !== undefined) server.files.write(PATH, content);
  const start = async (rotate = 100, ...lines: string[]) => {
    await server.configure(
      'ntsservercert /tls.pem',
      'ntsserverkey /tls.pem',
      'ntsdumpdir /dump',
      `ntsrotate ${rotate}`,
      ...lines,
    );
    await server.run(0);
  };
  return { ...server, start, saved: (path = PATH) => parseNtskeys(server.text(path), path) };
}

test('rotates on time, and takes a cookie through two rotations', async () => {
  const { start, saved, run, ask, files, text } = await rotating();
  await start();
  expect(files.contents.get(PATH).mode).toBe(0o600);
  expect(text(PATH)).toMatch(/^NKS0\n15 0.0\n/);
  const [, , current, next] = saved().keys;
  await run(99);
  expect(ask(current)).toBe(current.id);
  await run(1);
  expect(ask(current)).toBe(next.id);
  await run(100);
  expect(ask(current)).toBe(saved().keys[2].id);
  await run(100);
  expect(ask(current)).toBe('nak');
});

test('keys and the time of rotation survive a restart and a reload', async () => {
  const { start, restart, run, ask } = await rotating(ringText());
  await start();
  await run(60);
  restart();
  await run(1000);
  await start();
  await run(20);
  await start();
  await run(19);
  expect(ask(KEYS[2])).toBe(KEYS[2].id);
  await run(1);
  expect(ask(KEYS[2])).toBe(KEYS[3].id);
});

test('saves the age each hour, and takes its keys along to a new directory', async () => {
  const { start, run, saved } = await rotating(ringText());
  await start(10_000);
  await run(3700);
  expect(saved().age).toBe(3600);
  await start(10_000, 'ntsdumpdir /other');
  expect(saved('/other/ntskeys')).toEqual({ keys: KEYS.slice(0, 4), age: 3700 });
});

test('keeps the AEAD of a ring that it was given', async () => {
  const keys = [0, 1, 2, 3].map((id) => cookieKey(id, 30));
  const { start, run, saved } = await rotating(renderNtskeys({ keys, age: 0 }));
  await start();
  await run(100);
  expect(saved().keys).toMatchObject([...keys.slice(1), { aead: 30 }]);
});

test('takes up a changed file, and sets each damaged one aside', async () => {
  const damaged = ringText().slice(0, -9);
  const { start, run, ask, files, text, saved, logged } = await rotating(damaged);
  await start();
  expect(logged.at(-1)).toMatch(/^\/dump\/ntskeys:6: .* kept as \/dump\/ntskeys.damaged.1/);
  files.write(PATH, ringText(4));
  await run(1);
  expect(ask(KEYS[4])).toBe(KEYS[6].id);
  files.write(PATH, 'junk');
  await run(1);
  expect([text(`${PATH}.damaged.1`), text(`${PATH}.damaged.2`)]).toEqual([damaged, 'junk']);
  expect(saved().keys).toEqual(KEYS.slice(4, 8));
});

test('serves on a full disk, says so once, and saves when it can', async () => {
  const { start, run, files, service, saved, logged } = await rotating();
  files.writeError = 'ENOSPC';
  await start();
  await run(5);
  expect(service().problems()).toEqual([expect.stringMatching(/will not survive a restart.*ENOSPC/)]);
  expect(logged.filter((line) => line.includes('ENOSPC'))).toHaveLength(1);
  files.writeError = undefined;
  await run(1);
  expect(service().problems()).toEqual([]);
  expect(Number.parseInt(service().ntsStatus().currentKeyId, 16)).toBe(saved().keys[2].id);
});

test('never overwrites a file that it cannot read', async () => {
  const { start, run, files, service, text } = await rotating(ringText());
  const read = files.read.bind(files);
  const broken = vi.spyOn(files, 'read').mockImplementation((path) => {
    if (path === PATH) throw new Error('EIO');
    return read(path);
  });
  await start();
  await run(200);
  expect(service().problems()).toEqual([expect.stringContaining('EIO')]);
  broken.mockRestore();
  expect(text(PATH)).toBe(ringText());
});
