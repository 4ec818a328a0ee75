import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { deliver, readStatus } from '../../agent/admin/control/client.js';
import { script } from '../../agent/platform/linux/script.fixture.js';
import { fetchNode } from '../../controller/targets/ssh/bundle/node-runtime.js';
import { freeEndpoint, freePort, uniqueAddress } from '../tools/addresses.js';
import { startBackground } from '../tools/background.js';
import { makeCertificate } from '../tools/certificates.js';
import { TIMEFLEETD } from '../tools/checkout.js';
import { chronyPrograms } from '../tools/chrony.js';
import { cleanUp } from '../tools/clean-up.js';
import { runDaemon, startDaemon } from '../tools/daemon.js';
import { pollFast, serveOn } from '../tools/directives.js';
import { planNtsSite } from '../tools/nts-site.js';
import { outputOf } from '../tools/run.js';
import { startSkewedServer } from '../tools/skewed-server.js';
import { tempFolder } from '../tools/temp-folder.js';
import { listThreads, parseThreads, valuesOf } from '../tools/threads.js';

const isRoot = process.getuid() === 0;
const NONE = '0000000000000000';
const CHURN = `let round = 0;
  setInterval(() => { globalThis.litter = Array.from({ length: 50_000 }, () => ({})); if (round++ % 4 === 0) gc(); }, 100).unref();`;

const nodes = { 'this Node': process.execPath };
beforeAll(async () => {
  nodes['the bundled Node'] = join(await fetchNode(process.arch), 'bin/node');
}, 600_000);

const threadsOf = async ({ pid }) => parseThreads(await outputOf(listThreads(pid)));

/** Runs under the filter, and collects garbage all the time. */
async function startFiltered(node, level, args, env = {}) {
  const socket = join(tempFolder(), 'control.sock');
  const churn = ['--expose-gc', '--import', `data:text/javascript,${encodeURIComponent(CHURN)}`];
  const flags = ['-x', '-d', '-F', level, '--control-socket', socket, ...args];
  const daemon = startBackground('timefleetd', [nodes[node], ...churn, TIMEFLEETD, ...flags], { env });
  const until = (what, condition) => daemon.waitFor(what, () => readStatus(socket).then(condition));
  await until('timefleetd to report status', Boolean);
  return { ...daemon, socket, until };
}

describe.each([
  ['this Node', '1'],
  ['the bundled Node', '1'],
  ['the bundled Node', '2'],
])('%s under -F %s', (node, level) => {
  test('reloads into names, NTS at both ends, a refclock and log files, answers chronyc, and exits', async () => {
    const [site, folder, port] = [await planNtsSite(), tempFolder(), await freePort()];
    const server = await startFiltered(node, level, [
      'pidfile /',
      'cmdport 0',
      'bindcmdaddress /',
      ...site.serverLines,
    ]);
    const config = (lines) =>
      writeFileSync(`${folder}/conf`, [`pidfile ${folder}/pid`, 'cmdport 0', ...lines].join('\n'));
    config(['bindcmdaddress /']);
    const client = await startFiltered(node, level, ['-f', `${folder}/conf`]);
    config([
      ...site.clientLines,
      `server localhost port ${port} noselect`,
      `refclock SOCK ${folder}/gps.sock noselect`,
      `bindcmdaddress ${folder}/chronyc.sock`,
      `driftfile ${folder}/drift\ndumpdir ${folder}/dump\nntsdumpdir ${folder}/nts`,
      `logdir ${folder}/log\nlog measurements tracking\nleapsectz right/UTC`,
    ]);
    client.signal('SIGHUP');
    await client.waitForLog(/Reloaded/);
    await client.until(
      'time over NTS, and the name to resolve',
      ({ tracking, sources }) =>
        tracking.synchronised && sources.some(({ name, address }) => name === 'localhost' && address),
    );
    const { chronyc, env } = await chronyPrograms();
    expect(await outputOf([chronyc, '-n', '-h', `${folder}/chronyc.sock`, 'tracking'], { env })).toContain(
      site.ntp.address,
    );

    for (const daemon of [client, server]) {
      const threads = await threadsOf(daemon);
      expect(threads.length).toBeGreaterThan(5);
      expect([valuesOf(threads, 'Seccomp'), valuesOf(threads, 'NoNewPrivs')]).toEqual([['2'], ['1']]);
      expect(await daemon.stop()).toEqual({ code: 0, signal: null });
    }
    expect(existsSync(`${folder}/log/tracking.log`)).toBe(true);
  });

  test('loads the Kubernetes link, speaks HTTPS and takes a revision', async () => {
    const [folder, { address, port }] = [tempFolder(), await freeEndpoint()];
    const { chain, privateKey } = await makeCertificate([address]);
    writeFileSync(`${folder}/ca.crt`, chain);
    writeFileSync(`${folder}/token`, 'token');
    let requests = 0;
    // Only the system calls matter here. The cluster tier has the real API server.
    const api = createServer({ cert: chain, key: privateKey }, (_, response) => {
      requests++;
      response.writeHead(403).end('{}');
    });
    cleanUp(() => api.close().closeAllConnections());
    await once(api.listen(port, address), 'listening');
    const daemon = await startFiltered(
      node,
      level,
      ['--state-dir', `${folder}/state`, '--kubernetes-node', 'a', '--service-account-dir', folder],
      { KUBERNETES_SERVICE_HOST: address, KUBERNETES_SERVICE_PORT: String(port) },
    );
    await daemon.waitFor('a call to the API server', () => requests > 0);
    const config = ['local', ...serveOn(await freeEndpoint())].join('\n');
    await deliver(daemon.socket, {
      revision: { id: 'abc123', config, files: { a: 'a' }, secrets: { b: 'b' } },
      trial: { maxShift: 1, timeout: 10, force: true, knownDown: [] },
      attempt: '1',
    });
    await daemon.until('the revision to serve', ({ revision, server }) => revision === 'abc123' && server);
    expect(await daemon.stop()).toEqual({ code: 0, signal: null });
  });
});

