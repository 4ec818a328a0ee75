import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { diagnoseHost } from '../../controller/views/doctor/host-rules.js';
import { lookAtHost } from '../../controller/views/doctor/look-at-host.js';
import { freeEndpoint } from '../tools/addresses.js';
import { startBackground } from '../tools/background.js';
import { daysFromNow, makeAuthority } from '../tools/certificates.js';
import { CHECKOUT, TIMEFLEET } from '../tools/checkout.js';
import { startDaemon } from '../tools/daemon.js';
import { serveOn } from '../tools/directives.js';
import { Playbook, PLAYBOOK_PORT } from '../tools/local-fleet.js';
import { measureNtp } from '../tools/ntp-probe.js';
import { planNtsSite, trustOnly } from '../tools/nts-site.js';
import { run, withoutClockRights } from '../tools/run.js';
import { tempFolder } from '../tools/temp-folder.js';
import { waitFor } from '../tools/wait-for.js';

const RESIDENT = join(CHECKOUT, 'dist/controller/cli/host/main.js');
const PATIENCE = { timeoutMs: 60_000, intervalMs: 300 };
const LONG = { timeout: 240_000 };

const timefleet = (...args) => run([process.execPath, TIMEFLEET, ...args]);

async function doctor(args, program = TIMEFLEET) {
  const { code, stdout, stderr } = await run(
    withoutClockRights([process.execPath, program, 'doctor', '--json', ...args]),
  );
  expect(stderr).toBe('');
  const { verdict, findings, notes } = JSON.parse(stdout);
  return { code, verdict, findings, notes, rules: findings.map(({ rule }) => rule) };
}

function untilFound(rule, args) {
  const probe = async () => {
    const result = await doctor(args);
    if (rule === null ? result.code === 0 : result.rules.includes(rule)) return result;
    throw new Error(JSON.stringify(result));
  };
  return waitFor(`the finding ${rule}`, probe, PATIENCE);
}

test.each([
  ['nts-clock', { notBefore: daysFromNow(10) }, () => []],
  ['nts-certificate', { names: ['other.example'] }, () => []],
  ['nts-certificate', {}, async () => trustOnly(await makeAuthority())],
])('a real handshake that fails gives %s (%#)', LONG, async (rule, options, otherTrust) => {
  const site = await planNtsSite(options);
  await startDaemon(site.serverLines);
  const trust = await otherTrust();
  const client = await startDaemon(trust.length > 0 ? [site.clientLines[0], ...trust] : site.clientLines);
  expect(await untilFound(rule, ['--socket', client.controlSocket])).toMatchObject({
    code: 3,
    rules: [rule],
  });
});

test('a host is healthy, at risk, frozen and then without its daemon', LONG, async () => {
  const folder = tempFolder();
  const daemon = await startDaemon(['local stratum 3', `driftfile ${folder}/drift`], { folder });
  const here = ['--socket', daemon.controlSocket];
  await daemon.waitUntilSynchronised();
  expect(await timefleet('doctor', ...here)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(
      /^note: kernel-status\n.*timedatectl.*\n.*\n\nFound nothing wrong with this host\.\n$/,
    ),
  });
  expect(await doctor(here)).toMatchObject({ verdict: 'healthy', notes: [{ rule: 'kernel-status' }] });

  // What the doctor suggests takes the same flag.
  for (const program of [TIMEFLEET, RESIDENT])
    expect(await run([process.execPath, program, 'tracking', ...here])).toMatchObject({ code: 0 });

  writeFileSync(join(folder, 'drift'), 'nan\0\0');
  for (const program of [TIMEFLEET, RESIDENT])
    expect(await doctor(here, program)).toMatchObject({
      code: 2,
      verdict: 'at-risk',
      rules: ['drift-file-damaged'],
    });

  writeFileSync(daemon.configPath, 'server 127.0.0.1\nminsources 2\n');
  daemon.signal('SIGSTOP');
  const frozen = await doctor(here).finally(() => daemon.signal('SIGKILL'));
  expect(frozen.rules.slice(0, 2)).toEqual(['daemon-not-answering', 'config-never-synchronises']);

  await daemon.exited;
  writeFileSync(daemon.configPath, '\nsever 127.0.0.1\n');
  const { code, rules, findings } = await doctor(here);
  expect([code, ...rules.slice(0, 2)]).toEqual([3, 'daemon-not-running', 'config-error']);
  expect(findings[1].message).toContain(`${daemon.configPath}:2: `);
  // Only root can give the capability up for good.
  if (process.getuid() === 0) expect(rules).toContain('missing-rights');

  const unreadable = await timefleet('doctor', ...here, '--config', folder);
  expect(unreadable).toMatchObject({ code: 1, stderr: expect.stringContaining(`cannot read ${folder}`) });
});

