import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { script } from '../../agent/platform/linux/script.fixture.js';
import { attachToFailure } from '../tools/clean-up.js';
import { listThreads, parseThreads, valuesOf } from '../tools/threads.js';
import { readClock, readKernelClock, setError } from './tools/clock.js';
import { bootGuest } from './tools/guest.js';
import { guestFolder, PATIENTLY, serveHostTime, startSteering } from './tools/guest-daemon.js';

const CONFINED = ['-u', 'nobody', '-F', '1'];
/** An RTC shows whole seconds, and so is known to a half at best. The rest is for a busy host. */
const LIMIT = 1.5;
const SCHED = { other: '0', fifo: '1' };

let guest;
let folder;

// QEMU's RTC runs at the host's rate. This one is some ten minutes ahead.
beforeAll(async () => {
  const base = new Date(Date.now() + 600_000).toISOString().slice(0, 19);
  guest = await bootGuest({ qemuArgs: ['-rtc', `base=${base}`] });
});
afterAll(() => guest?.machine.stop());
beforeEach(async () => {
  attachToFailure("the guest's console", guest.machine.log);
  folder = await guestFolder(guest);
});

const shell = (line) => guest.outputOf(['/busybox', 'sh', '-c', line]);
const stepOf = (daemon) => Number(/set from RTC, by a step of (\S+)/.exec(daemon.log())?.[1]);
const clockError = async () => (await readClock(guest)).error;

/** The RTC minus the host's clock, by way of sysfs, which works while the daemon has the device. */
async function rtcError() {
  let best = { took: Infinity };
  for (let attempt = 0; attempt < 5; attempt++) {
    const asked = Date.now() / 1000;
    const shown = Number(
      await guest.call('node:fs', 'readFileSync', '/sys/class/rtc/rtc0/since_epoch', 'utf8'),
    );
    const took = Date.now() / 1000 - asked;
    if (took < best.took) best = { took, error: shown + 0.5 - asked - took / 2 };
  }
  return best.error;
}

test('-s allows for the rtcfile, and then the RTC is tracked and trimmed without root, under the filter', async () => {
  const ahead = await rtcError();
  // A file from a million seconds ago, in which the RTC has gained 100 s.
  const then = Math.round(Date.now() / 1000 + ahead) - 1e6;
  await shell(`echo 1 ${then} ${(ahead - 100).toFixed(6)} 100.000 >${folder}/rtc`);
  const rtc = ['rtcdevice /dev/rtc0', 'rtconutc', `rtcfile ${folder}/rtc`, 'rtcautotrim 30'];
  const others = [await serveHostTime(guest), 'makestep 0.1 3', 'log rtc', `logdir ${folder}`];
  await setError(guest, -5000);
  const behind = -(await clockError());
  const daemon = await startSteering(guest, [...rtc, ...others], ['-s', ...CONFINED]);
  expect(ahead).toBeGreaterThan(100);
  expect(Math.abs(stepOf(daemon) - behind)).toBeLessThan(LIMIT);

  const [, measured] = await daemon.waitForLog(/Trimmed the RTC, which was wrong by (\S+)/, PATIENTLY);
  expect(Math.abs(measured - ahead)).toBeLessThan(LIMIT);
  expect(Math.abs(await rtcError())).toBeLessThan(LIMIT);
  const lastLogged = async () => (await shell(`cat ${folder}/rtc.log`)).trim().split('\n').at(-1).split(/ +/);
  await daemon.waitFor('the next sample', async () => Math.abs((await lastLogged())[2]) < LIMIT, PATIENTLY);
  expect((await readKernelClock(guest)).synchronised).toBe(false);
  expect((await daemon.stop()).code).toBe(0);
  expect(Math.abs((await shell(`cat ${folder}/rtc`)).split(' ')[2])).toBeLessThan(LIMIT);
});