test.each([1, 2, -1, -2])(
  'under -F %d no program starts, and a forbidden call ends the process',
  async (level) => {
    const body = `
    const { spawnSync } = await import('node:child_process');
    (await load('agent/platform/linux/process.js')).filterSystemCalls(${level});
    print(spawnSync('true').error?.code);
    process.on('SIGSYS', () => { print('caught'); process.exit(3); });
    setInterval(() => {}, 1000);
    failure(() => ${Math.abs(level) === 1 ? "fs.symlinkSync('a', '/no/such/b')" : 'process.setuid(process.getuid())'});`;
    // libc changes the user with signals blocked, so there even a raised SIGSYS cannot be caught.
    const isCaught = level === -1;
    const child = startBackground('the script', ['prlimit', '--core=0', ...script(body)]);
    expect(await child.exited).toEqual(
      isCaught ? { code: 3, signal: null } : { code: null, signal: 'SIGSYS' },
    );
    expect(child.log()).toBe(isCaught ? '"EPERM"\n"caught"\n' : '"EPERM"\n');
  },
);

test('mailonchange is refused with -F, at start and at a reload', async () => {
  const refusal = 'mailonchange cannot be used with -F';
  expect(await runDaemon(['-xd', '-t', '0', '-F', '2', 'pidfile /', 'mailonchange root 1'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(refusal),
  });
  const daemon = await startDaemon(['local'], { args: ['-F', '1'] });
  daemon.reload(['local', 'mailonchange root 1']);
  await daemon.waitForLog(/The running config stays/);
  expect(daemon.log()).toContain(refusal);
});

test.each([
  ['cmdport 0', NONE],
  ['hwtimestamp no-such-nic', '0000000000001000'],
])('with %j, user leaves the main thread %s and the others nothing', async (lines, mask) => {
  const daemon = await startDaemon([
    'local',
    'user nobody',
    'cmdport 0',
    'bindcmdaddress /',
    ...serveOn(await freeEndpoint()),
    lines,
  ]);
  const uid = isRoot ? 65534 : process.getuid();
  const available = BigInt(`0x${/^CapPrm:\s+(\w+)/m.exec(readFileSync('/proc/self/status', 'utf8'))[1]}`);
  const [main, ...others] = await threadsOf(daemon);
  expect(valuesOf([main, ...others], 'Uid')).toEqual([[uid, uid, uid, uid].join('\t')]);
  expect(BigInt(`0x${main.CapPrm}`)).toBe(BigInt(`0x${mask}`) & available);
  expect(valuesOf(others, 'CapPrm')).toEqual([NONE]);
});

test('logs that are begun as root stay writable after the switch of user', async () => {
  const [upstream, folder] = [await startSkewedServer({ address: uniqueAddress(), port: 123 }), tempFolder()];
  chmodSync(folder, 0o755);
  const logs = `${folder}/new/logs`;
  // Start-up waits for initstepslew, whose measurements are logged.
  const lines = [
    `initstepslew 1 ${upstream.address}`,
    pollFast(upstream),
    `logdir ${logs}`,
    'log measurements',
  ];
  const daemon = await startDaemon([...lines, 'user nobody']);
  const { size, uid } = statSync(`${logs}/measurements.log`);
  expect([uid, statSync(logs).uid]).toEqual([65534, 65534]);
  await daemon.waitFor('a later entry', () => statSync(`${logs}/measurements.log`).size > size);
  expect((await daemon.status()).problems).toEqual([]);
});