test('a Samba signer that stalls is named, and plain clients are answered', async () => {
  const [folder, endpoint] = [tempFolder(), await freeEndpoint()];
  const stalled = createServer((socket) => socket.on('error', () => undefined).resume());
  onTestFinished(() => void stalled.close());
  await once(stalled.listen(join(folder, 'socket')), 'listening');
  const daemon = await startDaemon(['local', ...serveOn(endpoint), `ntpsigndsocket ${folder}`]);
  await daemon.waitUntilSynchronised();

  // Version 3, the key id of a computer's account, and a checksum of zeros.
  const request = Buffer.alloc(68).fill(0x1b, 0, 1).fill(1, 40, 49);
  const windows = createSocket('udp4');
  onTestFinished(() => void windows.close());
  await daemon.waitForStatus('the stall', ({ problems }) => {
    windows.send(request, endpoint.port, endpoint.address);
    return problems.length > 0;
  });
  expect(await doctor(['--socket', daemon.controlSocket])).toMatchObject({
    code: 2,
    findings: [{ rule: 'samba-signer', message: expect.stringContaining('it did not answer') }],
  });
  expect((await measureNtp(endpoint)).stratum).toBe(10);
});

// A real rival would need the right to set this machine's clock, so its entry in /proc is a copy.
test('a rival is named when the daemon is down', async () => {
  const processDirectory = tempFolder();
  mkdirSync(join(processDirectory, '412'));
  const entry = { comm: 'chronyd\n', cmdline: 'chronyd\0', status: 'CapPrm:\t0000000002000000\n' };
  for (const [name, text] of Object.entries(entry)) writeFileSync(join(processDirectory, '412', name), text);
  const evidence = await lookAtHost({ sockets: [join(processDirectory, 'none.sock')], processDirectory });
  expect(diagnoseHost(evidence, 0)[1]).toMatchObject({
    rule: 'other-daemon',
    message: 'chronyd (pid 412) steers the system clock',
  });
});

test('a local fleet is watched, reported on and diagnosed', LONG, async () => {
  const playbook = new Playbook();
  const fleet = await playbook.up();
  const target = ['--state-dir', playbook.stateDirectory];
  await untilFound(null, target);
  const watcher = startBackground('status', [
    process.execPath,
    TIMEFLEET,
    'status',
    '--json',
    '--watch',
    ...target,
  ]);
  await watcher.waitFor('a first line', () => watcher.log().includes('"target":{"kind":"local"'), PATIENCE);

  const folder = tempFolder();
  expect(await timefleet('report', '--html', join(folder, 'r.html'), ...target)).toMatchObject({ code: 0 });
  expect(readdirSync(folder)).toEqual(['r.html']);
  const page = readFileSync(join(folder, 'r.html'), 'utf8');
  const { nodes } = await fleet.report();
  for (const { name } of nodes) expect(page).toContain(`<b>${name}</b>`);
  expect(page).toMatch(/generation \d+: /);
  expect(page).not.toMatch(/[\da-f]{32}|PRIVATE/i);
  const astray = await timefleet('report', '--html', join(folder, 'no/r.html'), ...target);
  expect(astray).toMatchObject({ code: 1, stderr: expect.stringContaining('cannot write the report') });
  expect(await timefleet('doctor', 'nobody', ...target)).toMatchObject({ code: 1 });

  const undo = playbook.edit('policy/servers.yaml', 'offset: 0s', 'offset: 5s');
  expect((await untilFound('rollout-halted', target)).code).toBe(3);
  await untilFound('revision-rejected', [(await fleet.report()).halts[0].node, ...target]);
  await untilFound(null, ['reference', ...target]);
  await watcher.waitFor('the halt', () => watcher.log().includes('"phase":"halted"'), PATIENCE);
  undo();
  await untilFound(null, target);

  expect((await doctor(target)).notes).toMatchObject([{ rule: 'not-traceable' }]);
  const unforce = playbook.edit('policy/servers.yaml', 'force: false', 'force: true');
  await untilFound('force-left-on', target);
  unforce();

  const inventory = playbook.read('inventory.yaml');
  const rival = `  - { name: rival, address: ${playbook.subnet}2, labels: { time-role: rival } }\n`;
  playbook.write(
    'policy/rival.yaml',
    playbook.read('policy/reference.yaml').replaceAll(': reference', ': rival'),
  );
  playbook.write('inventory.yaml', inventory + rival);
  await untilFound('unreliable-reference', ['reference', ...target]);
  await fleet.until('a degraded fleet', ({ phase }) => phase === 'degraded');
  playbook.write('inventory.yaml', inventory);

  const [reference] = [...fleet.daemons()].find(([, words]) => words.join(' ').includes('/nodes/reference'));
  process.kill(reference, 'SIGSTOP');
  await fleet
    .until('holdover', (report) => report.phase === 'degraded' && report.nodes[1].state === 'holdover')
    .finally(() => process.kill(reference, 'SIGCONT'));
  await untilFound(null, target);

  playbook.edit('policy/clients.yaml', 'canary: 1,', 'canary: 1, maxError: 1us,');
  await untilFound('error-bound', ['client-1', ...target]);
  const squatter = createSocket('udp4');
  onTestFinished(() => void squatter.close());
  await once(squatter.bind(PLAYBOOK_PORT, `${playbook.subnet}14`), 'listening');
  const newcomer = `  - { name: server-4, address: ${playbook.subnet}14, labels: { time-role: server } }\n`;
  playbook.write('inventory.yaml', playbook.read('inventory.yaml') + newcomer);
  await untilFound('revision-not-taken', ['server-4', ...target]);
  playbook.edit('policy/clients.yaml', 'timeServer: servers', 'timeServer: nothing');
  await untilFound('policy-error', target);

  watcher.signal('SIGINT');
  expect(await watcher.exited).toMatchObject({ code: 0 });
});
