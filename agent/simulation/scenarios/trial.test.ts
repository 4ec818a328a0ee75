import { describe, expect, test } from 'vitest';
import { configFrom } from '../../shared/config/load.js';
import { delivery } from '../delivery.fixture.js';
import { A, B, C, createLab, D, HOUR, MINUTE, servers } from '../lab.fixture.js';
import { installCertificate } from '../nts.fixture.js';

const STATE = { stateDirectory: '/state' };
/** Steps at any time, so that only the trial stands between a bad source and the clock. */
const STEP = 'makestep 0.1 -1\n';
const GOOD = servers([A]) + STEP;

/** A is right, B is right, C is 5 s ahead and D is dead. */
async function fleetNode(config = GOOD) {
  const lab = createLab();
  const upstream = [lab.server(A), lab.server(B), lab.server(C, { offset: 5 })];
  lab.network.names.set('pool.example', [D, C, A, B]);
  const node = await lab.node('', STATE);
  node.daemon.deliver(delivery('old', config));
  await lab.run(HOUR);
  expect(node.daemon.status()).toMatchObject({ revision: 'old', tracking: { synchronised: true } });
  return { lab, node, upstream };
}

describe('a revision is rejected, and the clock does not move, when it has', () => {
  test.each([
    [
      'a server 5 s off',
      servers([C]),
      'ShiftTooLarge',
      /192\.0\.2\.3 would move the clock (5\.0|4\.9)\d+ s forward/,
    ],
    ['a liar that would be outvoted', servers([A, B, C]), 'ShiftTooLarge', /192\.0\.2\.3/],
    ['a liar without iburst', `server ${C} minpoll 10\n`, 'ShiftTooLarge', /maxShift is 0\.1 s/],
    [
      'a huge NIC compensation',
      `${servers([A])}hwtimestamp * txcomp 2\n`,
      'ShiftTooLarge',
      /hwtimestamp \* would move/,
    ],
    ['an offset on the same server', servers([A], 'offset -2'), 'ShiftTooLarge', /s back/],
    [
      'a dead server',
      servers([D]),
      'SourcesUnreachable',
      /192\.0\.2\.4 is unreachable: no reply to \d requests/,
    ],
    [
      'a liar that would set it at the next start',
      `${servers([A])}initstepslew 1 ${B} ${C}\n`,
      'ShiftTooLarge',
      /192\.0\.2\.3/,
    ],
    [
      'a liar behind good servers for the next start',
      `${servers([C])}initstepslew 1 ${B}\n`,
      'ShiftTooLarge',
      /192\.0\.2\.3/,
    ],
    [
      'a dead server for the next start',
      `${servers([A])}initstepslew 1 ${D}\n`,
      'SourcesUnreachable',
      /192\.0\.2\.4/,
    ],
    ['a dead server beside a good one', servers([A, D]), 'SourcesUnreachable', /192\.0\.2\.4/],
    ['a name that does not resolve', 'server typo.example\n', 'SourcesUnreachable', /does not resolve/],
    ['a maxdelay that refuses all', servers([A], 'maxdelay 1e-6'), 'SourcesUnusable', /maxdelay/],
    [
      'a maxdistance that refuses all',
      `${servers([A])}maxdistance 1e-6\n`,
      'SourcesUnusable',
      /lose synchronisation/,
    ],
    ['too high a minsources', `${servers([A, B])}minsources 3\n`, 'SourcesUnusable', /minsources/],
    ['a maxdrift that the clock exceeds', `${servers([A])}maxdrift 1\n`, 'ShiftTooLarge', /maxdrift/],
    ['the largest offset', servers([A], `offset ${2 ** 32}`), 'ShiftTooLarge', /s forward/],
    ['an offset that no time can hold', servers([A], 'offset -1e300'), 'InvalidConfig', /below the minimum/],
    ['a syntax error', 'sever x\n', 'InvalidConfig', /revision new:1/],
    [
      'an access rule that cannot be applied',
      `${servers([B])}allow typo.example\n`,
      'ApplyFailed',
      /typo\.example/,
    ],
  ])('%s', async (_, config, reason, message) => {
    const { node } = await fleetNode();
    node.daemon.deliver(delivery('new', config + STEP));
    expect((await node.watch(30)).error).toBeLessThan(200e-6);
    expect(node.daemon.status()).toMatchObject({
      revision: 'old',
      pending: null,
      rejected: { revision: 'new', attempt: '1', reason, message: expect.stringMatching(message) },
      tracking: { synchronised: true, source: A },
    });
    const { requestsSent } = node.host;
    expect((await node.watch(10 * MINUTE)).error).toBeLessThan(200e-6);
    expect(node.host.requestsSent - requestsSent).toBeLessThan(11);
    expect(node.addresses()).toEqual([A]);
  });

  test.each([
    ['trust in an old falseticker', `${servers([A, B])}server ${C} iburst trust\n`],
    ['only an old falseticker left', servers([C])],
  ])('%s', async (_, config) => {
    const { node } = await fleetNode(servers([A, B, C]) + STEP);
    node.daemon.deliver(delivery('new', config + STEP));
    expect((await node.watch(MINUTE)).error).toBeLessThan(200e-6);
    expect(node.daemon.status().rejected.reason).toBe('ShiftTooLarge');
  });

  test.each([
    ['a vote', ''],
    ['trust, before it has been measured', 'trust'],
  ])('a liar that came in with noselect, and now gets %s', async (_, option) => {
    const { lab, node } = await fleetNode(servers([A, B]) + STEP);
    node.daemon.deliver(delivery('watching', servers([A, B]) + servers([C], 'noselect') + STEP));
    await lab.run(0.001);
    node.daemon.deliver(delivery('new', servers([A, B]) + servers([C], option) + STEP));
    expect((await node.watch(10 * MINUTE)).error).toBeLessThan(200e-6);
    expect(node.daemon.status()).toMatchObject({
      revision: 'watching',
      rejected: { reason: 'ShiftTooLarge' },
    });
  });

  test('a bad server, and comes just as the node restarts', async () => {
    const { lab, node } = await fleetNode();
    node.daemon.stop();
    const again = await lab.node('', { ...STATE, on: node.host });
    again.daemon.deliver(delivery('new', servers([C]) + STEP));
    expect((await again.watch(MINUTE)).error).toBeLessThan(1e-3);
    expect(again.daemon.status()).toMatchObject({ revision: 'old', rejected: { reason: 'ShiftTooLarge' } });
  });

  test('a bad server, and comes while the old one is down', async () => {
    const { lab, node, upstream } = await fleetNode(`${GOOD}maxdistance 0.01`);
    upstream[0].route.loss = 1;
    await lab.run(6 * HOUR);
    expect(node.tracking().synchronised).toBe(false);
    node.daemon.deliver(delivery('bad', servers([C]) + STEP));
    await lab.run(MINUTE);
    expect(node.daemon.status().rejected.reason).toBe('ShiftTooLarge');
    node.daemon.deliver(delivery('mended', servers([B]) + STEP));
    await lab.run(10);
    expect(node.daemon.status()).toMatchObject({ revision: 'mended', tracking: { source: B } });
  });

  test('a bad server for a local reference', async () => {
    const { node } = await fleetNode('local stratum 1\nallow');
    node.daemon.deliver(delivery('new', servers([C]) + STEP));
    await node.watch(MINUTE);
    expect(node.daemon.status()).toMatchObject({
      rejected: { reason: 'ShiftTooLarge' },
      tracking: { updates: 0 },
    });
  });

  test('no room on the disk', async () => {
    const { lab, node } = await fleetNode();
    node.host.files.writeError = 'ENOSPC';
    node.daemon.deliver(delivery('new', `${servers([B])}allow\n`));
    await lab.run(MINUTE);
    expect(node.daemon.status()).toMatchObject({
      revision: 'old',
      server: null,
      rejected: { reason: 'ApplyFailed' },
    });
  });

  test('files that fit on the disk and a record that does not, with the server back on its own files', async () => {
    const { lab, node } = await fleetNode();
    const { files } = node.host;
    installCertificate(node.host);
    const secrets = { tls: files.read('/tls.pem').toString() };
    const serving = `${GOOD}allow\nntsservercert /state/files/tls\nntsserverkey /state/files/tls`;
    node.daemon.deliver(delivery('serving', serving, { secrets }));
    await lab.run(1);
    const write = files.write.bind(files);
    files.write = (path, ...rest) => {
      if (path === '/state/revision.json') throw new Error('ENOSPC');
      write(path, ...rest);
    };
    node.daemon.deliver(delivery('new', GOOD));
    await lab.run(1);
    expect(node.daemon.status()).toMatchObject({
      revision: 'serving',
      rejected: { reason: 'ApplyFailed', message: 'ENOSPC' },
      server: { received: 0 },
      nts: { certificates: [{}] },
    });
  });

  test('a file outside its folder', async () => {
    const { node } = await fleetNode();
    node.daemon.deliver(delivery('new', GOOD, { files: { '../revision.json': '' } }));
    expect(node.daemon.status().rejected).toMatchObject({ reason: 'InvalidConfig' });
  });
});

