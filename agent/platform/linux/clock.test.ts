import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { outputOf, withoutClockRights } from '../../../test/tools/run.js';
import { createSystemClock } from './clock.js';
import { script } from './script.fixture.js';

const clock = createSystemClock();

test('reads the system clock', () => {
  const before = Date.now();
  const now = Number(clock.now() / 1_000_000n);
  expect(now).toBeGreaterThanOrEqual(before);
  expect(now).toBeLessThanOrEqual(Date.now());
  expect(clock.precision).toBeGreaterThanOrEqual(1e-9);
  expect(clock.precision).toBeLessThan(1e-4);
});

test('the monotonic offset is exact, across many kernel ticks', () => {
  const offsets = new Set<bigint>();
  for (const start = performance.now(); performance.now() - start < 200;)
    offsets.add(clock.monotonicOffset());
  expect(offsets.size).toBe(1);

  const [before, now, after] = [process.hrtime.bigint(), clock.now(), process.hrtime.bigint()];
  expect(now - clock.monotonicOffset()).toBeGreaterThanOrEqual(before);
  expect(now - clock.monotonicOffset()).toBeLessThanOrEqual(after);
});

test("the kernel's status and boot id can be read without CAP_SYS_TIME, under the system call filter", async () => {
  const body = `
    (await load('agent/platform/linux/process.js')).filterSystemCalls(1);
    print({ ...platform.clock.kernelStatus(), bootId: platform.bootId() });`;
  const { synchronised, maxError, bootId } = JSON.parse(await outputOf(withoutClockRights(script(body))));
  expect(synchronised).toBe(clock.kernelStatus().synchronised);
  expect(maxError).toBeGreaterThanOrEqual(0);
  expect(maxError).toBeLessThanOrEqual(16);
  expect(`${bootId}\n`).toBe(readFileSync('/proc/sys/kernel/random/boot_id', 'utf8'));
});

test('without CAP_SYS_TIME, taking control names the capability and -x', async () => {
  // The script makes sure for itself that it cannot touch this machine's clock.
  const body = `
    const permitted = /CapPrm:\\s*(\\w+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1];
    if (BigInt('0x' + permitted) & (1n << 25n)) throw new Error('CAP_SYS_TIME is still there');
    const addon = (await load('native/addon.js')).loadAddon();
    const { tick } = addon.adjustClock({});
    print({
      tick,
      write: failure(() => addon.adjustClock({ modes: 0x4000, tick })),
      control: failure(() => platform.clock.takeControl()),
    });`;
  const { tick, write, control } = JSON.parse(await outputOf(withoutClockRights(script(body))));
  expect(Math.abs(tick - 10_000)).toBeLessThanOrEqual(1000);
  expect(write.code).toBe('EPERM');
  expect(control).toEqual({ code: 'EPERM', message: expect.stringMatching(/CAP_SYS_TIME.* -x /) });
});
