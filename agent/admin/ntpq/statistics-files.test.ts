import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { expect, it, onTestFinished } from 'vitest';
import { files as disk } from '../../platform/linux/files.js';
import { instantFromDate } from '../../shared/time.js';
import { MemoryFiles } from '../../simulation/memory-files.js';
import { FileSet, suffixOf } from './statistics-files.js';

const at = (date) => ({ time: instantFromDate(new Date(date)), uptime: 200_000, pid: 77 });

it.each([
  ['none', ''],
  ['pid', '.#77'],
  ['day', '.19920110'],
  ['week', '.1992w01'],
  ['month', '.199201'],
  ['year', '.1992'],
  ['age', '.a00172800'],
])('names a generation of type %s', (type, suffix) => {
  expect(suffixOf(type, at('1992-01-10T12:00:00Z'))).toBe(suffix);
});

it.each([
  ['on disk', disk],
  ['in memory', new MemoryFiles()],
])('links the current generation and loses no record, %s', (_, files) => {
  const folder = mkdtempSync(`${tmpdir()}/timefleet-statistics-`);
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const text = (name) => Buffer.from(files.read(`${folder}/${name}`)).toString();
  const open = (name, link) =>
    new FileSet({ path: `${folder}/${name}`, type: 'day', link }, files, { warn: expect.unreachable });
  files.write(`${folder}/loop`, 'older\n');
  files.write(`${folder}/loop.C77`, 'oldest\n');

  const set = open('loop', true);
  set.write(['a'], at('2027-03-01T23:59:59.9996Z'));
  set.write(['b'], at('2027-03-02T00:00:00Z'));
  set.write(['c'], at('2027-03-02T00:00:01.5Z'));
  open('peer', false).write(['d'], at('2027-03-02T00:00:00Z'));

  expect(files.list(folder)).toEqual([
    'loop',
    'loop.20270301',
    'loop.20270302',
    'loop.C77',
    'loop.C77.1',
    'peer.20270302',
  ]);
  expect(['loop', 'loop.20270301', 'loop.C77', 'loop.C77.1'].map(text)).toEqual([
    '61466 0.000 b\n61466 1.500 c\n',
    '61465 86399.999 a\n',
    'oldest\n',
    'older\n',
  ]);
});