describe('a revision is taken', () => {
  test('after its new source was measured, with no gap in synchronisation', async () => {
    const { lab, node } = await fleetNode();
    node.daemon.deliver(delivery('new', servers([B])));
    await lab.run(1);
    expect(node.daemon.status()).toMatchObject({ revision: 'old', pending: { revision: 'new' } });
    expect(node.states()).toEqual(['selected', 'trial']);
    for (let tenth = 0; tenth < 40; tenth++) {
      await lab.run(0.1);
      expect(node.tracking().synchronised).toBe(true);
    }
    expect(node.daemon.status()).toMatchObject({ revision: 'new', pending: null, tracking: { source: B } });
    expect((await node.watch(HOUR)).error).toBeLessThan(300e-6);
  });

  test('after the servers for its next start were measured, which are then left alone', async () => {
    const { lab, node } = await fleetNode();
    node.daemon.deliver(delivery('new', `${GOOD}initstepslew 1 ${B}\n`));
    await lab.run(MINUTE);
    expect([node.daemon.status().revision, node.addresses()]).toEqual(['new', [A]]);
    expect(node.source(A).samples).toBeGreaterThan(8);
  });

  test('at once when no source changes', async () => {
    const { lab, node } = await fleetNode();
    const { samples } = node.source(A);
    node.daemon.deliver(delivery('new', `${GOOD}allow`));
    await lab.run(0);
    expect(node.daemon.status()).toMatchObject({
      revision: 'new',
      server: { received: 0 },
      sources: [{ samples }],
    });
  });

  test.each([
    ['a pool has a dead member and a liar', 'pool pool.example\n', {}],
    ['the dead server is known to be down', servers([B, D]), { knownDown: [D] }],
    ['the liar is only watched', `${servers([A])}server ${C} noselect\n`, {}],
  ])('when %s', async (_, config, terms) => {
    const { node } = await fleetNode();
    node.daemon.deliver(delivery('new', config + STEP, terms));
    expect((await node.watch(10 * MINUTE)).error).toBeLessThan(1e-3);
    expect(node.daemon.status()).toMatchObject({ revision: 'new', tracking: { synchronised: true } });
  });

  test.each([{ force: true }, { maxShift: 6 }])('with %j, and the clock follows', async (terms) => {
    const { lab, node } = await fleetNode();
    node.daemon.deliver(delivery('new', servers([C]) + STEP, terms));
    await lab.run(10);
    expect(node.clock.error).toBeCloseTo(5, 2);
  });

  test('by a node whose sources never answered', async () => {
    const lab = createLab();
    lab.server(C, { offset: 5 });
    const node = await lab.node(servers([D]), STATE);
    node.daemon.deliver(delivery('new', servers([C]) + STEP));
    await lab.run(30);
    expect(node.clock.error).toBeCloseTo(5, 2);
  });
});

