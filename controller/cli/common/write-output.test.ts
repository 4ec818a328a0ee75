import { lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { outputOf } from '../../../test/tools/run.js';
import { tempFolder } from '../../../test/tools/temp-folder.js';
import { writeOutput } from './write-output.js';

test('what is not a file is left in its place', async () => {
  const pipe = join(tempFolder(), 'pipe');
  await outputOf(['mkfifo', pipe]);
  await expect(writeOutput('the plot', pipe, 'new')).rejects.toThrow(
    `cannot write the plot to ${pipe}: it is not a file`,
  );
  expect(statSync(pipe).isFIFO()).toBe(true);
});

test('an earlier file keeps its mode and its link', async () => {
  const folder = tempFolder();
  const [file, link] = [join(folder, 'file'), join(folder, 'link')];
  writeFileSync(file, 'old', { mode: 0o600 });
  symlinkSync(file, link);
  await writeOutput('the plot', link, 'new');
  expect([readFileSync(file, 'utf8'), statSync(file).mode & 0o777]).toEqual(['new', 0o600]);
  expect(lstatSync(link).isSymbolicLink()).toBe(true);
  expect(readdirSync(folder)).toEqual(['file', 'link']);
});

test('a failure names the path that was given, and no draft', async () => {
  const path = join(tempFolder(), 'missing/file');
  await expect(writeOutput('the plot', path, '')).rejects.toThrow(`directory, open '${path}'`);
});
