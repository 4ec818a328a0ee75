import { describe, expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { minus, plus } from '../../shared/time.js';
import { A, createLab } from '../../simulation/lab.fixture.js';

const PHC = { offset: 37, frequency: 40e-6, noise: 20e-9 };

function machine({ nic = {}, phc = {}, clock = {} } = {}) {
  const lab = createLab();
  lab.server(A);
  const host = lab.host(clock);
  const plug = (name = 'eth0', path = '/dev/ptp0') => ({
    phc: host.phcs.add(path, { ...PHC, ...phc }),
    nic: host.nics.add(name, { phc: path, ...nic }),
  });
  const start = (config) => lab.node(`server ${A} iburst minpoll 2 maxpoll 2\n${config}`, { on: host });
  /** How wrong a stamp taken now would come out, or undefined if no line is valid. */
  const stampError = (device) => {
    const [line] = host.nics.lines;
    if (line?.monotonicOffset !== host.clock.monotonicOffset() || host.clock.now() > line.expires)
      return undefined;
    return minus(plus(line.system, minus(device.now(), line.nic) * (1 + line.rate)), host.clock.now());
  };
  const worstError = async (device, seconds) => {
    let worst = 0;
    for (let step = 0; step < seconds * 10; step++) {
      await lab.run(0.1);
      worst = Math.max(worst, Math.abs(stampError(device) ?? Infinity));
    }
    return worst;
  };
  return { lab, host, plug, start, stampError, worstError, ...plug() };
}

const problems = (node) => node.daemon.status().problems;
const enabled = (node) =>
  node.daemon.status().hardware.interfaces.flatMap((each) => (each.enabled ? [each.name] : []));

describe('tracking a NIC clock', () => {
  test.each([
    ['a fast slew', ''],
    ['a step', 'makestep 0.1 3'],
  ])('stamps stay within 200 ns through %s', async (_, directive) => {
    const { lab, host, phc, start, worstError } = machine({ clock: { offset: 0.8 } });
    host.route = { delay: 0.1, jitterOut: 0, jitterBack: 0 };
    const node = await start(`hwtimestamp eth0 minpoll -4 maxpoll -1\n${directive}`);
    await lab.run(0.5);
    expect(await worstError(phc, 60)).toBeLessThan(200e-9);
    expect(Math.abs(node.clock.error)).toBeLessThan(0.01);
  });

  test("someone else's step voids the line until the next reading", async () => {
    const { lab, host, phc, start, stampError, worstError } = machine();
    await start('hwtimestamp eth0');
    await lab.run(30);
    host.clock.step(5);
    expect(stampError(phc)).toBeUndefined();
    await lab.run(2.1);
    expect(await worstError(phc, 10)).toBeLessThan(200e-9);
  });

  test('a step of the NIC clock is never fitted as a rate', async () => {
    const { lab, phc, start, stampError, worstError } = machine();
    await start('hwtimestamp eth0');
    await lab.run(30);
    phc.offset += 100e-6;
    for (const before = phc.readings; phc.readings === before;) await lab.run(0.1);
    expect(stampError(phc)).toBeUndefined();
    await lab.run(1.1);
    expect(await worstError(phc, 10)).toBeLessThan(300e-9);
  });

  test.each([
    ['', 0, 300e-9],
    ['minsamples 16', 1e-6, 10e-6],
  ])(
    'after a change of rate, old readings are dropped down to minsamples: "%s"',
    async (options, least, most) => {
      const { lab, host, phc, start, worstError } = machine();
      await start(`hwtimestamp eth0 ${options}`);
      await lab.run(60);
      host.clock.frequency += 1e-6;
      await lab.run(5);
      const error = await worstError(phc, 5);
      expect(error).toBeGreaterThan(least);
      expect(error).toBeLessThan(most);
    },
  );

  test('a steady clock is read at maxpoll, and an unsteady one at minpoll', async () => {
    const readingsPerMinute = async (wander) => {
      const { lab, phc, start } = machine({ clock: { wander } });
      await start('hwtimestamp eth0 minpoll 0 maxpoll 2');
      await lab.run(30);
      phc.readings = 0;
      await lab.run(60);
      return phc.readings;
    };
    expect(await readingsPerMinute(0)).toBeLessThan(17);
    expect(await readingsPerMinute(2e-6)).toBeGreaterThan(50);
  });

  test('a clock that stands still is reported, and gives no line', async () => {
    const { lab, host, start } = machine({ phc: { frequency: -1 } });
    const node = await start('hwtimestamp eth0');
    await lab.run(20);
    expect(problems(node)).toEqual([expect.stringMatching(/eth0: its clock \/dev\/ptp0 stands still/)]);
    expect(host.nics.lines).toEqual([]);
  });
});

describe('setting up a NIC', () => {
  test.each([
    ['all ntp ptp', 'none', '', 'ntp'],
    ['all ptp', 'none', '', 'all'],
    ['ptp', 'none', '', 'none'],
    ['ptp', 'none', '\nptpport 319', 'ptp'],
    ['all ntp ptp', 'none', 'rxfilter all', 'all'],
    ['all ntp ptp', 'none', 'rxfilter none', 'none'],
    ['all ntp ptp', 'all', '', 'all'],
    ['all ntp ptp', 'ptp', '', 'all'],
    ['all ntp ptp', 'ptp', 'rxfilter none', 'ptp'],
    ['ntp ptp', 'other', '', 'other', /would replace the filter that another program has set/],
    ['ptp', 'none', 'rxfilter ntp', 'none', /does not offer rxfilter ntp/],
  ])('offering %s, set to %s, with %j: %s', async (offered, filter, options, expected, problem) => {
    const { nic, start } = machine({
      nic: { receiveFilters: [...offered.split(' '), 'none'], stamping: { transmit: false, filter } },
    });
    const node = await start(`hwtimestamp eth0 ${options}`);
    expect(nic.stamping).toEqual({ transmit: true, filter: expected });
    expect(problems(node)).toEqual(problem ? [expect.stringMatching(problem)] : []);
  });

  test('a setting that a reset undid is restored', async () => {
    const { lab, nic, start } = machine();
    await start('hwtimestamp eth0');
    nic.stamping = { transmit: false, filter: 'none' };
    await lab.run(17);
    expect(nic.stamping).toEqual({ transmit: true, filter: 'ntp' });
  });

  test('a VLAN on a bond stands for the ports, and the closest directive rules each', async () => {
    const { lab, host, plug, start } = machine();
    plug('eth1', '/dev/ptp1');
    plug('eth2', '/dev/ptp2');
    host.nics.add('veth0');
    host.nics.add('bond0', { phc: '/dev/ptp0', lowerNames: ['eth0', 'eth1', 'veth0'] });
    host.nics.add('bond0.7', { phc: '/dev/ptp0', lowerNames: ['bond0'] });
    const node = await start(
      'hwtimestamp * txcomp 3e-9\nhwtimestamp bond0.7 txcomp 2e-9\nhwtimestamp eth1 txcomp 1e-9',
    );
    await lab.run(3);
    expect(host.nics.lines.map((line) => [line.interface, line.transmitCompensation])).toEqual([
      [1, 2e-9],
      [2, 1e-9],
      [3, 3e-9],
    ]);
    expect(enabled(node)).toEqual(['bond0.7', 'eth0', 'eth1', 'eth2']);
    expect(problems(node)).toEqual([]);
  });
});

describe('faults and changes', () => {
  test('each fault is logged once, stops nothing else, and clears by itself', async () => {
    const { lab, host, nic, plug, start } = machine();
    nic.isForbidden = true;
    const second = plug('eth1', '/dev/ptp1');
    second.phc.isForbidden = true;
    host.nics.add('veth0');
    const node = await start(
      ['eth0', 'eth1', 'eth2', 'veth0'].map((name) => `hwtimestamp ${name}\n`).join(''),
    );
    await lab.run(30);
    expect(problems(node).toSorted()).toEqual(
      [
        /eth0: .*CAP_NET_ADMIN/,
        /eth1: .*permission denied/,
        /eth2: there is no such/,
        /veth0: it cannot stamp/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    expect(node.messages(/^Hardware timestamping/)).toHaveLength(4);
    expect(node.tracking().synchronised).toBe(true);
    expect(host.nics.lines).toEqual([]);

    nic.isForbidden = second.phc.isForbidden = false;
    plug('eth2', '/dev/ptp2');
    await lab.run(5);
    expect(enabled(node)).toEqual(['eth0', 'eth1', 'eth2']);
    expect(problems(node)).toHaveLength(1);
    expect(host.nics.lines).toHaveLength(3);
  });

  test('a NIC that vanishes loses its line, and gets a new one when it returns', async () => {
    const { lab, host, plug, start, worstError } = machine();
    const node = await start('hwtimestamp eth0');
    await lab.run(20);
    host.nics.remove('eth0');
    host.phcs.remove('/dev/ptp0');
    await lab.run(2.1);
    expect(problems(node)).toEqual([expect.stringMatching(/eth0: there is no such interface/)]);
    expect(host.nics.lines).toEqual([]);
    const { phc } = plug('eth0', '/dev/ptp3');
    await lab.run(4);
    expect(await worstError(phc, 5)).toBeLessThan(300e-9);
    expect(problems(node)).toEqual([]);
  });

  test('a reload keeps the line, and without the directive the hardware is left alone', async () => {
    const { lab, host, nic, phc, start } = machine();
    const node = await start('');
    await lab.run(20);
    expect([phc.readings, nic.stamping.transmit]).toEqual([0, false]);
    expect(node.daemon.status().hardware.interfaces).toEqual([
      { name: 'eth0', phc: '/dev/ptp0', transmit: true, receiveFilters: nic.receiveFilters, enabled: false },
    ]);
    await node.daemon.reload(configFrom('hwtimestamp eth0'));
    await lab.run(5);
    await node.daemon.reload(configFrom('hwtimestamp eth0 rxcomp 1e-6'));
    expect(host.nics.lines).toMatchObject([{ receiveCompensation: 1e-6 }]);
    await node.daemon.reload(configFrom(''));
    phc.readings = 0;
    await lab.run(20);
    expect([phc.readings, host.nics.lines, enabled(node)]).toEqual([0, [], []]);
  });
});
