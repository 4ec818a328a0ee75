import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { createLog } from '../../service/log.js';
import { WorkQueue } from './work-queue.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const lasting = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

function started(work, options = {}) {
  const [runs, lines, stop] = [[], [], new AbortController()];
  const queue = new WorkQueue({
    name: 'test',
    log: createLog('info', (line) => lines.push(line)),
    work: (key) => {
      runs.push({ key, at: performance.now() });
      return work(key);
    },
    ...options,
  });
  return { queue, runs, lines, stop, ended: queue.run(stop.signal), keys: () => runs.map(({ key }) => key) };
}

it('merges waiting keys, and runs a key that was added meanwhile once more, afterwards', async () => {
  const { queue, keys } = started(() => lasting(100), { concurrency: 2 });
  for (const key of 'abacab') queue.add(key);
  await vi.advanceTimersByTimeAsync(50);
  expect(keys()).toEqual(['a', 'b']);
  for (const key of 'aac') queue.add(key);
  await vi.advanceTimersByTimeAsync(1000);
  expect([keys(), queue.isIdle]).toEqual([['a', 'b', 'c', 'a'], true]);
});

it('never runs a key twice at a time, even if its own work adds it', async () => {
  const { queue, runs } = started(
    (key) => {
      queue.add(key);
      return lasting(100);
    },
    { concurrency: 4 },
  );
  queue.add('a');
  await vi.advanceTimersByTimeAsync(250);
  expect(runs).toHaveLength(3);
});

it('backs off for each key up to a limit, warns once, and starts afresh after a success', async () => {
  let failuresLeft = 5;
  const work = async (key) => {
    if (key === 'bad' && failuresLeft-- > 0) throw new Error('no\nluck');
  };
  const { queue, runs, lines } = started(work, { backOff: { firstMs: 100, longestMs: 800 } });
  const expectGaps = (longest) => {
    const times = runs.splice(0).flatMap(({ key, at }) => (key === 'bad' ? at : []));
    expect(times).toHaveLength(longest.length + 1);
    for (const [index, most] of longest.entries()) {
      expect(times[index + 1] - times[index]).toBeGreaterThan(most * 0.7);
      expect(times[index + 1] - times[index]).toBeLessThan(most + 5);
    }
  };
  queue.add('bad');
  queue.add('good');
  await vi.advanceTimersByTimeAsync(10_000);
  expect(runs[1].key).toBe('good');
  expectGaps([100, 200, 400, 800, 800]);
  expect(lines).toEqual([expect.stringMatching(/^\S+ warn Will retry test bad: no luck\n$/)]);
  failuresLeft = 1;
  queue.add('bad');
  await vi.advanceTimersByTimeAsync(10_000);
  expectGaps([100]);
});

it('takes the earliest of several delays', async () => {
  const { queue, keys } = started(async () => {});
  for (const delay of [500, 200, 900]) queue.addAfter('a', delay);
  queue.addAfter('next month', 2 ** 32);
  await vi.advanceTimersByTimeAsync(190);
  expect(keys()).toEqual([]);
  await vi.advanceTimersByTimeAsync(20);
  expect(keys()).toEqual(['a']);
  await vi.advanceTimersByTimeAsync(2000);
  expect(keys()).toEqual(['a']);
});

it('when stopped, waits for running work, starts no more and leaves no timer', async () => {
  const { queue, keys, stop, ended } = started(() => lasting(100));
  const onEnd = vi.fn();
  void ended.then(onEnd);
  for (const key of 'ab') queue.add(key);
  queue.addAfter('c', 5000);
  await vi.advanceTimersByTimeAsync(10);
  stop.abort();
  await vi.advanceTimersByTimeAsync(10);
  expect(onEnd).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(200);
  expect([onEnd.mock.calls.length, keys(), vi.getTimerCount()]).toEqual([1, ['a'], 0]);
});
