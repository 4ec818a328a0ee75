import { describe, expect, test } from 'vitest';
import { A, createLab, eavesdrop, gaps, MINUTE } from '../lab.fixture.js';
import { CERTIFICATE, installCertificate } from '../nts.fixture.js';

const LAN = { delay: 100e-6, jitterOut: 2e-6, jitterBack: 2e-6 };
/** A basic reply leaves this long after the time that it carries, which shifts its offset by half. */
const LATENCY = 200e-6;
const POLL = 'iburst minpoll 4 maxpoll 4';

async function withSlowSender(options, { interleaves = true, more = '', start } = {}) {
  const lab = createLab({ start });
  const server = lab.server(A, LAN);
  Object.assign(server, { interleaves, route: { ...server.route, sendLatency: LATENCY } });
  return { lab, server, node: await lab.node(`server ${A} ${options}\n${more}`) };
}

describe('xleave', () => {
  test.each([
    ['removes the error of a late transmit timestamp', 'xleave', true, 0],
    ['is not used unless asked for', '', true, LATENCY / 2],
    ['works with a server that has only the basic mode', 'xleave', false, LATENCY / 2],
  ])('%s', async (_, option, interleaves, bias) => {
    const { lab, node } = await withSlowSender(`${POLL} ${option}`, { interleaves });
    await lab.run(12 * MINUTE);
    expect(Math.abs(node.clock.error + bias)).toBeLessThan(10e-6);
    expect(node.source(A).reach).toBe(0xff);
  });

  test('the first update takes one more request, and the log says which replies were interleaved', async () => {
    const more = 'logdir /log\nlog measurements\nlogbanner 0';
    const { lab, node } = await withSlowSender(`${POLL} xleave`, { more });
    await lab.run(7);
    expect(node.tracking().synchronised).toBe(true);
    const log = new TextDecoder().decode(node.host.files.read('/log/measurements.log'));
    expect(log.match(/\b[01]{4}\b(?= +-?\d+ +-?\d+ )| 4[BI] /g).join('')).toBe(
      '1111 4B 0111 4I 1111 4I 1111 4I ',
    );
  });

  test('loss and duplicates never pair the wrong timestamps', async () => {
    const { lab, server, node } = await withSlowSender(`${POLL} xleave`);
    await lab.run(5 * MINUTE);
    eavesdrop(lab, server, (reply) => [reply, reply]);
    server.route.loss = 0.2;
    const seen = await node.watch(20 * MINUTE);
    expect(seen).toMatchObject({ violations: 0 });
    expect(seen.error).toBeLessThan(30e-6);
    expect(node.source(A).packets.accepted).toBeGreaterThan(40);
  });

  test('requests are basic again after four with no reply', async () => {
    const { lab, server } = await withSlowSender(`${POLL} xleave`);
    await lab.run(MINUTE);
    const requests = eavesdrop(lab, server, () => []);
    await lab.run(100);
    const kinds = requests.map(({ request }) => (request.originTime === 0n ? 'B' : 'I'));
    expect(kinds.join('')).toMatch(/^IIIIB+$/);
  });

  test('an exchange from when the server had no time is not completed later', async () => {
    const { lab, server, node } = await withSlowSender(`${POLL} xleave`);
    server.offset = 50;
    eavesdrop(lab, server, (reply) => [{ ...reply, leap: server.offset === 0 ? 0 : 3 }]);
    await lab.run(MINUTE);
    server.offset = 0;
    expect((await node.watch(2 * MINUTE)).error).toBeLessThan(0.02);
    expect(node.source(A).packets.accepted).toBe(node.source(A).samples);
    expect(Math.abs(node.clock.error)).toBeLessThan(50e-6);
  });

  test('presend sends two packets ahead, and the sample is of the second', async () => {
    const { lab, server, node } = await withSlowSender('iburst minpoll 6 maxpoll 6 xleave presend 6');
    await lab.run(100);
    const requests = eavesdrop(lab, server);
    await lab.run(55);
    expect(gaps(requests)).toEqual([expect.closeTo(2, 2), expect.closeTo(2, 2)]);
    expect(node.source(A).sinceSample).toBeCloseTo(lab.world.elapsed - requests[1].at, 1);
  });

  test.each(['', 'key 1', 'nts'])('works against our own server with %j', async (authentication) => {
    const lab = createLab();
    const [there, here] = [lab.host({ offset: 0, frequency: 0, wander: 0 }), lab.host()];
    there.route = { ...LAN, sendLatency: LATENCY };
    installCertificate(there);
    for (const host of [there, here]) host.files.write('/keys', '1 SHA256 a-secret-of-some-length\n');
    await lab.node(`local stratum 1\nallow\nkeyfile /keys\n${CERTIFICATE}`, { on: there });
    const line = `server ${there.address} ${POLL} xleave extfield F323 ${authentication}`;
    const node = await lab.node(`${line}\nkeyfile /keys`, { on: here });
    await lab.run(12 * MINUTE);
    expect(Math.abs(node.clock.error)).toBeLessThan(10e-6);
  });
});
