import { expect, test } from 'vitest';
import { MemoryFiles } from '../../simulation/memory-files.js';
import { loadConfig } from './load.js';
import { formatDiagnostic } from './model/diagnostic.js';
import { expandPattern } from './model/glob.js';

function diskWith(contents) {
  const files = new MemoryFiles();
  for (const [path, text] of Object.entries(contents)) files.write(path, text);
  return files;
}

function load(text, contents) {
  const { config, diagnostics } = loadConfig(text, 'top', diskWith(contents));
  return { config, hosts: config.sources.map(({ host }) => host), faults: diagnostics.map(formatDiagnostic) };
}

test.each([
  ['/d/*.conf', 'a.conf b1.conf c.x.conf'],
  ['/d/?.conf', 'a.conf'],
  ['/d/[a-b]*', 'a.conf a.txt b1.conf'],
  ['/d/[!a]*.conf', 'b1.conf c.x.conf'],
  ['/d/.*', '.hidden.conf'],
  ['/[d]/a.t*t', 'a.txt'],
  [`/d/${'*'.repeat(500)}z`, ''],
])('pattern %# matches as in a shell', (pattern, names) => {
  const all = ['.hidden.conf', 'a.conf', 'a.txt', 'b1.conf', 'c.x.conf'];
  const found = expandPattern(pattern, (path) => ({ '/': ['d'], '/d': all })[path]);
  expect(found.map((path) => path.slice('/d/'.length)).join(' ')).toBe(names);
});

test('included lines take the place of the directive', () => {
  const { config, hosts, faults } = load('server a\nport 1\ninclude /d/*.conf\nserver d', {
    '/d/2.conf': 'server c',
    '/d/1.conf': Buffer.from('\uFEFFserver b\r\nport 2', 'utf16le'),
  });
  expect([hosts.join(''), config.port]).toEqual(['abcd', 2]);
  expect(faults).toEqual(['top:2: warning: "port" has no effect here, as /d/1.conf:2 replaces it']);
});

test('confdir sorts by name, lets the first directory win, and needs none to exist', () => {
  const contents = {
    '/etc/b.conf': 'server b',
    '/lib/b.conf': 'server x',
    '/lib/a.conf': 'server a',
    '/lib/c.txt': '?',
  };
  expect(load('confdir /etc /missing /lib', contents)).toMatchObject({ hosts: ['a', 'b'], faults: [] });
});

test('a bad line of a source file is skipped whole, and costs no other', () => {
  const lines = ['server a', 'server b nst', 'allow', 'include /x', 'peer c nts', 'pool d', 'server e'];
  const { config, hosts, faults } = load('sourcedir /dhcp', { '/dhcp/eth0.sources': lines.join('\n') });
  expect([hosts, config.access]).toEqual([['a', 'd'], []]);
  expect(
    faults.map((fault) => /^\/dhcp\/eth0\.sources:(\d): warning: .*skipped\)$/.exec(fault)?.[1]).join(''),
  ).toBe('23457');
});

test.each([
  ['include /none', {}, /^top:1: error: include: no file matches "\/none"/],
  ['include /a', { '/a': '\nsever x' }, /^\/a:2: error: unknown directive/],
  ['include /a', { '/a': 'include /a' }, /nested more than 10 deep/],
  ['include /a', { '/a': 'include /a\n'.repeat(20) }, /more than 1000 files/],
])('%j is refused with its place (%#)', (text, contents, fault) => {
  expect(load(text, contents).faults).toContainEqual(expect.stringMatching(fault));
});

test('a config that is not a file on the node cannot include one', () => {
  expect(loadConfig('sourcedir /d', 'revision').diagnostics).toMatchObject([{ severity: 'error' }]);
});
