import { describe, expect, test } from 'vitest';
import { testClockCommands } from './clock.fixture.js';
import { given, startNode } from './node.fixture.js';
import { testServerCommands } from './server.fixture.js';
import { testSourceCommands } from './sources.fixture.js';

describe('sources', () => {
  testSourceCommands();
});
describe('the clock', () => {
  testClockCommands();
});
describe('serving', () => {
  testServerCommands();
});

test('the commands that only concern chronyc send nothing, and leave the session working', async () => {
  const { say, admin } = await startNode('server 127.0.0.1');
  const settings = ['timeout 5000', 'retries 0', 'dns -4', 'dns -6', 'dns -46'];
  // 127.0.0.1 is in the hosts file, so its name takes no DNS.
  expect(await say(...settings, 'dns +n', 'dns -n', 'sources')).toMatch(/^\^,\?,127\.0\.0\.1,/);
  expect([await say('exit', 'tracking'), await say('quit', 'tracking')]).toEqual(['', '']);
  expect(admin.gate.totals.hits).toBe(2);
});

// It looks back on all the others, so it comes last.
test('every command in chronyc help has been tested', async () => {
  const help = await (await startNode('')).say('help');
  const listed = help.split('\n').flatMap((line) => {
    const [, stem = '', choices] = /^((?:[a-z]+ )*)([-+a-z\d|]+)(?= |$)/.exec(line) ?? [];
    return choices?.split('|').map((choice) => stem + choice) ?? [];
  });
  expect(listed).toEqual(
    expect.arrayContaining(['tracking', 'add pool', 'manual reset', 'cmddeny all', 'quit']),
  );
  const commands = [...given].map((command) => `${command} `);
  expect(listed.filter((name) => !commands.some((command) => command.startsWith(`${name} `)))).toEqual([]);
});