test('-s without an rtcfile, rtcsync, lock_all and sched_priority take effect, and garbage is still collected', async () => {
  const churn = encodeURIComponent(`process.on('SIGWINCH', () => {
    for (let round = 0; round < 2; round++) { globalThis.litter = Array.from({ length: 50_000 }, () => ({})); gc(); }
    console.error('Collected');
  });`);
  const rtc = ['rtcdevice /dev/rtc0', 'rtconutc', 'rtcsync'];
  const others = [await serveHostTime(guest), 'makestep 0.1 3', 'lock_all', 'sched_priority 7', 'allow'];
  await setError(guest, 300);
  const behind = (await rtcError()) - (await clockError());
  const daemon = await startSteering(guest, [...rtc, ...others], ['-s', ...CONFINED], {
    env: { NODE_OPTIONS: `--expose-gc --import data:text/javascript,${churn}` },
  });
  expect(Math.abs(stepOf(daemon) - behind)).toBeLessThan(LIMIT);
  await daemon.waitFor(
    'the kernel to be told',
    async () => (await readKernelClock(guest)).synchronised,
    PATIENTLY,
  );
  await shell(`kill -WINCH ${daemon.pid}`);
  await daemon.waitForLog(/Collected/, PATIENTLY);

  const [main, ...rest] = parseThreads(await guest.outputOf(listThreads(daemon.pid)));
  expect([main.CapPrm, valuesOf(rest, 'CapPrm')]).toEqual(['0000000002000400', ['0000000000000000']]);
  const kilobytes = (field) => parseInt(main[field], 10);
  expect(kilobytes('VmLck')).toBeGreaterThan(kilobytes('VmRSS'));
  expect(kilobytes('VmRSS')).toBeLessThan(300_000);
  // The priority and the policy are the 40th and 41st fields.
  const scheduling = async ({ Pid }) =>
    (await shell(`cat /proc/${daemon.pid}/task/${Pid}/stat`)).split(' ').slice(39, 41);
  expect(await scheduling(main)).toEqual(['7', SCHED.fifo]);
  expect(await scheduling(rest.find(({ Name }) => Name === 'ntp-server'))).toEqual(['0', SCHED.other]);
  expect((await daemon.stop()).code).toBe(0);
});

// This takes the RTC away for good.
test('two users share the device, with interrupts or without, and hear when it goes', async () => {
  const body = `
    const { createRtcDevices } = await load('agent/platform/linux/devices/rtc-devices.js');
    const offset = (rtc) => new Promise((resolve, onError) => {
      const offsets = [];
      const stop = rtc.watchTicks({ onError, onTick(face, system) {
        if (offsets.push(Number(face - system) / 1e9) === 2) resolve((stop(), Math.max(...offsets)));
      } });
    });
    const offsets = [];
    for (const interrupts of [true, false]) {
      const devices = createRtcDevices({ interrupts });
      const [one, other] = [devices.open('/dev/rtc0'), devices.open('/dev/rtc0')];
      offsets.push(...await Promise.all([offset(one), offset(other)]));
      one.close();
      other.read();
      other.close();
    }
    const held = fs.openSync('/dev/rtc0');
    const busy = failure(() => platform.devices.rtc.open('/dev/rtc0')).code;
    fs.closeSync(held);
    const ending = offset(platform.devices.rtc.open('/dev/rtc0'));
    const device = fs.realpathSync('/sys/class/rtc/rtc0/device');
    fs.writeFileSync(device + '/driver/unbind', device.split('/').at(-1));
    print({ offsets, busy, gone: await ending.catch(({ code }) => code) });`;
  const { offsets, ...codes } = JSON.parse(await guest.outputOf(script(body)));
  expect(codes).toEqual({ busy: 'EBUSY', gone: 'ENODEV' });
  expect(Math.max(...offsets) - Math.min(...offsets)).toBeLessThan(0.4);
});

test('with no RTC, -s goes by the drift file, and the missing device is a problem in status', async () => {
  await shell(`echo 0 1 >${folder}/drift`);
  const written = Number(await guest.outputOf(['/busybox', 'stat', '-c', '%Y', `${folder}/drift`]));
  await setError(guest, -86_400);
  const began = Date.now() / 1000;
  const config = ['rtcdevice /dev/rtc0', `rtcfile ${folder}/rtc`, `driftfile ${folder}/drift`];
  const daemon = await startSteering(guest, config, ['-s', ...CONFINED]);
  const since = Number(await guest.outputOf(['/busybox', 'date', '+%s'])) - written;
  expect(since).toBeGreaterThanOrEqual(0);
  expect(since).toBeLessThan(Date.now() / 1000 - began + LIMIT);
  expect((await daemon.status()).problems).toContain(
    'Could not read RTC /dev/rtc0, and will keep trying: there is no such device',
  );
});
