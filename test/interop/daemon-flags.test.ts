import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { deliver, readStatus } from '../../agent/admin/control/client.js';
import { freeEndpoint } from '../tools/addresses.js';
import { startBackground } from '../tools/background.js';
import { CHECKOUT, TIMEFLEETD } from '../tools/checkout.js';
import { cleanUp } from '../tools/clean-up.js';
import { NO_COMMANDS, runDaemon, startDaemon } from '../tools/daemon.js';
import { pollFast, serveOn } from '../tools/directives.js';
import { probeNtp } from '../tools/ntp-probe.js';
import { run, withoutClockRights } from '../tools/run.js';
import { startSkewedServer } from '../tools/skewed-server.js';
import { tempFolder } from '../tools/temp-folder.js';
import { waitFor } from '../tools/wait-for.js';

const STAMP = String.raw`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ`;
const NO_PID_FILE = 'pidfile /';
const isRoot = process.getuid() === 0;

const read = (path) => readFileSync(path, 'utf8');
const start = (...args) => startBackground('timefleetd', [process.execPath, TIMEFLEETD, ...args]);
const stratumOf = async (daemon) => (await daemon.status()).tracking.stratum;

function fileWith(content) {
  const path = join(tempFolder(), 'chrony.conf');
  writeFileSync(path, content);
  return path;
}

describe('without running', () => {
  test.each(['-v', '--version'])('%s prints the version of the package', async (flag) => {
    const { version } = JSON.parse(read(join(CHECKOUT, 'package.json')));
    const stdout = `timefleetd (timefleet) version ${version}\n`;
    expect(await runDaemon(['-x', flag])).toEqual({ code: 0, stdout, stderr: '' });
  });

  test.each(['-h', '--help'])('%s prints the usage', async (flag) => {
    expect(await runDaemon(['-x', flag])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^Usage: /),
    });
  });

  test('the flags for boot and confinement parse, and an unknown one is refused by name', async () => {
    expect(await runDaemon(['-xprRsm', '-F', '-1', '-P', '1', 'local'])).toMatchObject({ code: 0 });
    const { code, stderr } = await runDaemon(['-xpz', NO_PID_FILE]);
    expect(code).toBe(1);
    expect(stderr).toContain('invalid option "-z"');
  });

  test('-p prints a file from Windows as a clean one, without the addon', async () => {
    const path = fileWith(Buffer.from('\uFEFF# x\r\nSERVER\ta  iburst\r\nmakestep 1.0 3', 'utf16le'));
    const result = await runDaemon(['-xp', '-f', path], { env: { NODE_OPTIONS: '--no-addons' } });
    expect(result).toEqual({ code: 0, stdout: 'server a iburst\nmakestep 1 3\n', stderr: '' });
  });

  test('-p reads standard input, and takes directives in place of the file', async () => {
    expect((await runDaemon(['-xpf', '/dev/stdin'], { input: 'rtcsync' })).stdout).toBe('rtcsync\n');
    const { stdout, stderr } = await runDaemon(['-xpf', fileWith('rtcsync'), 'port 5', 'local']);
    expect(stdout).toBe('port 5\nlocal\n');
    expect(stderr).toContain('is not read');
  });

  test('-p warns of an empty file', async () => {
    const stderr = expect.stringContaining('can never be synchronised');
    expect(await runDaemon(['-xpf', fileWith('')])).toEqual({ code: 0, stdout: '', stderr });
  });

  test('-p reports every error, and prints no config', async () => {
    const path = fileWith('sever a\nrtcsync\nmakestep 1\n');
    const { code, stdout, stderr } = await runDaemon(['-xpf', path]);
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    expect(stderr).toMatch(RegExp(`^${STAMP} Fatal error : ${path}:1: .*"server".*\n.* ${path}:3: .*\n$`));
  });

  test.each([
    ['/no/such.conf', 'No such file or directory'],
    ['/dev/zero', 'It is over 1048576 bytes long'],
  ])('-f %s', async (path, cause) => {
    const { code, stderr } = await runDaemon(['-xdf', path]);
    expect(code).toBe(1);
    expect(stderr).toContain(`Fatal error : Could not open ${path} : ${cause}\n`);
  });
});

