import { describe, expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { A, createLab, DAY, HOUR, MINUTE, servers } from '../lab.fixture.js';

const TRACKING = 'rtcfile /rtc\nrtconutc\nmakestep 1 3\n';
const SYNCHRONISED = TRACKING + servers([A]);

function machine(spec, clock = {}) {
  const lab = createLab();
  lab.server(A);
  const host = lab.host(clock);
  host.files.now = () => host.clock.now();
  const rtc = spec && host.rtcs.add('/dev/rtc', { jitter: 0.002, ...spec });
  const stored = () => Buffer.from(host.files.read('/rtc')).toString();
  const run = async (config, options = {}) => {
    const starting = lab.node(config, { on: host, ...options });
    await lab.run(options.setsClockAtBoot ? 2 : 0);
    const node = await starting;
    return { ...node, keeper: node.daemon.admin.parts.rtc, problems: () => node.daemon.status().problems };
  };
  const now = () => Number(lab.world.now() / 1_000_000_000n);
  return { lab, host, rtc, run, stored, now, boot: (config) => run(config, { setsClockAtBoot: true }) };
}

describe('tracking', () => {
  test('finds the offset and rate through a step of the system clock, logs them, and saves them at exit', async () => {
    const { lab, host, rtc, run, stored } = machine({ offset: 7.3, rate: -38e-6 }, { offset: -500 });
    const node = await run(`${SYNCHRONISED}log rtc\nlogdir /log\nlogbanner 0`);
    await lab.run(2 * HOUR);
    const report = node.keeper.report();
    expect(report.rate * 1e6).toBeCloseTo(-38, 0);
    expect(report.offset).toBeCloseTo(rtc.offset, 1);
    expect(report.samples).toBeGreaterThan(15);
    expect(host.files.read('/rtc')).toBeUndefined();
    expect(Buffer.from(host.files.read('/log/rtc.log')).toString()).toMatch(
      / 7\.\d{6} +1 +7\.\d{6} +-3[78]\.\d{3} .* 480\n$/,
    );

    node.daemon.stop();
    expect(stored()).toMatch(/^1 180\d{7} 7\.0\d{5} -3[78]\.\d{3}\n$/);
    expect({ users: rtc.users, set: rtc.timesSet, jumps: node.messages(/RTC jumped/) }).toEqual({
      users: 0,
      set: 0,
      jumps: [],
    });
  });

  test('without rtcfile the RTC is left alone, and a reload starts and ends tracking', async () => {
    const { lab, rtc, run, stored } = machine({ offset: 3 });
    const node = await run(servers([A]));
    expect([rtc.users, node.keeper.report()]).toEqual([0, undefined]);
    await node.daemon.reload(configFrom(SYNCHRONISED));
    await lab.run(2 * MINUTE);
    const { samples } = node.keeper.report();
    await node.daemon.reload(configFrom(`${SYNCHRONISED}rtcautotrim 30`));
    expect(node.keeper.report().samples).toBe(samples);
    await node.daemon.reload(configFrom(servers([A])));
    expect(rtc.users).toBe(0);
    expect(Number(stored().split(' ')[2])).toBeCloseTo(3, 1);
  });

  test('a short run keeps the remembered rate, and one that never knew the time keeps the whole file', async () => {
    const { lab, host, run, stored, now } = machine({ offset: 5, rate: 20e-6, jitter: 0.015 }, { offset: 5 });
    const before = `1 ${now()} 5.000000 20.000\n`;
    host.files.write('/rtc', before);
    const alone = await run(TRACKING);
    await lab.run(MINUTE);
    alone.daemon.stop();
    expect(stored()).toBe(before);

    const brief = await run(SYNCHRONISED);
    await lab.run(MINUTE);
    brief.daemon.stop();
    expect(stored()).not.toBe(before);
    expect(Number(stored().split(' ')[3])).toBeCloseTo(20, 0);
  });

  test("someone else's setting of the RTC begins a new history with the old rate", async () => {
    const { lab, rtc, run } = machine({ offset: 9, rate: 20e-6 });
    const node = await run(SYNCHRONISED);
    await lab.run(HOUR);
    rtc.offset = 0;
    await lab.run(10 * MINUTE);
    expect(node.messages(/The RTC jumped by -9\.0/)).toHaveLength(1);
    expect(node.keeper.report().offset).toBeCloseTo(0, 1);
    expect(node.keeper.report().rate * 1e6).toBeCloseTo(20, 0);
  });

  test('a leap second moves the offset and not the rate', async () => {
    const { lab, host, rtc, run } = machine({ rate: 20e-6 });
    const node = await run(TRACKING, { steer: false });
    await lab.run(HOUR);
    const { rate } = node.keeper.report();
    node.daemon.admin.parts.timekeeper.discipline.leap({ sign: 1, at: lab.world.now() }, 'slew');
    await lab.run(20 * MINUTE);
    expect(node.keeper.report().rate).toBeCloseTo(rate, 6);
    expect(node.keeper.report().offset - (rtc.offset - host.clock.error)).toBeCloseTo(1, 1);
  });

  test.each([
    ['ENOENT', 'there is no such device'],
    ['EACCES', "the daemon's user may not use it"],
    ['EBUSY', 'another program has it open'],
  ])('%s is one clear message, and is retried, as is a device that goes later', async (fault, reason) => {
    const { lab, rtc, run } = machine({ offset: 2 });
    rtc.fault = fault;
    const node = await run(SYNCHRONISED);
    await lab.run(2 * MINUTE);
    expect(node.messages(/RTC/)).toEqual([`Could not read RTC /dev/rtc, and will keep trying: ${reason}`]);
    expect([node.problems().length, node.keeper.report(), node.tracking().synchronised]).toEqual([
      1,
      undefined,
      true,
    ]);
    for (const next of [undefined, 'ENODEV', undefined]) {
      rtc.fault = next;
      await lab.run(MINUTE);
      expect(node.problems()).toEqual(next ? [expect.stringContaining('has gone')] : []);
      expect(rtc.users).toBe(next ? 0 : 1);
    }
    expect(node.keeper.report().offset).toBeCloseTo(2, 1);
  });
});

describe('trimming', () => {
  test.each([
    [0.5, 0],
    [1, -0.5],
  ])(
    'an RTC that ticks %d s after being set is trimmed once, and the file follows at once',
    async (firstTick, left) => {
      const { lab, rtc, run, stored } = machine({ offset: 40, firstTick });
      await run(`${SYNCHRONISED}rtcautotrim 0.1`);
      await lab.run(10 * MINUTE);
      expect(rtc.timesSet).toBe(1);
      expect(rtc.offset).toBeCloseTo(left, 1);
      expect(Number(stored().split(' ')[2])).toBeCloseTo(left, 1);
    },
  );

  test.each([
    ['within the threshold', `${SYNCHRONISED}rtcautotrim 60`, true],
    ['unsynchronised', `${TRACKING}rtcautotrim 1\nlocal`, true],
    ['under -x', `${SYNCHRONISED}rtcautotrim 1`, false],
  ])('%s it is left alone, and a command sets it only if the daemon steers', async (_, config, steer) => {
    const { lab, rtc, run } = machine({ offset: 40 });
    const node = await run(config, { steer });
    await lab.run(5 * MINUTE);
    expect(rtc.timesSet).toBe(0);
    const outcome = await Promise.resolve()
      .then(() => node.keeper.trim())
      .catch(String);
    await lab.run(10);
    expect([rtc.timesSet, outcome]).toEqual(
      steer ? [1, undefined] : [0, expect.stringContaining('is not set')],
    );
  });

  test('an RTC on local time that has lost its time is set to local time', async () => {
    const { lab, host, rtc, run } = machine({});
    rtc.hasLostTime = true;
    host.rtcs.zone = 2 * HOUR;
    const node = await run(`rtcfile /rtc\nrtcautotrim 30\n${servers([A])}`);
    await lab.run(2 * MINUTE);
    expect(rtc.offset).toBeCloseTo(2 * HOUR, 1);
    expect(node.keeper.report().offset).toBeCloseTo(0, 1);
    expect(node.problems()).toEqual([]);
  });

  test.each([
    ['EACCES', 'the daemon lacks CAP_SYS_TIME'],
    ['ERANGE', 'it cannot hold this time'],
  ])('a refusal to be set with %s, and a full disk, are reported', async (code, reason) => {
    const { lab, host, rtc, run } = machine({ offset: 40 });
    rtc.setFault = code;
    const node = await run(`${SYNCHRONISED}rtcautotrim 1`);
    expect(() => node.keeper.save()).toThrow('not been measured yet');
    await lab.run(5 * MINUTE);
    expect(node.messages(/Could not set RTC/)).toHaveLength(1);
    expect(node.problems()).toEqual([expect.stringContaining(reason)]);
    host.files.writeError = 'ENOSPC';
    expect(() => node.keeper.save()).toThrow('Could not write rtcfile /rtc: ENOSPC');
  });
});

describe('-s', () => {
  test('allows for what the RTC has gained while the machine was off', async () => {
    const { host, boot, now } = machine({ offset: 5 + 10 * DAY * 20e-6 }, { offset: -1e9 });
    host.files.write('/rtc', `1 ${now() - 10 * DAY} 5.000000 20.000\r\n`);
    await boot(TRACKING);
    expect(host.clock.error).toBeCloseTo(0, 2);
  });

  test.each([
    ['rtconutc', undefined, 0],
    ['', undefined, HOUR],
    ['rtconutc', '0.0 0 0.0\n0\nLOCAL\n', HOUR],
    ['', '0.0 0 0.0\r\n0\r\nUTC', 0],
    ['rtconutc', '0.0 0 0.0\n', 0],
  ])('with %j and the hwclockfile %j, the RTC is %d s from UTC', async (config, adjtime, offset) => {
    const { host, boot } = machine({ offset }, { offset: 77 });
    host.rtcs.zone = HOUR;
    if (adjtime) host.files.write('/etc/adjtime', adjtime);
    await boot(config);
    expect(host.clock.error).toBeCloseTo(0, 2);
  });

  test.each(['', '1 2 3', '1 1800000000 nan 0', '1 1800000000 5 1e99', '1 1800000000 5 99999', '\0\0\0'])(
    'the rtcfile %j is a warning, and the RTC is taken as it is',
    async (content) => {
      const { host, boot } = machine({}, { offset: 77 });
      host.files.write('/rtc', content);
      expect((await boot(TRACKING)).messages(/Could not read rtcfile \/rtc: it/)).not.toEqual([]);
      expect(host.clock.error).toBeCloseTo(0, 2);
    },
  );

  test.each([
    ['no RTC', undefined, -1e9, 0],
    ['an RTC that was reset', { offset: -8e8 }, -8e8, 0],
    ['no RTC and a later clock', undefined, 50, 50],
  ])('with %s, the clock is at least as late as the drift file', async (_, spec, wrong, expected) => {
    const { host, boot } = machine(spec, { offset: 0 });
    host.files.write('/drift', '0 1');
    host.clock.step(wrong);
    const node = await boot('driftfile /drift\nrtconutc');
    expect(Math.abs(host.clock.error - expected)).toBeLessThan(1.1);
    expect(node.messages(/Not setting the clock from RTC/)).toHaveLength(1);
  });

  test('an RTC that is within a second steps nothing, nor does any under -x', async () => {
    const close = machine({ offset: 0.8 }, { offset: 0 });
    await close.boot('rtconutc');
    expect(close.host.clock.error).toBeCloseTo(0, 2);
    const observer = machine({}, { offset: 77 });
    await observer.run('rtconutc', { setsClockAtBoot: true, steer: false });
    expect(observer.host.clock.error).toBeCloseTo(77, 2);
  });
});
