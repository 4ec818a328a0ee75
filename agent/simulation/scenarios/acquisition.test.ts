import { describe, expect, test } from 'vitest';
import { createField } from '../../shared/protocol/experimental-fields.js';
import { toNtpTimestamp } from '../../shared/protocol/timestamp.js';
import { A, B, createLab, eavesdrop, MINUTE, servers } from '../lab.fixture.js';

const POLL = 'minpoll 4 maxpoll 4';

async function start(options, more = '', prepare = () => {}) {
  const lab = createLab();
  const server = lab.server(A);
  const requests = eavesdrop(lab, server);
  const on = lab.host();
  prepare(on);
  const node = await lab.node(`server ${A} ${POLL} ${options}\n${more}`, { on });
  return { lab, server, requests, node, source: node.daemon.timekeeper.sources.members[0] };
}

describe('going offline', () => {
  test('an offline source is not asked until it is online, and then with its iburst', async () => {
    const { lab, requests, node, source } = await start('offline iburst');
    await lab.run(2 * MINUTE);
    expect([source.mode, requests.length]).toEqual(['offline', 0]);
    source.setOnline(true);
    expect(source.mode).toBe('burst-then-online');
    await lab.run(10);
    expect([source.mode, requests.length, node.tracking().synchronised]).toEqual(['online', 4, true]);
    source.setOnline(false);
    await lab.run(5 * MINUTE);
    expect([requests.length, node.source(A).reach]).toEqual([4, 0xf]);
  });

  test.each([
    [0, 3, 3],
    [1, 0, 5],
  ])('a burst of 3/5 with a loss of %i leaves it offline', async (loss, samples, sent) => {
    const { lab, server, node, source } = await start('offline');
    server.route.loss = loss;
    source.burstFor(3, 5);
    expect(source.mode).toBe('burst-then-offline');
    await lab.run(2 * MINUTE);
    expect(source.mode).toBe('offline');
    expect(node.source(A)).toMatchObject({ samples, packets: { sent } });
  });

  test.each([
    ['auto_offline', 'offline'],
    ['', 'online'],
  ])('with %j a lost route leaves it %s, and a silent server never does', async (option, mode) => {
    const { lab, server, node, source } = await start(option);
    server.route.loss = 1;
    await lab.run(MINUTE);
    expect([source.mode, source.isRoutable()]).toEqual(['online', true]);
    node.host.udp.hasRoute = false;
    await lab.run(MINUTE);
    expect([source.mode, source.isRoutable()]).toEqual([mode, false]);
  });
});

test.each([
  ['', (ports) => ports.length > 6],
  ['acquisitionport 0', (ports) => ports.length === 1 && ports[0] > 1024],
  ['acquisitionport 1123', (ports) => ports.join() === '1123'],
  ['acquisitionport 123', (ports) => ports.join() === '123'],
  ['acquisitionport 123\nallow', (ports) => ports.join() === '123'],
])('the ports that requests come from with %j', async (directive, isRight) => {
  const lab = createLab();
  const requests = [A, B].map((address) => eavesdrop(lab, lab.server(address)));
  const node = await lab.node(servers([A, B]) + directive);
  await lab.run(20);
  expect([...new Set(requests.flat().map(({ from }) => from.port))]).toSatisfy(isRight);
  expect([node.source(A).samples, node.source(B).samples]).toEqual([5, 5]);
});

test.each([
  ['', 1e-4, 'hardware'],
  ['', 2.8e-3, 'hardware'],
  ['', 8e-3, 'daemon'],
  ['hwtstimeout 0.01', 8e-3, 'hardware'],
])('with %j a NIC stamp that is %f s late gives a %s timestamp', async (directive, lag, transmit) => {
  const { lab, node, source } = await start('iburst', `hwtimestamp *\n${directive}`, (host) => {
    host.udp.hardwareStampLag = lag;
  });
  await lab.run(20);
  expect(node.source(A).timestamping).toEqual({ transmit, receive: 'hardware' });
  expect(source.stamps.transmit[transmit]).toBeGreaterThanOrEqual(3);
  expect(node.source(A).delay).toBeLessThan(2.5e-3);
});

