import { expect, onTestFinished, test, vi } from 'vitest';
import { createLog, terminalSink } from './process-log.js';

function linesAt(threshold, write) {
  const lines = [];
  write(createLog({ write: (_level, message) => lines.push(message) }, threshold));
  return lines;
}

test.each([
  [-1, ['debug', 'info', 'warn', 'error']],
  [0, ['info', 'warn', 'error']],
  [2, ['error']],
  [3, []],
])('threshold %i', (threshold, levels) => {
  const lines = linesAt(threshold, (log) => {
    for (const level of ['debug', 'info', 'warn', 'error', 'fatal']) log[level](level);
  });
  expect(lines).toEqual([...levels, 'Fatal error : fatal']);
});

test('a message cannot forge a line or steer a terminal', () => {
  expect(linesAt(0, (log) => log.info('é a\nb\u001b[0m\u009b\u202e'))).toEqual([
    'é a\\u{a}b\\u{1b}[0m\\u{9b}\\u{202e}',
  ]);
});

test.each(['2027-01-02T03:04:05Z', '2036-12-31T23:59:59Z'])('a line at %s is stamped so', (time) => {
  vi.useFakeTimers({ now: Date.parse(time) + 999, toFake: ['Date'] });
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => {
    write.mockRestore();
    vi.useRealTimers();
  });
  terminalSink.write('info', 'Hello');
  expect(write).toHaveBeenCalledWith(`${time} Hello\n`);
});
