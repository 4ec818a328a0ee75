import { describe, expect, test } from 'vitest';
import { parseFlags } from '../../bin/flags/flags.js';
import { forMode } from '../../bin/mode.js';
import { configFrom } from '../../shared/config/load.js';
import { delivery } from '../delivery.fixture.js';
import { A, B, C, createLab, D, eavesdrop, HOUR, MINUTE, servedTime, servers } from '../lab.fixture.js';

/** Start-up takes simulated time here, so the world must run meanwhile. */
async function started(lab, config, options) {
  let at;
  const starting = lab.node(config, options).finally(() => (at = lab.world.elapsed));
  await lab.run(MINUTE);
  return { node: await starting, at };
}

describe('initstepslew', () => {
  test('steps by the majority before start-up ends, and never asks those servers again', async () => {
    const lab = createLab();
    const asked = eavesdrop(lab, lab.server(A));
    lab.server(B);
    lab.server(C, { offset: 500 });
    const { node, at } = await started(lab, `initstepslew 30 ${A} ${B} ${C}\n`, { clock: { offset: 100 } });
    expect(at).toBeLessThan(10);
    expect(Math.abs(node.clock.error)).toBeLessThan(0.005);
    expect(node.tracking().steps).toBe(1);
    await lab.run(HOUR);
    expect(asked.at(-1).at).toBeLessThanOrEqual(at);
    expect(node.addresses()).toEqual([]);
  });

  test('slews an error below its threshold, and leaves makestep its steps', async () => {
    const lab = createLab();
    lab.server(A);
    lab.server(B, { offset: 50 });
    const slewed = await started(lab, `initstepslew 30 ${A}\n`, { clock: { offset: 2 } });
    expect(slewed.node.tracking().steps).toBe(0);
    expect(Math.abs(slewed.node.clock.error)).toBeLessThan(0.005);
    const config = `initstepslew 1 ${A}\n${servers([B])}makestep 1 1\n`;
    const { node } = await started(lab, config, { clock: { offset: 2 } });
    expect(node.tracking().steps).toBe(2);
  });

  test('gives up on dead servers, and serves no local time until then', async () => {
    const lab = createLab();
    const host = lab.host();
    const starting = lab.node(`initstepslew 1 ${D}\nlocal stratum 8\nallow\n`, { on: host });
    await lab.run(3);
    expect(servedTime(lab, { host }).leap).toBe(3);
    await lab.run(MINUTE);
    const node = await starting;
    expect(node.messages(/No suitable source for initstepslew/)).toHaveLength(1);
    expect(servedTime(lab, node).stratum).toBe(8);
  });

  test('sets the clock at the next start of a stored revision, and not when that is delivered', async () => {
    const lab = createLab();
    lab.server(A);
    const first = await lab.node('', { stateDirectory: '/state', clock: { offset: 100 } });
    first.daemon.deliver(delivery('a', `initstepslew 1 ${A}\n`));
    await lab.run(MINUTE);
    expect([first.daemon.status().revision, first.tracking().steps]).toEqual(['a', 0]);
    first.daemon.stop();
    const { node } = await started(lab, '', { on: first.host, stateDirectory: '/state' });
    expect(node.daemon.status().revision).toBe('a');
    expect(Math.abs(node.clock.error)).toBeLessThan(0.005);
  });
});

test('-R leaves out the steps that are meant for boot', () => {
  const restarted = (text) => forMode(configFrom(text), parseFlags(['-R']));
  expect(restarted(`initstepslew 1 ${A}\nmakestep 1 3`)).toMatchObject({
    initStepSlew: undefined,
    makeStep: undefined,
  });
  expect(restarted('makestep 1 -1').makeStep).toEqual({ threshold: 1, limit: -1 });
});

test.each([`initstepslew 1 ${A}\n`, 'makestep 1 3\n'])(
  '-R holds for a stored revision with %j',
  async (step) => {
    const lab = createLab();
    const upstream = lab.server(A);
    const first = await lab.node('', { stateDirectory: '/state' });
    first.daemon.deliver(delivery('a', servers([A]) + step));
    await lab.run(MINUTE);
    first.daemon.stop();
    upstream.offset = 100;
    const { node } = await started(lab, '', { on: first.host, stateDirectory: '/state', isRestart: true });
    expect(node.daemon.status()).toMatchObject({ revision: 'a', tracking: { steps: 0, source: A } });
  },
);

describe('dumpdir', () => {
  const CONFIG = `server ${A} minpoll 6 maxpoll 6\ndumpdir /dump\n`;
  const FILE = `/dump/${A}.dat`;

  async function stoppedNode() {
    const lab = createLab();
    lab.server(A);
    const node = await lab.node(`${CONFIG}driftfile /drift\n`);
    await lab.run(HOUR);
    const { samples } = node.source(A);
    node.daemon.stop();
    await lab.run(10);
    const restart = async (options, config = CONFIG) => {
      const next = await lab.node(`${config}driftfile /drift\n`, { on: node.host, ...options });
      await lab.run(2);
      return next;
    };
    return { files: node.host.files, samples, restart };
  }

  test('with -r, one reply after a restart is enough, and the file is used once', async () => {
    const { files, samples, restart } = await stoppedNode();
    const node = await restart({ recalls: true });
    expect(node.tracking().synchronised).toBe(true);
    expect(node.source(A).samples).toBeGreaterThan(samples - 5);
    expect((await node.watch(10 * MINUTE)).error).toBeLessThan(100e-6);
    expect(files.read(FILE)).toBeUndefined();
  });

  test('without -r, dumps are removed unread, and other files stay', async () => {
    const { files, restart } = await stoppedNode();
    files.write('/dump/notes.dat', 'mine');
    const node = await restart({});
    expect(node.source(A).samples).toBe(1);
    expect(files.list('/dump')).toEqual(['notes.dat']);
  });

  test.each([
    ["chronyd's format", () => 'SRC0\nx\n', /not of timefleetd's format 1/],
    ['a torn file', (text) => text.slice(0, 200), /Could not load dump file/],
    ['a damaged sample', (text) => text.replace('[["', '[["x'), /damaged/],
    ['samples from the future', (text) => text.replaceAll('["1', '["2'), /from the future/],
    ['another port', (text) => text.replace('"port":123', '"port":124'), /the source has changed/],
  ])('%s costs a warning and the history', async (_, spoil, message) => {
    const { files, restart } = await stoppedNode();
    files.write(FILE, spoil(Buffer.from(files.read(FILE)).toString()));
    const node = await restart({ recalls: true });
    expect(node.messages(message)).toHaveLength(1);
    expect(node.source(A).samples).toBe(1);
  });
});

test('mailonchange reports a correction above its threshold, and no other', async () => {
  const lab = createLab();
  lab.server(A);
  const node = await lab.node(`${servers([A])}mailonchange ops@example.net 0.5\n`, { clock: { offset: -2 } });
  await lab.run(HOUR);
  expect(node.host.mailbox).toMatchObject([
    { recipient: 'ops@example.net', text: expect.stringMatching(/was (2\.00|1\.99)\d seconds behind/) },
  ]);
});
