import { mkdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempFolder } from '../../../test/tools/temp-folder.js';
import { files } from './files.js';

test('what is missing is undefined, and other errors keep their code', () => {
  const folder = tempFolder();
  expect(files.read(join(folder, 'none'))).toBeUndefined();
  expect(files.list(join(folder, 'none'))).toBeUndefined();
  files.remove(join(folder, 'none'));
  expect(() => files.read(folder)).toThrow(expect.objectContaining({ code: 'EISDIR' }));
});

test('a write replaces the file, with the mode asked, and does not follow a link left in its way', () => {
  const folder = join(tempFolder(), 'a', 'b');
  files.makeDirectory(folder);
  const [path, victim] = [join(folder, 'drift'), join(folder, 'victim')];
  files.write(path, 'old');
  const { ino } = statSync(path);
  writeFileSync(victim, 'untouched');
  symlinkSync(victim, `${path}.tmp`);

  files.write(path, 'new', 0o600);
  expect([readFileSync(path, 'utf8'), readFileSync(victim, 'utf8')]).toEqual(['new', 'untouched']);
  expect(statSync(path).ino).not.toBe(ino);
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect(files.list(folder)).toEqual(['drift', 'victim']);
});

test('a failed write leaves nothing behind', () => {
  const folder = tempFolder();
  mkdirSync(join(folder, 'taken'));
  expect(() => files.write(join(folder, 'taken'), 'text')).toThrow('is not a regular file');
  expect(files.list(folder)).toEqual(['taken']);
});
