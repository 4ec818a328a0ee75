import { expect, test, vi } from 'vitest';
import { configFrom } from '../shared/config/load.js';
import { ConfigSwitch } from './config-switch.js';

const [RUNNING, NEXT] = [configFrom('allow'), configFrom('deny')];

function createSwitch(configure) {
  const [log, adopt] = [{ error: vi.fn() }, vi.fn()];
  const configureWhatWorks = (config) =>
    Promise.resolve(configure(config)).then(
      () => [],
      (error) => [error],
    );
  let now = 0;
  const elapsed = () => (now += 60);
  return {
    adopt,
    switcher: new ConfigSwitch({
      log,
      service: { configure, configureWhatWorks },
      elapsed,
      running: () => RUNNING,
      adopt,
    }),
  };
}

test('a change waits for one slow try of the server, however often that was asked for', async () => {
  const configure = vi.fn(async (config) => {
    if (config === RUNNING) throw new Error('no DNS');
  });
  const { switcher, adopt } = createSwitch(configure);
  await switcher.serve(RUNNING);
  for (let tick = 0; tick < 100; tick++) switcher.retryServing();
  await switcher.switchTo(() => NEXT, vi.fn());
  expect(configure.mock.calls.flat()).toEqual([RUNNING, RUNNING, NEXT]);
  expect(adopt.mock.calls).toEqual([[NEXT]]);
  expect(switcher.problems).toEqual([]);
});

test('a server that cannot go back is a problem, and is tried again', async () => {
  const configure = vi.fn().mockResolvedValueOnce().mockRejectedValueOnce(new Error('port in use'));
  const { switcher, adopt } = createSwitch(configure);
  const commit = () => {
    throw new Error('disk full');
  };
  await expect(switcher.switchTo(() => NEXT, commit)).rejects.toThrow('disk full');
  expect(switcher.problems).toEqual(['Not serving, and will keep trying: port in use']);
  switcher.retryServing();
  await vi.waitFor(() => expect(switcher.problems).toEqual([]), { interval: 1, timeout: 60_000 });
  expect(configure).toHaveBeenLastCalledWith(RUNNING);
  expect(adopt).not.toHaveBeenCalled();
});
