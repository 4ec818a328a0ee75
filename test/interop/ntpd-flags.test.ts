import { existsSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readStatus } from '../../agent/admin/control/client.js';
import { startBackground } from '../tools/background.js';
import { TIMEFLEETD } from '../tools/checkout.js';
import { cleanUp } from '../tools/clean-up.js';
import { runDaemon } from '../tools/daemon.js';
import { run, withoutClockRights } from '../tools/run.js';
import { startSkewedServer } from '../tools/skewed-server.js';
import { tempFolder } from '../tools/temp-folder.js';
import { waitFor } from '../tools/wait-for.js';

const read = (path) => readFileSync(path, 'utf8');
const polling = ({ address, port }) => `server ${address}:${port} iburst minpoll 0 maxpoll 0`;

/** A folder with an ntp.conf, and the flags that keep a daemon's files in it and its server closed. */
function site(...lines) {
  const folder = tempFolder();
  const at = (name) => join(folder, name);
  const write = (...text) => writeFileSync(at('ntp.conf'), text.join('\n').replaceAll('$HERE', folder));
  write(...lines);
  const flags = ['-c', at('ntp.conf'), '-p', at('ntpd.pid'), '--port', '0'];
  return { at, write, flags, status: () => readStatus(at('ntpd.sock')) };
}

async function detach({ at, flags }, ...more) {
  const result = await runDaemon(['-x', ...flags, ...more]);
  const pid = Number(read(at('ntpd.pid')));
  cleanUp(() => process.kill(pid, 'SIGKILL'));
  return { ...result, pid };
}

test('-p before -c checks, without the addon, and an error gives status 1', async () => {
  const { at, write } = site('server\ta.example  iburst # near', 'crypto pw secret', 'includefile more');
  writeFileSync(at('more'), 'tinker panic 0');
  const check = () => runDaemon(['-x', '-p', '-c', at('ntp.conf')], { env: { NODE_OPTIONS: '--no-addons' } });
  expect(await check()).toEqual({
    code: 0,
    stdout: 'server a.example iburst\n# crypto\n# includefile more\ntinker panic 0\n',
    stderr: expect.stringContaining('ntp.conf:2: warning: "crypto" is refused'),
  });
  write('restrict 10.0.0.0/40 ignore');
  expect(await check()).toMatchObject({ code: 1, stdout: '' });
});

test("under the name ntpd, the flags are ntpd's", async () => {
  const { at } = site();
  symlinkSync(TIMEFLEETD, at('ntpd'));
  const { stdout } = await run(withoutClockRights([process.execPath, at('ntpd'), '-x', '-g', '--help']));
  expect(stdout).toContain('--panicgate');
});

test("Debian's flags start a daemon that -w waits for, and -l overrules logfile", async () => {
  const place = site(polling(await startSkewedServer()), 'logfile $HERE/unused');
  const { code, pid } = await detach(
    place,
    '-g',
    '-N',
    '-u',
    '65534:65534',
    '-w',
    '25',
    '-l',
    place.at('log'),
  );
  expect(code).toBe(0);
  expect((await place.status()).tracking.synchronised).toBe(true);
  expect(read(place.at('log'))).toContain('starting');
  expect(existsSync(place.at('unused'))).toBe(false);
  const ids = process.getuid() === 0 ? [65_534, 65_534] : [process.getuid(), process.getgid()];
  expect(
    /Uid:\s+(\d+).*\nGid:\s+(\d+)/
      .exec(read(`/proc/${pid}/status`))
      .slice(1)
      .map(Number),
  ).toEqual(ids);
});

test('-w gives status 110 when the time is up, and the daemon runs on', async () => {
  const place = site();
  expect((await detach(place, '-w', '1', '-l', place.at('log'))).code).toBe(110);
  expect((await place.status()).tracking.synchronised).toBe(false);
});

test('-q with -x measures a server that is given as an argument', async () => {
  const { address, port } = await startSkewedServer({ offset: 5 });
  const { code, stderr } = await runDaemon(['-xq', ...site().flags, `${address}:${port}`]);
  expect(code).toBe(0);
  expect(Number(/wrong by (\S+) seconds \(ignored\)/.exec(stderr)[1])).toBeCloseTo(5, 0);
});

test('"disable ntp" needs no right to the clock; SIGHUP reloads, reopens logfile and survives a bad file', async () => {
  const lines = ['disable ntp', 'logfile $HERE/log', 'stray words'];
  const { at, write, flags, status } = site(...lines);
  const daemon = startBackground(
    'timefleetd',
    withoutClockRights([process.execPath, TIMEFLEETD, '-n', ...flags]),
  );
  await daemon.waitFor('timefleetd to report status', status);
  expect(read(at('log'))).toMatch(/unknown command "stray"[^]*Disabled control of system clock/);

  renameSync(at('log'), at('log.1'));
  write(...lines, polling(await startSkewedServer()));
  daemon.signal('SIGHUP');
  await waitFor('the reload', () => read(at('log')).includes('Reloaded'));
  write(...lines, 'restrict defualt ignore');
  daemon.signal('SIGHUP');
  await waitFor('the refusal', () => read(at('log')).includes('The running config stays'));
  expect((await status()).sources).toHaveLength(1);
});
