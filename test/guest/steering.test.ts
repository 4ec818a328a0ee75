import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { attachToFailure } from '../tools/clean-up.js';
import { NOMINAL_TICK, readClock, readKernelClock, setError, setRate } from './tools/clock.js';
import { guestFolder, PATIENTLY, serveHostTime, startSteering } from './tools/guest-daemon.js';
import { bootGuest } from './tools/guest.js';

const LIMIT = 0.005;
const UNNAMED = 'an unidentified program';
const APART = [
  'unshare',
  '--mount',
  '/busybox',
  'sh',
  '-c',
  '/busybox mount -t tmpfs none /run && exec "$@"',
  'sh',
];

let guest;
let source;

beforeAll(async () => {
  guest = await bootGuest();
});
afterAll(() => guest?.machine.stop());
beforeEach(async () => {
  attachToFailure("the guest's console", guest.machine.log);
  source = await serveHostTime(guest);
  await setRate(guest, 0);
});

function waitForKernel(daemon, what, condition) {
  const probe = async () => {
    const kernel = await readKernelClock(guest);
    if (!condition(kernel)) throw new Error(JSON.stringify(kernel));
    return kernel;
  };
  return daemon.waitFor(what, probe, PATIENTLY);
}

// A step sets both errors to 16 s, and the kernel adds 0.5 ms to maxerror for each second without news.
const isReportedGood = ({ synchronised, maxError, estimatedError }) =>
  synchronised && maxError > 0 && maxError < 0.02 && estimatedError <= maxError;

test('a clock 30 s ahead is stepped, and the kernel reports it synchronised after each step', async () => {
  await setError(guest, 30);
  const before = await readClock(guest);
  expect(before.error).toBeCloseTo(30, 0);
  expect(await readKernelClock(guest)).toMatchObject({ synchronised: false, maxError: 16 });

  const daemon = await startSteering(guest, [source, 'makestep 1 -1', 'rtcsync']);
  const after = await daemon.waitUntilWithin(LIMIT);
  expect(after.stepMark - before.stepMark).toBeCloseTo(-before.error, 1);
  expect((await daemon.status()).tracking).toMatchObject({ steps: 1, stratum: 2 });
  await waitForKernel(daemon, 'the kernel to report good time', isReportedGood);

  let previous = 0;
  await waitForKernel(daemon, 'maxerror to fall, which only a daemon brings about', ({ maxError }) => {
    const fell = maxError < previous;
    previous = maxError;
    return fell;
  });

  await setError(guest, -20);
  await daemon.waitUntilWithin(LIMIT);
  await waitForKernel(daemon, "the kernel to report good time after someone else's step", isReportedGood);
  expect((await daemon.status()).tracking.steps).toBe(2);
  expect(daemon.log()).not.toContain('Another program');

  // As on kind, the second agent shares the kernel and not the lock.
  const second = await startSteering(guest, [source], [], { through: APART });
  const statuses = () => Promise.all([daemon.status(), second.status()]);
  const hasOneOwner = async () => (await statuses()).filter(({ steering }) => steering).length === 1;
  await daemon.waitFor('one of two agents to give way', hasOneOwner, PATIENTLY);
  await second.waitUntilWithin(LIMIT);
  expect((await statuses()).filter(({ steering }) => !steering)).toMatchObject([{ otherDaemon: UNNAMED }]);
});

test('without makestep, a clock 0.4 s ahead is slewed and never stepped, and other programs are noticed', async () => {
  await setError(guest, 0.4);
  const before = await readClock(guest);
  expect(before.error).toBeGreaterThan(0.1);

  const daemon = await startSteering(guest, [source, 'rtcsync']);
  const after = await daemon.waitUntilWithin(LIMIT);
  // The system clock kept its distance from the monotonic clock, so it never ran backwards.
  expect(Math.abs(after.stepMark - before.stepMark)).toBeLessThan(0.001);
  expect((await daemon.status()).tracking.steps).toBe(0);
  await waitForKernel(daemon, 'the kernel to report good time', isReportedGood);
  expect(daemon.log()).not.toContain('Another program');

  // adjtime would take over half an hour for this.
  await guest.outputOf(['/busybox', 'adjtimex', '-q', '-o', '1000000']);
  await daemon.waitForLog(
    /began to slew the system clock by [01]\.\d+ seconds. This daemon undid/,
    PATIENTLY,
  );
  expect(await daemon.status()).toMatchObject({ steering: true, otherDaemon: UNNAMED });

  await guest.outputOf(['/busybox', 'adjtimex', '-q', '-t', `${NOMINAL_TICK + 50}`]);
  const { tracking } = await daemon.waitForStatus(
    'the clock to stray',
    (status) => status.tracking.offset > 0.02,
  );
  expect(tracking.clockErrorBound).toBeGreaterThan(tracking.offset);
  const [earlier, status, later] = [await readClock(guest), await daemon.status(), await readClock(guest)];
  expect(status).toMatchObject({ steering: false, otherDaemon: UNNAMED });
  expect(status.tracking.clockErrorBound).toBeGreaterThan(earlier.error - earlier.uncertainty);
  expect(status.tracking.offset).toBeLessThan(later.error + later.uncertainty + LIMIT);
  await daemon.waitForStatus('timefleetd to take the clock back', ({ steering }) => steering);
  await daemon.waitUntilWithin(LIMIT);
});

