import { setFlagsFromString } from 'node:v8';
import { afterEach, expect, test, vi } from 'vitest';
import { optimiseWhenBusy } from './v8-tuning.js';

vi.mock('node:v8', () => ({ setFlagsFromString: vi.fn() }));

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.clearAllMocks();
});

test.each([
  ['an idle daemon', [0.001, 0.001, 0.001], []],
  ['bursts', [0.5, 0.001, 0.5, 0.001], []],
  ['lasting work', [0.001, 0.03, 0.03, 0.03], [['--turbofan']]],
])('the optimiser and %s', (_name, shares, calls) => {
  vi.useFakeTimers();
  let user = 0;
  vi.spyOn(process, 'cpuUsage').mockImplementation((since) => ({
    user: user - (since?.user ?? 0),
    system: 0,
  }));
  optimiseWhenBusy();
  for (const share of shares) {
    user += share * 10e6;
    vi.advanceTimersByTime(10_000);
  }
  expect(vi.mocked(setFlagsFromString).mock.calls).toEqual(calls);
});
