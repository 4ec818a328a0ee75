import { expect, test } from 'vitest';
import { withinReportSize } from './report-size.js';

const statusWith = (count: number) => ({
  tracking: { reason: 'unreachable; '.repeat(count) },
  rejected: { message: 'unreachable; '.repeat(count) },
  sources: Array.from({ length: count }, (_, index) => ({
    name: 'x'.repeat(500),
    state: index === count - 1 ? 'selected' : 'unreachable',
  })),
  problems: Array(count).fill('y'.repeat(count)),
});

test('a usual report is whole', () => {
  expect(withinReportSize(statusWith(20))).toEqual(statusWith(20));
});

test('a huge one fits, keeps the selected source and says what it lacks', () => {
  const report = withinReportSize(statusWith(4096));
  expect(JSON.stringify(report).length).toBeLessThan(320 * 1024);
  expect(report.sources.at(-1).state).toBe('selected');
  expect(report.problems.slice(-2)).toEqual([
    expect.stringContaining('4076 more problems'),
    expect.stringContaining(`${4096 - report.sources.length} more sources`),
  ]);
});