test('the last exchange is kept as it was measured', async () => {
  const { lab, server, source } = await start('maxdelay 0.01');
  await lab.run(1);
  expect(source.lastSample.offset).toBeCloseTo(-0.01, 3);
  server.route.delay = 0.02;
  await lab.run(20);
  expect(source.lastSample.sample.delay).toBeLessThan(0.004);
  expect(source.lastExchange).toMatchObject({ delay: expect.closeTo(0.04, 2), isInterleaved: false });
  expect(source.lastExchange.tests[2]).toEqual([false, true, true, true]);
});

test('F323 gives the root delay in finer steps than the header can', async () => {
  const { lab, server, source } = await start('extfield F323');
  server.tamper = (reply) => {
    const packet = { ...reply, rootDelay: 1e-6, rootDispersion: 2e-6 };
    return [{ ...packet, extensions: [createField('F323', packet)] }];
  };
  await lab.run(1);
  expect(source.header).toMatchObject({
    rootDelay: expect.closeTo(1e-6, 8),
    rootDispersion: expect.closeTo(2e-6, 8),
  });
  server.tamper = (echo) => [{ ...echo, rootDelay: 0.5 }];
  await lab.run(20);
  expect(source.header.rootDelay).toBeCloseTo(0.5, 4);
});

describe.each([[[A]], [[A, B]]])('when the servers %j keep correcting their offset', (addresses) => {
  /** They gain 16 µs each poll in small corrections, which looks like 1 ppm unless F323 tells. */
  async function rateErrorWith(options) {
    const lab = createLab();
    for (const address of addresses) {
      const server = lab.server(address, { delay: 100e-6, jitterOut: 1e-6, jitterBack: 1e-6 });
      server.interleaves = true;
      server.tamper = (reply) => {
        const field = createField('F323', reply);
        field.body.writeBigUInt64BE(toNtpTimestamp(lab.world.now()), 12);
        return [{ ...reply, extensions: [field] }];
      };
      lab.world.everySecond(() => (server.offset += 1e-6));
    }
    const node = await lab.node(servers(addresses, `iburst ${POLL} ${options}`), { clock: { wander: 0 } });
    await lab.run(8 * MINUTE);
    expect(Math.abs(node.clock.error - lab.world.elapsed * 1e-6)).toBeLessThan(60e-6);
    return Math.abs(node.tracking().frequencyPpm - 10);
  }

  test('F323 keeps that out of the frequency', async () => {
    expect(await rateErrorWith('')).toBeCloseTo(1, 1);
    expect(await rateErrorWith('extfield F323')).toBeLessThan(0.05);
    expect(await rateErrorWith('extfield F323 xleave')).toBeLessThan(0.05);
  });
});

test.each([
  ['from the PTP port', 'ptpport 319\nptpdomain 7', true],
  ['in no other domain', 'ptpport 319', false],
])('NTP over PTP works %s', async (_, directives, isAnswered) => {
  const lab = createLab();
  const server = await lab.node('local stratum 1\nallow\nptpport 319\nptpdomain 7');
  const node = await lab.node(
    `server ${server.host.address} port 319 iburst xleave extfield F324\n${directives}`,
  );
  await lab.run(20);
  expect(node.tracking().synchronised).toBe(isAnswered);
});

test.each([
  ['final', 0x0003, 'extfield F324', 0x010a],
  ['final', 0x0003, 'extfield 10A', 0x010a],
  ['experimental', 0x2023, 'extfield 10A', 0xf324],
])('a server that knows only the %s form of NTP over PTP is reached', async (_, tlv, option, fieldType) => {
  const lab = createLab();
  const { host } = await lab.node('local stratum 1\nallow\nptpport 319');
  const [answer, fields] = [host.answer.bind(host), new Set()];
  host.answer = (data, ...rest) => {
    if (Buffer.from(data).readUInt16BE(44) !== tlv) return [];
    fields.add(Buffer.from(data).readUInt16BE(data.length - 28));
    return answer(data, ...rest);
  };
  const node = await lab.node(`server ${host.address} port 319 iburst ${option}\nptpport 319`);
  await lab.run(10 * 60);
  expect([node.source(host.address).reach, [...fields]]).toEqual([0xff, [fieldType]]);
});

test('NTP over PTP is measured once with no port open', async () => {
  const lab = createLab();
  const server = await lab.node('local stratum 1\nallow\nptpport 319', { clock: { offset: 0 } });
  let behind;
  const onMeasured = (measured) => (behind = measured);
  await lab.node(`server ${server.host.address} port 319\nptpport 319`, { steer: false, onMeasured });
  await lab.run(20);
  expect(behind).toBeCloseTo(-0.01, 3);
});
