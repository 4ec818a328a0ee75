import { expect, test, vi } from 'vitest';
import { ntpConfigFrom } from '../../shared/config/ntpd/load.js';
import { A, createLab, servers } from '../lab.fixture.js';

const STATE = { stateDirectory: '/state' };

function labWith(count) {
  const lab = createLab();
  const addresses = Array.from({ length: count }, (_, index) => `10.1.0.${index + 1}`);
  for (const address of addresses) lab.server(address);
  return { lab, config: servers(addresses) };
}

function delivery(id, config) {
  const trial = { maxShift: 0.1, timeout: 120, force: false, knownDown: [] };
  return { revision: { id, config, files: {}, secrets: {} }, trial, attempt: '1' };
}

test('among many sources, replies share a selection, and the last of them is not left out', async () => {
  const { lab, config } = labWith(100);
  const node = await lab.node(config);
  const reselect = vi.spyOn(node.daemon.timekeeper, 'reselect');
  expect((await node.watch(20)).violations).toBe(0);
  const { sources, tracking } = node.daemon.status();
  const replies = sources.reduce((sum, { packets }) => sum + packets.received, 0);
  expect(reselect.mock.calls.length).toBeLessThan(replies / 10);
  expect(node.states()).not.toContain('measuring');
  expect(tracking.synchronised).toBe(true);
});

test('under ntp.conf, a reply does not look at the other associations either', async () => {
  const { lab, config } = labWith(100);
  const node = await lab.node(ntpConfigFrom(config));
  const refresh = vi.spyOn(node.daemon.sideJobs.monitoring.view.associations, 'refresh');
  await lab.run(20);
  expect(node.tracking().synchronised).toBe(true);
  expect(refresh.mock.calls.length).toBeLessThan(100);
});

test('a node that restarts with many sources still tries a revision', async () => {
  const { lab, config } = labWith(70);
  lab.server(A, { offset: 5 });
  const first = await lab.node('', STATE);
  first.daemon.deliver(delivery('old', config));
  await lab.run(0.001);
  first.daemon.stop();
  const { daemon } = await lab.node('', { ...STATE, on: first.host });
  // Every change is left waiting, so only the trial can bring the selection up to date.
  daemon.timekeeper.pacer.request = () => (daemon.timekeeper.pacer.isDue = true);
  daemon.deliver(delivery('bad', servers([A])));
  await lab.run(15);
  expect(daemon.status()).toMatchObject({ revision: 'old', rejected: { reason: 'ShiftTooLarge' } });
});

test('one measurement of many sources ends with their time', async () => {
  const { lab, config } = labWith(70);
  const onMeasured = vi.fn();
  await lab.node(config, { onMeasured, steer: false });
  await lab.run(10);
  expect(onMeasured.mock.calls).toEqual([[expect.closeTo(-0.01, 3)]]);
});