test('a wrong rate that someone left in the kernel is corrected, and the drift file written', async () => {
  const driftFile = `${await guestFolder(guest)}/drift`;
  await setError(guest, 0);
  await setRate(guest, 2345);
  expect((await readKernelClock(guest)).ratePpm).toBeCloseTo(2345, 1);

  const daemon = await startSteering(guest, [source, `driftfile ${driftFile}`]);
  await daemon.waitForStatus(
    'a settled rate',
    ({ tracking }) => tracking.updates > 20 && tracking.skewPpm < 60,
  );
  await daemon.waitUntilWithin(LIMIT);
  expect(await daemon.stop()).toMatchObject({ code: 0 });

  // The emulated oscillator is the host's clock, so the right rate is zero.
  const { ratePpm } = await readKernelClock(guest);
  expect(Math.abs(ratePpm)).toBeLessThan(150);
  const [drift, skew] = (await guest.outputOf(['/busybox', 'cat', driftFile]))
    .trim()
    .split(/\s+/)
    .map(Number);
  expect(drift).toBeCloseTo(-ratePpm, 0);
  expect(skew).toBeGreaterThan(0);
});

async function startSlewing(flags = [], options = {}) {
  await setError(guest, -100);
  const daemon = await startSteering(guest, [source], flags, options);
  await daemon.waitForStatus(
    'a known rate',
    ({ tracking }) => tracking.updates > 8 && tracking.skewPpm < 100,
  );
  await waitForKernel(daemon, 'a fast slew', ({ ratePpm }) => ratePpm > 50_000);
  return daemon;
}

const THROWS_ON_SIGURG = `--import=data:text/javascript,process.on('SIGURG',()=>{throw(Error())})`;

test.each([
  { end: 'SIGTERM', signal: 'TERM', code: 0 },
  { end: 'an uncaught exception', signal: 'URG', env: { NODE_OPTIONS: THROWS_ON_SIGURG }, code: 70 },
  {
    end: 'a crash of a thread without rights',
    signal: 'ABRT',
    flags: ['-u', 'nobody', '-F', '1'],
    code: null,
  },
])('$end in the middle of a slew leaves the clock at its base rate', async ({ signal, flags, env, code }) => {
  const daemon = await startSlewing(flags, { env });
  daemon.signal('SIGTSTP');
  await daemon.waitForLog(/Ignoring SIGTSTP/, PATIENTLY);
  // The kernel offers a signal first to the thread that it names.
  const threads = await guest.outputOf(['/busybox', 'ls', `/proc/${daemon.pid}/task`]);
  const newest = Math.max(...threads.match(/\d+/g).map(Number));
  await guest.outputOf(['/busybox', 'kill', `-${signal}`, `${newest}`]);
  expect(await daemon.exited).toMatchObject({ code });

  expect((await readKernelClock(guest)).tick).toBe(NOMINAL_TICK);
  expect((await readClock(guest)).error).toBeLessThan(-50);
  expect(daemon.log()).not.toContain('Another program');
});

test('a rival that writes only the frequency in the middle of a slew inherits the nominal tick', async () => {
  const daemon = await startSlewing();
  await guest.call(join(import.meta.dirname, 'tools/kernel-loop.js'), 'startLoop', 100_000);
  await daemon.waitForLog(/switched the kernel's clock discipline on. This daemon undid/, PATIENTLY);
  await guest.outputOf(['/busybox', 'adjtimex', '-q', '-f', `${12 * 65_536}`]);
  await daemon.waitForLog(/frequency by .*\n.*only measures/, PATIENTLY);
  expect(await readKernelClock(guest)).toMatchObject({ tick: NOMINAL_TICK, ratePpm: 12 });
});
