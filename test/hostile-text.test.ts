import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createLog as createDaemonLog, fileSink } from '../agent/bin/process-log.js';
import { failWith, plainProgress, printLines } from '../controller/cli/common/fleet-command.js';
import { renderJson } from '../controller/shared/text.js';
import { createLog as createControllerLog } from '../controller/targets/service/log.js';
import { SshError } from '../controller/targets/ssh/transport/ssh-error.js';
import { TIMEFLEETD } from './tools/checkout.js';
import { HOSTILE, OBEYED } from './tools/hostile-text.js';
import { run, withoutClockRights } from './tools/run.js';
import { tempFolder } from './tools/temp-folder.js';

const LEVELS = ['debug', 'info', 'warn', 'error'];

/** Each message has one line of its own, with its words and none of its controls. */
function expectLines(text: string, count: number) {
  const lines = text.replace(/\n$/, '').split('\n');
  expect(lines).toHaveLength(count);
  for (const line of lines) {
    expect(line).toMatch(/before.*forged.*after/);
    expect(line).not.toMatch(OBEYED);
  }
}

test("the daemon's log, in both of its files", () => {
  const folder = tempFolder();
  const sink = fileSink(join(folder, 'first'));
  const log = createDaemonLog(sink, -1);
  for (const level of [...LEVELS, 'fatal']) log[level](HOSTILE);
  log.divert(join(folder, 'second'));
  log.warn(HOSTILE);
  log.divert(undefined);
  sink.close();
  expectLines(readFileSync(join(folder, 'first'), 'utf8'), 5);
  expectLines(readFileSync(join(folder, 'second'), 'utf8'), 1);
});

test.each([
  ['a flag', [`--${HOSTILE}`]],
  ['a missing file', ['-p', '-f', `/nonexistent/${HOSTILE}`]],
])("the daemon's complaint about %s", async (_, args) => {
  const { code, stderr } = await run(withoutClockRights([process.execPath, TIMEFLEETD, '-x', ...args]));
  expect(code).toBe(1);
  expectLines(stderr.replace(/^Try .*\n/m, ''), 1);
});

test("the controller's log", () => {
  let text = '';
  const log = createControllerLog('debug', (line) => (text += line));
  for (const level of LEVELS) log[level](HOSTILE);
  expectLines(text, LEVELS.length);
});

test("a host's words in the progress, results and errors of the SSH commands", () => {
  const note = { host: HOSTILE, message: HOSTILE };
  let text = '';
  const write = (line) => Boolean((text += line));
  plainProgress({ write })({ ...note, stage: 'install' });
  const stdout = vi.spyOn(process.stdout, 'write').mockImplementation(write);
  onTestFinished(() => stdout.mockRestore());
  printLines([HOSTILE]);
  expectLines(text, 2);
  expectLines(new SshError('command', HOSTILE, HOSTILE).message, 1);
  expect(() => failWith('failed', [note])).toThrow(/^failed\n {2}before[ -~]*after$/);
});

test('--json keeps every character, and prints none that is obeyed', () => {
  expectLines(renderJson({ reason: HOSTILE }), 1);
  expect(JSON.parse(renderJson({ reason: HOSTILE }))).toEqual({ reason: HOSTILE });
});
