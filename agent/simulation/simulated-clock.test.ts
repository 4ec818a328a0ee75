import { expect, test } from 'vitest';
import { A, createLab, HOUR, servers } from './lab.fixture.js';

test("the kernel's error grows by 500 ppm from the last daemon's word, up to 16 s", async () => {
  const lab = createLab();
  const { clock } = lab.host();
  expect(clock.kernelStatus()).toEqual({ synchronised: false, maxError: 16 });
  clock.setKernelStatus({ synchronised: true, maxError: 0.01 });
  await lab.run(100);
  expect(clock.kernelStatus()).toEqual({ synchronised: true, maxError: expect.closeTo(0.06, 6) });
  await lab.run(9 * HOUR);
  expect(clock.kernelStatus()).toEqual({ synchronised: false, maxError: 16 });
});

test.each([false, true])(
  'a reboot keeps the files and the time, and no more (power cut: %s)',
  async (isPowerCut) => {
    const lab = createLab();
    lab.server(A);
    const config = `${servers([A])}rtcsync\ndriftfile /drift`;
    const { host, clock } = await lab.node(config);
    await lab.run(HOUR / 2);
    const [bootId, drift] = [host.platform().bootId(), host.files.read('/drift')];
    expect(clock.kernelStatus().synchronised).toBe(true);

    host.reboot({ offset: 2, isPowerCut });
    expect(host.platform().bootId()).not.toBe(bootId);
    expect(host.files.read('/drift') === drift).toBe(isPowerCut);
    expect([clock.elapsed(), clock.kernelRate, clock.kernelStatus().maxError]).toEqual([0, 0, 16]);
    expect(clock.error).toBeCloseTo(2, 3);
    await lab.node(config, { on: host });
    await lab.run(HOUR / 2);
    expect(clock.error).toBeCloseTo(0, 3);
  },
);
