import { describe, expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { A, B, C, createLab, HOUR, MINUTE, servers } from '../lab.fixture.js';

const ONE = servers([A], 'iburst minpoll 4 maxpoll 4');
const DRIFT = '/var/lib/drift';

async function start(config, options) {
  const lab = createLab();
  const server = lab.server(A);
  return { lab, server, node: await lab.node(ONE + config, options) };
}

describe('steps and slews', () => {
  test('makestep steps a large error at start, and only then', async () => {
    const { lab, server, node } = await start('makestep 0.1 3', { clock: { offset: -30 } });
    await lab.run(6);
    expect(Math.abs(node.clock.error)).toBeLessThan(1e-3);
    expect(node.messages(/stepped/)).toEqual([
      expect.stringMatching(/^System clock was stepped by (30\.0|29\.9)/),
    ]);
    await lab.run(HOUR);
    server.offset = 1;
    await lab.run(5 * MINUTE);
    expect(node.tracking().steps).toBe(1);
    expect(node.clock.error).toBeCloseTo(1, 3);
  });

  test.each([
    ['', 83_333.34e-6],
    ['maxslewrate 500', 500e-6],
  ])('without makestep it slews, no faster than "%s" allows', async (directive, limit) => {
    const { lab, node } = await start(directive, { clock: { offset: 1, frequency: 0 } });
    const seen = await node.watch(1 / limit + 10);
    expect(seen.rate).toBeGreaterThan(0.99 * limit);
    expect(seen.rate).toBeLessThan(limit + 30e-6);
    expect(seen.violations).toBe(0);
    await lab.run(MINUTE);
    expect(Math.abs(node.clock.error)).toBeLessThan(300e-6);
    expect(node.tracking().steps).toBe(0);
  });

  test('a larger corrtimeratio gives a steadier rate', async () => {
    const worstRate = async (ratio) => {
      const { lab, node } = await start(`corrtimeratio ${ratio}`);
      await lab.run(HOUR);
      return (await node.watch(HOUR)).rate;
    };
    expect(await worstRate(30)).toBeLessThan((await worstRate(1)) / 3);
  });

  test('maxdrift caps the correction of the rate', async () => {
    const { lab, node } = await start('maxdrift 4');
    await lab.run(HOUR);
    expect(node.tracking().frequencyPpm).toBeCloseTo(4, 3);
  });

  test('maxupdateskew leaves the rate alone until it is known well enough', async () => {
    const { lab, node } = await start('maxupdateskew 0.2');
    await lab.run(MINUTE);
    expect(node.tracking()).toMatchObject({ synchronised: true, frequencyPpm: 0 });
    await lab.run(3 * HOUR);
    expect(node.tracking().frequencyPpm).toBeCloseTo(10, 0);
  });

  test.each([500e-6, -0.02])('an oscillator that is off by %f is learnt', async (frequency) => {
    const { lab, node } = await start('', { clock: { frequency } });
    await lab.run(10 * MINUTE);
    expect((await node.watch(HOUR)).error).toBeLessThan(200e-6);
  });

  test('the slew of a daemon that crashed is ended at start', async () => {
    const lab = createLab();
    const on = lab.host();
    on.clock.kernelRate = 0.08;
    await lab.node('', { on });
    expect(on.clock.kernelRate).toBe(0);
  });

  test('stopping in the middle of a slew leaves the base rate', async () => {
    const { lab, node } = await start('', { clock: { offset: 20 } });
    await lab.run(MINUTE);
    expect(node.clock.rateError).toBeLessThan(-0.08);
    node.daemon.stop();
    expect(Math.abs(node.clock.rateError)).toBeLessThan(10e-6);
  });

  test('maxchange ignores as many large offsets as it says, and then gives up', async () => {
    const { lab, server, node } = await start('maxchange 1 1 2', { clock: { offset: 3 } });
    await lab.run(HOUR);
    server.offset = 100;
    const seen = await node.watch(10 * MINUTE);
    expect(seen.error).toBeLessThan(1e-3);
    expect(node.messages(/exceeds the allowed maximum/).map((message) => message.split(' ').at(-1))).toEqual([
      '(ignored)',
      '(ignored)',
      '(exiting)',
    ]);
    expect(node.host.fatal).toMatch(/Adjustment of 100\.000 seconds/);
  });

  test('a node that ignores its source says so in its error bound', async () => {
    const { lab, server, node } = await start('maxchange 1 1 -1');
    await lab.run(HOUR);
    server.offset = 100;
    expect((await node.watch(HOUR)).error).toBeLessThan(1e-3);
    expect(node.tracking().errorBound).toBeGreaterThan(99);
    expect(node.host.fatal).toBeUndefined();
  });

  test('logchange sets how large a correction is logged', async () => {
    const [quiet, loud] = [await start(''), await start('logchange 0.005')];
    await Promise.all([quiet.lab.run(MINUTE), loud.lab.run(MINUTE)]);
    expect(quiet.node.messages(/wrong by/)).toEqual([]);
    expect(loud.node.messages(/wrong by/)).toEqual([expect.stringMatching(/wrong by -0\.0(10|09)/)]);
  });
});

describe('a clock that jumps', () => {
  test.each(['2027-03-01', '2041-01-01'])('a client boots in 1970 on %s', async (day) => {
    const lab = createLab({ start: `${day}T00:00:00Z` });
    lab.server(A);
    const node = await lab.node(`${ONE}makestep 1 3`, { clock: { offset: -Date.parse(day) / 1000 } });
    await lab.run(HOUR);
    expect(node.tracking().steps).toBe(1);
    expect((await node.watch(HOUR)).error).toBeLessThan(50e-6);
  });

  test.each([
    ['steps', 'makestep 1 -1', 1, 5 * MINUTE],
    ['slews', 'makestep 1 3', 0, 13 * HOUR],
  ])('a virtual machine resumes an hour late, and %s', async (_, policy, steps, recovery) => {
    const lab = createLab();
    for (const address of [A, B, C]) lab.server(address);
    const node = await lab.node(servers([A, B, C], 'iburst minpoll 6 maxpoll 6') + policy);
    await lab.run(2 * HOUR);
    node.clock.pause(HOUR);
    await lab.run(HOUR + 5 * MINUTE);
    expect(Math.abs(node.tracking().frequencyPpm - 10)).toBeLessThan(0.3);
    await lab.run(recovery);
    expect(Math.abs(node.clock.error)).toBeLessThan(200e-6);
    expect(node.tracking().steps).toBe(steps);
  });

  test("someone else's step is noticed, measured and undone", async () => {
    const { lab, node } = await start('makestep 1 -1');
    await lab.run(HOUR);
    node.clock.step(-500);
    expect(node.tracking()).toMatchObject({ synchronised: false, errorBound: null });
    await lab.run(15);
    expect(node.messages(/time jump/)).toEqual([expect.stringMatching(/^Backward time jump of -500\.0/)]);
    expect(Math.abs(node.clock.error)).toBeLessThan(300e-6);
    expect(Math.abs(node.tracking().frequencyPpm - 10)).toBeLessThan(0.5);
  });
});

describe("the kernel's status", () => {
  test('follows the error bound, after a step too', async () => {
    const { lab, node } = await start('rtcsync\nmakestep 1 3', { clock: { offset: 40 } });
    await lab.run(1);
    expect(node.clock.writtenStatus).toMatchObject({ synchronised: false, maxError: 16 });
    await lab.run(3.5);
    expect(node.tracking().steps).toBe(1);
    const { synchronised, maxError, estimatedError } = node.clock.writtenStatus;
    expect(synchronised).toBe(true);
    expect(maxError).toBeCloseTo(node.tracking().errorBound, 3);
    expect(estimatedError).toBeLessThan(maxError);
  });

  test('has a small maxerror without rtcsync, but does not switch the RTC copy on', async () => {
    const { lab, node } = await start('');
    await lab.run(MINUTE);
    expect(node.clock.writtenStatus.synchronised).toBe(false);
    expect(node.clock.writtenStatus.maxError).toBeLessThan(0.01);
  });
});

describe('another daemon', () => {
  test('keeps this one from starting, and one that comes later is named', async () => {
    const { lab, node } = await start('');
    await expect(lab.node(ONE, { on: node.host })).rejects.toThrow(/steered by another timefleetd/);
    node.clock.rival = 'chronyd (pid 7)';
    await lab.run(10 * MINUTE);
    expect(node.daemon.status()).toMatchObject({
      steering: true,
      problems: [expect.stringMatching(/^chronyd .* too/)],
    });
    expect(node.messages(/chronyd/)).toHaveLength(1);
  });

  test('is watched and not fought by one that yields, which takes over when it stops', async () => {
    const lab = createLab();
    lab.server(A);
    const on = lab.host({ offset: 0.002, wander: 0 });
    Object.assign(on.clock, { rival: 'chronyd (pid 7)', kernelRate: -1e-5 });
    const node = await lab.node(ONE, { on, yields: true });
    await lab.run(HOUR);
    expect(node.daemon.status()).toMatchObject({ steering: false, otherDaemon: 'chronyd (pid 7)' });
    expect(node.tracking().clockErrorBound).toBeGreaterThan(0.003);
    expect([on.clock.kernelRate, on.clock.writtenStatus]).toEqual([-1e-5, undefined]);

    on.clock.rival = undefined;
    expect((await node.watch(2 * MINUTE)).error).toBeLessThan(0.0021);
    expect(node.daemon.status()).toMatchObject({ steering: true, otherDaemon: null, problems: [] });
    expect((await node.watch(HOUR)).error).toBeLessThan(100e-6);

    on.clock.rival = 'ntpd (pid 9)';
    await lab.run(80);
    on.clock.kernelRate = 5e-6;
    await lab.run(HOUR);
    expect(on.clock.kernelRate).toBe(5e-6);
    expect(node.daemon.status()).toMatchObject({ steering: false, otherDaemon: 'ntpd (pid 9)' });
  });
});

describe('the drift file', () => {
  test('is written as chrony writes it, and sets the rate at the next start', async () => {
    const { lab, node } = await start(`driftfile ${DRIFT}`);
    await lab.run(2 * HOUR);
    node.daemon.stop();
    expect(node.host.files.read(DRIFT).toString()).toMatch(/^ {11}[ 1]\d\.\d{6} {13}0\.\d{6}\n$/);
    node.clock.kernelRate = 0;
    await lab.node(`driftfile ${DRIFT}`, { on: node.host });
    expect(Math.abs(node.clock.rateError)).toBeLessThan(0.1e-6);
  });

  test('is written no more often than its interval', async () => {
    const { lab, node } = await start(`driftfile ${DRIFT} interval 600`);
    const versions = new Set();
    lab.world.everySecond(() => versions.add(node.host.files.read(DRIFT)));
    await lab.run(HOUR);
    expect(versions.size - 1).toBe(6);
  });

  test.each(['', '\0\0\0\0', 'nan nan', '1e99 1', '12.5', '1 -1', '0x10 1'])(
    '%j is only a warning',
    async (text) => {
      const lab = createLab();
      lab.server(A);
      const on = lab.host();
      on.files.write(DRIFT, text);
      const node = await lab.node(`${ONE}driftfile ${DRIFT}`, { on });
      expect(on.clock.kernelRate).toBe(0);
      await lab.run(HOUR);
      expect(node.messages(/Could not read valid frequency/)).toHaveLength(1);
      expect(Math.abs(node.clock.error)).toBeLessThan(50e-6);
    },
  );

  test('that is confidently wrong is overcome', async () => {
    const lab = createLab();
    lab.server(A);
    const on = lab.host();
    on.files.write(DRIFT, '-80.0 0.001\n');
    const node = await lab.node(`${ONE}driftfile ${DRIFT}`, { on });
    await lab.run(10 * MINUTE);
    expect((await node.watch(HOUR)).error).toBeLessThan(150e-6);
  });

  test('that cannot be written is one warning and a problem in status', async () => {
    const { lab, node } = await start(`driftfile ${DRIFT} interval 60`);
    node.host.files.writeError = 'EROFS';
    await lab.run(HOUR);
    expect(node.messages(/Could not write/)).toHaveLength(1);
    expect(node.daemon.status().problems).toEqual([expect.stringContaining('EROFS')]);
    node.host.files.writeError = undefined;
    await lab.run(2 * MINUTE);
    expect(node.daemon.status().problems).toEqual([]);
  });
});

describe('serving', () => {
  test('without steering, the clock is left alone and clients get the right time', async () => {
    const { lab, node } = await start('allow', { steer: false, clock: { offset: 7, frequency: 3e-5 } });
    const client = await lab.node(servers([node.host.address], 'iburst minpoll 4 maxpoll 4'));
    await lab.run(HOUR);
    expect(node.clock.kernelRate).toBe(0);
    expect(node.clock.writtenStatus).toBeUndefined();
    expect(node.tracking().offset).toBeCloseTo(node.clock.error, 3);
    expect(Math.abs(client.clock.error)).toBeLessThan(100e-6);
  });

  test('a server that is still slewing already serves the right time', async () => {
    const { lab, node } = await start('allow', { clock: { offset: 50 } });
    const client = await lab.node(servers([node.host.address], 'iburst minpoll 4 maxpoll 4'));
    await lab.run(5 * MINUTE);
    expect(node.clock.error).toBeGreaterThan(20);
    expect(Math.abs(client.clock.error)).toBeLessThan(300e-6);
  });

  test('local takes over at its distance, and gives way again', async () => {
    const { lab, server, node } = await start('allow\nlocal stratum 7 distance 0.005');
    await lab.run(HOUR);
    expect(node.tracking()).toMatchObject({ source: A, stratum: 2 });
    server.route.loss = 1;
    await lab.run(30 * MINUTE);
    expect(node.tracking().source).toBe(A);
    await lab.run(HOUR);
    expect(node.tracking()).toMatchObject({ source: 'local', stratum: 7, referenceId: 0x7f7f0101 });
    expect(node.tracking().errorBound).toBeGreaterThan(0.005);
    server.route.loss = 0;
    await lab.run(MINUTE);
    expect(node.tracking().source).toBe(A);
  });
});

describe('reloading', () => {
  test('keeps the history of unchanged sources, and stops asking removed ones', async () => {
    const lab = createLab();
    for (const address of [A, B, C]) lab.server(address);
    const node = await lab.node(servers([A, B], 'iburst minpoll 6 maxpoll 6'));
    await lab.run(HOUR);
    const { samples } = node.source(A);
    await node.daemon.reload(
      configFrom(`server ${A} minpoll 2 maxpoll 2 prefer\nserver ${C} minpoll 2 maxpoll 2`),
    );
    expect(node.source(A)).toMatchObject({ samples, state: 'selected', poll: 2 });
    const { requestsSent } = node.host;
    await lab.run(404);
    expect(node.addresses()).toEqual([A, C]);
    expect(Math.abs(node.host.requestsSent - requestsSent - 200)).toBeLessThan(4);
  });

  test('that fails leaves the running config', async () => {
    const { lab, node } = await start('');
    await lab.run(MINUTE);
    await expect(node.daemon.reload(configFrom(`server ${B}\nallow unknown.example`))).rejects.toThrow(
      /unknown\.example/,
    );
    expect(node.addresses()).toEqual([A]);
    expect(node.tracking().synchronised).toBe(true);
  });
});