describe('deliveries', () => {
  test('a rejection stands for its attempt, and a new attempt is tried', async () => {
    const { lab, node } = await fleetNode();
    node.daemon.deliver(delivery('new', servers([D])));
    await lab.run(MINUTE);
    lab.server(D);
    node.daemon.deliver(delivery('new', servers([D])));
    expect(node.daemon.status()).toMatchObject({ pending: null, rejected: { attempt: '1' } });
    node.daemon.deliver(delivery('new', servers([D]), { attempt: '2' }));
    await lab.run(10);
    expect(node.daemon.status()).toMatchObject({ revision: 'new', rejected: null });
  });

  test('the running revision, as a revert delivers it, ends a rejection', async () => {
    const { lab, node } = await fleetNode();
    node.daemon.deliver(delivery('bad', servers([C])));
    await lab.run(MINUTE);
    expect(node.daemon.status().rejected).toMatchObject({ revision: 'bad' });
    node.daemon.deliver(delivery('old', GOOD, { attempt: '2' }));
    expect(node.daemon.status()).toMatchObject({ revision: 'old', pending: null, rejected: null });
  });

  test.each([
    ['a reload', ({ daemon }, config) => daemon.reload(config), /delivered revision/],
    ['a command', ({ daemon }, config) => daemon.admin.parts.amend(() => config), /on trial/],
  ])('%s that waits for DNS gives way to a trial that begins meanwhile', async (_, change, why) => {
    const lab = createLab();
    for (const address of [A, B]) lab.server(address);
    lab.network.names.set('client.example', [D]);
    const node = await lab.node(GOOD, STATE);
    await lab.run(MINUTE);
    const outcome = change(node, configFrom(`${GOOD}allow client.example`)).catch((error) => error.message);
    await Promise.resolve();
    node.daemon.deliver(delivery('new', servers([B])));
    await lab.run(10);
    expect(await outcome).toMatch(why);
    expect(node.daemon.status()).toMatchObject({ revision: 'new', server: null });
  });

  test('the running revision calls a trial off, and a newer one replaces it', async () => {
    const { lab, node } = await fleetNode();
    node.daemon.deliver(delivery('new', servers([B])));
    await lab.run(1);
    node.daemon.deliver(delivery('old', GOOD));
    await lab.run(MINUTE);
    expect(node.daemon.status()).toMatchObject({ revision: 'old', pending: null, sources: [{ address: A }] });
    node.daemon.deliver(delivery('bad', servers([C])));
    await lab.run(1);
    node.daemon.deliver(delivery('quick', `${GOOD}allow`));
    node.daemon.deliver(delivery('last', servers([B])));
    await lab.run(MINUTE);
    expect(node.daemon.status()).toMatchObject({ revision: 'last', rejected: null, server: null });
  });

  test('files are stored, secrets for the owner alone, and go with their revision', async () => {
    const { lab, node } = await fleetNode();
    node.daemon.deliver(delivery('new', GOOD, { files: { 'ca.pem': 'public' }, secrets: { keys: 'hush' } }));
    await lab.run(1);
    const modes = [...node.host.files.contents]
      .filter(([, { data }]) => data.includes('hush'))
      .map(([, { mode }]) => mode);
    expect(modes).toEqual([0o600, 0o600]);
    expect(node.host.files.list('/state/files')).toEqual(['ca.pem', 'keys']);
    node.daemon.deliver(delivery('next', GOOD));
    await lab.run(1);
    expect(node.host.files.list('/state/files')).toEqual([]);
  });

  test('a node boots on its last good revision, also from a full disk', async () => {
    const { lab, node } = await fleetNode();
    node.daemon.deliver(delivery('bad', servers([C])));
    await lab.run(MINUTE);
    node.daemon.stop();
    node.host.files.writeError = 'ENOSPC';
    const again = await lab.node('', { ...STATE, on: node.host });
    await lab.run(10);
    expect(again.daemon.status()).toMatchObject({ revision: 'old', tracking: { source: A } });
  });

  test('a node that cannot serve at boot keeps time, says so, and serves when it can', async () => {
    const { lab, node } = await fleetNode();
    lab.network.names.set('client.example', [D]);
    node.daemon.deliver(delivery('new', `${GOOD}allow client.example`));
    await lab.run(1);
    node.daemon.stop();
    lab.network.names.clear();
    node.host.files.remove('/state/addresses.json');
    const again = await lab.node('', { ...STATE, on: node.host });
    await lab.run(HOUR);
    expect(again.daemon.status()).toMatchObject({
      server: null,
      tracking: { synchronised: true },
      problems: [expect.stringMatching(/^Not serving.*client\.example/)],
    });
    expect(again.messages(/Not serving/)).toHaveLength(1);
    lab.network.names.set('client.example', [D]);
    await lab.run(MINUTE);
    expect(again.daemon.status()).toMatchObject({ server: { received: 0 }, problems: [] });
  });

  test('a managed node goes on refusing what maxchange forbids, where another would exit', async () => {
    const { node, upstream } = await fleetNode(`${GOOD}maxchange 1 1 0`);
    upstream[0].offset = 100;
    expect((await node.watch(HOUR)).error).toBeLessThan(0.01);
    expect(node.host.fatal).toBeUndefined();
    expect(node.tracking().errorBound).toBeGreaterThan(99);
  });

  test('a torn revision file is reported without its content, and the next delivery mends it', async () => {
    const lab = createLab();
    lab.server(A);
    const on = lab.host();
    on.files.write('/state/revision.json', '{"format":1,"revision":{"secrets":{"keys":"hush');
    const node = await lab.node('', { ...STATE, on });
    expect(node.daemon.status().problems).toEqual([
      'Could not run the revision in /state/revision.json: it is damaged',
    ]);
    node.daemon.deliver(delivery('new', GOOD));
    await lab.run(10);
    expect(node.daemon.status()).toMatchObject({ revision: 'new', problems: [] });
  });
});