describe('-Q', () => {
  test.each([5, -5])('reports a clock that is %i s behind, and touches nothing', async (offset) => {
    const server = await startSkewedServer({ offset });
    const folder = tempFolder();
    // Serving there would fail, as the port is taken.
    const directives = [pollFast(server), ...serveOn(server), `pidfile ${folder}/p`, `driftfile ${folder}/d`];
    const { code, stderr } = await runDaemon(['-Q', ...directives]);
    const [, behind] =
      RegExp(`^${STAMP} System clock wrong by (-?\\d+\\.\\d{6}) seconds \\(ignored\\)$`, 'm').exec(stderr) ??
      [];
    expect(Number(behind), stderr).toBeCloseTo(offset, 0);
    expect(code).toBe(0);
    expect(readdirSync(folder)).toEqual([]);
  });

  test('fails with no source', async () => {
    const { code, stderr } = await runDaemon(['-Q', '-f', '/dev/null']);
    expect(stderr).toContain(' No suitable source for synchronisation\n');
    expect(code).toBe(1);
  });

  test('gives up on a silent source', async () => {
    const { code, stderr } = await runDaemon([
      '-Q',
      pollFast(await startSkewedServer({ silent: true }), 'iburst'),
    ]);
    expect(stderr).toContain(' No suitable source for synchronisation\n');
    expect(code).toBe(1);
  });

  test.each([4, 6])('-%i uses only that family', async (family) => {
    const servers = {
      4: await startSkewedServer(await freeEndpoint(4)),
      6: await startSkewedServer(await freeEndpoint(6)),
    };
    const { code, stderr } = await runDaemon([`-Q${family}`, pollFast(servers[4]), pollFast(servers[6])]);
    expect(code, stderr).toBe(0);
    expect(servers[family].requests).not.toEqual([]);
    expect(servers[10 - family].requests).toEqual([]);
  });
});

describe('-t', () => {
  test.each([
    ['-xd', 'local', 0],
    ['-xdU', 'port 0', 1],
  ])('%s with %j exits with %i', async (flags, directive, expected) => {
    const { code, stderr } = await runDaemon([flags, '-t', '0.2', NO_PID_FILE, directive, ...NO_COMMANDS]);
    expect(stderr).toMatch(
      / starting\n.* Disabled control of system clock\n[^]* Timeout reached\n.* exiting\n$/,
    );
    expect(code).toBe(expected);
  });

  test('cuts -Q short', async () => {
    const { address, port } = await startSkewedServer({ silent: true });
    const { code, stderr } = await runDaemon(['-Q', '-t', '1', `server ${address} port ${port}`]);
    expect(stderr).toContain('Timeout reached');
    expect(code).toBe(1);
  });
});

