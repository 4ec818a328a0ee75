import { expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { A, B, createLab, MINUTE, servers } from '../lab.fixture.js';

/** A is good, and B says that it is not synchronised. */
async function logging(directives) {
  const lab = createLab();
  lab.server(A);
  lab.server(B).tamper = (reply) => [{ ...reply, leap: 3 }];
  const on = lab.host();
  on.files.write('/sensor', '28000');
  const node = await lab.node(`${servers([A, B], 'iburst minpoll 4 maxpoll 4')}logdir /log\n${directives}`, {
    on,
  });
  await lab.run(10 * MINUTE);
  const lines = (kind) => on.files.read(`/log/${kind}.log`).toString().trimEnd().split('\n');
  const rows = (kind) =>
    lines(kind)
      .filter((line) => line.startsWith('2027-'))
      .map((line) => line.split(/ +/));
  return { lab, node, lines, rows };
}

test('measurements has valid replies, and rawmeasurements all', async () => {
  const { rows, node } = await logging('log measurements');
  const [first] = rows('measurements');
  expect(rows('measurements')).toHaveLength(node.source(A).packets.valid);
  expect(first.slice(0, 10)).toEqual(['2027-03-01', '00:00:00', A, 'N', '1', '111', '111', '1111', '4', '4']);
  expect([Number(first[11]), Number(first[12])]).toEqual([
    expect.closeTo(-0.01, 3),
    expect.closeTo(0.002, 2),
  ]);
  expect(first.slice(14)).toEqual(['0.000e+00', '0.000e+00', '47505300', '4B', 'D', 'K']);
  const raw = (await logging('log rawmeasurements')).rows('measurements');
  expect(raw.find((row) => row[2] === B).slice(3, 7)).toEqual(['?', '1', '111', '101']);
});

test('tracking, statistics, selection and tempcomp give what the manual says in each column', async () => {
  const { rows, node } = await logging(
    'log tracking statistics\nlog selection tempcomp\ntempcomp /sensor 60 26000 0 0.000183 0',
  );
  const tracking = rows('tracking');
  expect(tracking).toHaveLength(node.tracking().updates);
  expect(Number(tracking[0][6])).toBeCloseTo(0.01, 3);
  expect(tracking.at(-1).slice(2, 6)).toEqual([
    A,
    '2',
    node.tracking().frequencyPpm.toFixed(3),
    node.tracking().skewPpm.toFixed(3),
  ]);
  expect(Number(tracking[0][13])).toBeGreaterThan(0.01);

  const statistics = rows('statistics').at(-1);
  expect(Number(statistics[3])).toBeCloseTo(node.source(A).jitter, 6);
  expect(Number(statistics[9])).toBe(node.source(A).samples);

  const [good, bad] = rows('selection').slice(-2);
  expect([good.slice(2, 6), bad.slice(2, 4)]).toEqual([
    [A, '*', '-----', '377'],
    [B, 's'],
  ]);
  expect([Number(good[8]), Number(good[9])]).toEqual([expect.closeTo(-1e-3, 3), expect.closeTo(1e-3, 3)]);

  expect(rows('tempcomp')[0].slice(2)).toEqual(['2.8000e+04', '3.6600e-01']);
});

test.each([
  [10, (count) => Math.ceil(count / 10)],
  [0, () => 0],
])('logbanner %i sets how often the columns are named', async (every, expected) => {
  const { lines, rows } = await logging(`log tracking\nlogbanner ${every}`);
  expect(lines('tracking').filter((line) => line.includes('Date (UTC)'))).toHaveLength(
    expected(rows('tracking').length),
  );
});

test('a full disk is one warning, and logging goes on afterwards', async () => {
  const { lab, node, rows } = await logging('log tracking');
  node.host.files.writeError = 'ENOSPC';
  await lab.run(10 * MINUTE);
  expect(node.messages(/tracking\.log/)).toHaveLength(1);
  node.host.files.writeError = undefined;
  node.host.files.remove('/log/tracking.log');
  await lab.run(MINUTE);
  expect(rows('tracking').length).toBeGreaterThan(2);
  expect(node.daemon.status().problems).toEqual([]);
});

test('one file that cannot be written is one warning and a lasting problem, until it is not wanted', async () => {
  const { lab, node } = await logging('log tracking rawmeasurements');
  const { files } = node.host;
  const append = files.append.bind(files);
  files.append = (path, text) => {
    if (path === '/log/measurements.log') throw new Error('EACCES');
    append(path, text);
  };
  await lab.run(10 * MINUTE);
  expect(node.messages(/Could not write/)).toHaveLength(1);
  expect(node.daemon.status().problems).toEqual(['Could not write /log/measurements.log: EACCES']);
  await node.daemon.reload(configFrom('logdir /log\nlog tracking'));
  expect(node.daemon.status().problems).toEqual([]);
});
