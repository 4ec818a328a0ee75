import { describe, expect, it } from 'vitest';
import { createRequest } from '../../shared/protocol/exchange.js';
import { encodePacket } from '../../shared/protocol/packet.js';
import { A, E, HOUR, MINUTE, servers } from '../../simulation/lab.fixture.js';
import { queriedNode } from './queried-node.fixture.js';

const KINDS = 'clockstats loopstats ntskestats ntsstats peerstats protostats rawstats sysstats usestats';

describe('statistics', () => {
  it('writes every kind of record, and begins new files at midnight', async () => {
    const config = `statsdir /stats/\nstatistics ${KINDS}\nserver 127.127.28.2 noselect\n${servers([A])}`;
    const node = await queriedNode(config, {
      start: '2027-03-01T22:30:00Z',
      flavour: 'ntpsec',
      prepare: (host) => host.refclocks.feedSegment(2),
    });
    await node.run(HOUR + MINUTE);
    const { ss_received_r: since, ss_received: all } = (
      await node.ask(2, { text: 'ss_received,ss_received_r' })
    ).values;
    expect(Number(since)).toBeLessThan(Number(all));
    for (let client = 0; client < 100; client++)
      await node.exchange(encodePacket(createRequest(1n, 6)), `203.0.113.${client}`);
    await node.run(HOUR);

    const widths = KINDS.split(' ').map((kind) => node.records(`/stats/${kind}.20270301`)[0]?.length);
    expect(widths).toEqual([4, 7, 14, 17, 8, 6, 20, 14, 14]);
    const [[before], [after]] = ['01', '02'].map((day) => node.records(`/stats/sysstats.202703${day}`));
    expect([before, after].map(([day, time, period]) => [day, Math.round(time), period])).toEqual([
      ['61465', 84_600, '3600'],
      ['61466', 1800, '3600'],
    ]);
    expect(Number(after[3])).toBeGreaterThan(100);
    expect(Number(after[3])).toBeLessThan(170);
    expect(node.records('/stats/peerstats')).toEqual(node.records('/stats/peerstats.20270302'));

    // The clock starts 10 ms ahead and gains 10 ppm, and each trip takes 1 ms.
    const loop = node.records('/stats/loopstats.20270301');
    expect(Number(loop[0][2])).toBeCloseTo(-0.01, 3);
    expect(Number(loop.at(-1)[3])).toBeCloseTo(-10, 0);
    const peer = node.records('/stats/peerstats').findLast((columns) => columns[2] === A);
    expect(peer[3]).toBe('961a');
    expect(Number(peer[5])).toBeCloseTo(0.002, 3);
    const [raw] = node.records('/stats/rawstats.20270301');
    expect(raw.slice(2, 4)).toEqual([A, node.host.address]);
    expect(raw[5] - raw[4]).toBeCloseTo(-0.009, 3);
    expect(raw[7] - raw[6]).toBeCloseTo(0.011, 3);
    expect(node.records('/stats/clockstats')[0][2]).toBe('SHM(2)');
    expect(node.records('/stats/protostats').map((columns) => columns.slice(2).join(' '))).toEqual(
      expect.arrayContaining([
        '0.0.0.0 c016 06 restart',
        `${A} 8011 81 mobilize assoc 2`,
        '0.0.0.0 0615 05 clock_sync',
      ]),
    );
  });

  it('reports a full disk once, and goes on when there is room', async () => {
    const node = await queriedNode(`statsdir /stats/\nstatistics peerstats\n${servers([A])}`);
    node.host.files.writeError = 'ENOSPC';
    await node.run(MINUTE);
    expect(node.daemon.status().problems).toEqual([expect.stringContaining('/stats/peerstats')]);
    node.host.files.writeError = undefined;
    await node.run(5 * MINUTE);
    expect(node.messages(/Could not write/)).toHaveLength(1);
    expect(node.daemon.status().problems).toEqual([]);
    expect(node.records('/stats/peerstats').length).toBeGreaterThan(0);
  });
});

describe('logconfig', () => {
  it.each([
    ['=syncstatus', [`Selected source ${A}`]],
    ['=syncevents', ['The clock is synchronised']],
    ['=peerevents', [`Source ${A} is reachable`, `Source ${A} is unreachable`]],
    ['=clockall', []],
  ])('%s chooses the routine messages, and leaves the warnings', async (classes, expected) => {
    const node = await queriedNode(
      `logconfig ${classes}\ndriftfile /drift\n${servers([A, E], 'iburst maxpoll 6')}`,
      {
        prepare: (host) => host.files.write('/drift', 'junk'),
      },
    );
    await node.run(MINUTE);
    node.upstream[A].tamper = () => [];
    await node.run(12 * MINUTE);
    expect(node.messages(/^Selected|^Source|is synchronised/)).toEqual(expected);
    expect(node.messages(/\/drift/).length).toBeGreaterThan(0);
  });
});