describe('logging', () => {
  test('-L hides what is less severe', async () => {
    const { stderr } = await runDaemon([
      '-xd',
      '-L',
      '1',
      '-t',
      '0',
      NO_PID_FILE,
      'local # x',
      ...NO_COMMANDS,
    ]);
    expect(stderr).toMatch(RegExp(`^${STAMP} arguments:2: warning: .*\n$`));
  });

  test('-n keeps stderr for a failed start', async () => {
    expect(await runDaemon(['-xn', '-t', '0', NO_PID_FILE, 'local', ...NO_COMMANDS])).toEqual({
      code: 0,
      stdout: '',
      stderr: '',
    });
    expect(await runDaemon(['-xn', 'bogus'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('bogus'),
    });
  });

  test('-l writes to a file, and SIGHUP follows its rotation', async () => {
    const path = join(tempFolder(), 'log');
    const daemon = await startDaemon(['local'], { args: ['-l', path] });
    renameSync(path, `${path}.1`);
    daemon.signal('SIGHUP');
    await daemon.waitFor('the new log', () => read(path).includes('Reloaded'));
    expect(read(`${path}.1`)).toMatch(RegExp(`^${STAMP} timefleetd version \\S+ starting\n`));
    expect(daemon.log()).toBe('');
  });
});

describe('the background', () => {
  test('the parent returns once the daemon serves', async () => {
    const folder = tempFolder();
    const endpoint = await freeEndpoint();
    const result = await runDaemon([
      '-x',
      '-t',
      '60',
      `pidfile ${folder}/a.pid`,
      'local',
      ...serveOn(endpoint),
      ...NO_COMMANDS,
    ]);
    expect(result).toEqual({ code: 0, stdout: '', stderr: '' });
    const pid = Number(read(`${folder}/a.pid`));
    try {
      expect((await probeNtp(endpoint)).stratum).toBe(10);
      expect((await readStatus(`${folder}/a.sock`)).steering).toBe(false);
      const session = read(`/proc/${pid}/stat`).split(') ')[1].split(' ')[3];
      expect(Number(session)).toBe(pid);
    } finally {
      process.kill(pid, 'SIGTERM');
    }
    await waitFor('the daemon to tidy up', () => readdirSync(folder).length === 0);
  });

  test('the parent fails, and says why, when the daemon cannot start', async () => {
    const folder = tempFolder();
    const config = [`pidfile ${folder}/a.pid`, 'local', ...NO_COMMANDS];
    await start('-xd', ...config).waitFor('status', () => readStatus(`${folder}/a.sock`));
    const { code, stderr } = await runDaemon(['-x', '-t', '5', ...config]);
    expect(code).toBe(1);
    expect(stderr).toMatch(/already/);
  });
});

describe('the pid file', () => {
  test('a second instance is refused, and the first is left alone', async () => {
    const first = await startDaemon(['local']);
    const { code, stderr } = await runDaemon(['-xdf', first.configPath]);
    expect(code).toBe(1);
    expect(stderr).toContain(`already running (pid=${first.pid}), check ${first.folder}/timefleetd.pid`);
    expect(read(`${first.folder}/timefleetd.pid`)).toBe(`${first.pid}\n`);
    expect(await stratumOf(first)).toBe(10);
  });

  test('a stale one does not stop a start, even if its pid is alive', async () => {
    const killed = await startDaemon(['local']);
    killed.signal('SIGKILL');
    await killed.exited;
    writeFileSync(`${killed.folder}/timefleetd.pid`, `${process.pid}\nand more\n`);
    const daemon = await startDaemon(['local'], { folder: killed.folder });
    expect(read(`${daemon.folder}/timefleetd.pid`)).toBe(`${daemon.pid}\n`);
  });

  test('one that cannot be made is reported, and the daemon runs', async () => {
    const folder = tempFolder();
    const { code, stderr } = await runDaemon([
      '-xd',
      '-t',
      '0',
      `pidfile ${folder}`,
      'local',
      ...NO_COMMANDS,
    ]);
    expect(stderr).toMatch(`Could not open ${folder} : `);
    expect(stderr).toContain('will keep trying');
    expect(code).toBe(0);
  });
});

describe('signals', () => {
  test.each(['SIGTERM', 'SIGINT', 'SIGQUIT'])('%s stops it cleanly', async (signal) => {
    const daemon = await startDaemon(['local']);
    daemon.signal('SIGUSR1');
    await daemon.status();
    daemon.signal(signal);
    expect(await daemon.exited).toEqual({ code: 0, signal: null });
    expect(daemon.log()).toMatch(/ timefleetd exiting\n$/);
    expect(daemon.log()).not.toContain('Debugger');
    expect(readdirSync(daemon.folder)).toEqual(['chrony.conf']);
  });

  test('an uncaught exception stops it cleanly too', async () => {
    const folder = tempFolder();
    const fault = join(tempFolder(), 'fault.cjs');
    writeFileSync(fault, "process.on('SIGWINCH', () => { throw new Error('planted'); });");
    const command = [
      process.execPath,
      '--require',
      fault,
      TIMEFLEETD,
      '-xd',
      `pidfile ${folder}/a.pid`,
      'local',
      ...NO_COMMANDS,
    ];
    const daemon = startBackground('timefleetd', command);
    await daemon.waitFor('status', () => readStatus(`${folder}/a.sock`));
    daemon.signal('SIGWINCH');
    expect((await daemon.exited).code).toBe(70);
    expect(daemon.log()).toMatch(/Fatal error : Internal error : Error: planted.*\n.* timefleetd exiting\n$/);
    expect(readdirSync(folder)).toEqual([]);
  });

  test('SIGHUP loads a good file, and keeps the config when the file is bad', async () => {
    const daemon = await startDaemon(['local stratum 5']);
    daemon.reload(['local stratum 7', 'bogus']);
    await daemon.waitForLog(/chrony\.conf:2: unknown directive "bogus"\n.*The running config stays/);
    expect(await stratumOf(daemon)).toBe(5);
    daemon.reload(['local stratum 7', 'user nobody']);
    await daemon.waitForLog(/change of user takes effect at the next start\n.*Reloaded/);
    expect(await stratumOf(daemon)).toBe(7);
  });
});

describe('users', () => {
  test('-x works without root, and without the default pid file', async () => {
    // The right to read anything lets `nobody` run a checkout in root's home.
    const caps = ['--inh-caps', '+dac_read_search', '--ambient-caps', '+dac_read_search'];
    const mayRead = /^CapBnd:\s*\w*[4-7c-f]$/m.test(read('/proc/self/status')) ? caps : [];
    const asNobody = isRoot
      ? ['setpriv', '--reuid', '65534', '--regid', '65534', '--clear-groups', ...mayRead]
      : [];
    const { code, stderr } = await run(
      withoutClockRights([
        ...asNobody,
        process.execPath,
        TIMEFLEETD,
        '-xd',
        '-t',
        '0',
        'local',
        ...NO_COMMANDS,
      ]),
    );
    expect(stderr).toMatch(/\/run\/timefleet\/timefleetd.pid : .*running without it/);
    expect(code).toBe(0);
  });

  test('-u wins over the user directive, and needs root', async () => {
    const daemon = await startDaemon(['local', 'user no-such-user'], { args: ['-u', 'nobody'] });
    const uid = Number(/^Uid:\s+(\d+)/m.exec(read(`/proc/${daemon.pid}/status`))[1]);
    expect(uid).toBe(isRoot ? 65534 : process.getuid());
    expect(daemon.log().includes('Not switching to user nobody')).toBe(!isRoot);
    expect((await daemon.stop()).code).toBe(0);
  });

  test('a user that does not exist is named', async () => {
    const { code, stderr } = await runDaemon([
      '-xd',
      '-t',
      '0',
      NO_PID_FILE,
      'local',
      'user no-such-user',
      ...NO_COMMANDS,
    ]);
    expect(stderr).toContain('no-such-user');
    expect(code).toBe(isRoot ? 1 : 0);
  });
});

describe('a managed node', () => {
  test('keeps its revision across a restart, and SIGHUP does not replace it', async () => {
    const state = join(tempFolder(), 'state');
    const socket = join(state, 'control.sock');
    const first = start('-xd', '--state-dir', state);
    expect((await first.waitFor('status', () => readStatus(socket))).revision).toBeNull();
    expect(statSync(state).mode & 0o777).toBe(0o700);
    expect(read(join(state, 'timefleetd.pid'))).toBe(`${first.pid}\n`);
    await deliver(socket, {
      revision: { id: 'r1', config: 'local stratum 3\n', files: {}, secrets: {} },
      trial: { maxShift: 0.1, timeout: 10, force: false, knownDown: [] },
      attempt: '1',
    });
    await first.waitFor('the revision', async () => (await readStatus(socket)).revision === 'r1');
    await first.stop();

    const second = start('-xd', '--state-dir', state, '-f', fileWith('local stratum 9'));
    await second.waitFor('status', () => readStatus(socket));
    second.signal('SIGHUP');
    await second.waitForLog(/Not reloading .* revision r1/);
    expect(await readStatus(socket)).toMatchObject({ revision: 'r1', tracking: { stratum: 3 } });
  });

  test('--exit-with-parent stops it when its stdin closes', async () => {
    const state = tempFolder();
    const command = [process.execPath, TIMEFLEETD, '-xd', '--state-dir', state, '--exit-with-parent'];
    const [program, ...args] = withoutClockRights(command);
    const child = spawn(program, args, { stdio: ['pipe', 'pipe', 'pipe'] });
    cleanUp(() => child.kill('SIGKILL'));
    await waitFor('status', () => readStatus(join(state, 'control.sock')));
    // A dead parent reads no log either.
    for (const stream of child.stdio) stream.destroy();
    expect(await once(child, 'exit')).toEqual([0, null]);
    expect(existsSync(join(state, 'timefleetd.pid'))).toBe(false);
  });

  test('a control socket that cannot be opened is reported, and the daemon runs', async () => {
    const folder = tempFolder();
    writeFileSync(`${folder}/a.sock`, '');
    const args = ['-xd', '-t', '0', `pidfile ${folder}/a.pid`, 'local', ...NO_COMMANDS];
    const stderr = expect.stringContaining(`Could not open control socket ${folder}/a.sock`);
    expect(await runDaemon(args)).toMatchObject({ code: 0, stderr });
    expect(await runDaemon([...args, '--control-socket', `${folder}/a.sock`])).toMatchObject({
      code: 0,
      stderr,
    });
  });
});
