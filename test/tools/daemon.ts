import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readStatus } from '../../agent/admin/control/client.js';
import type { NodeStatus } from '../../agent/shared/node/status.js';
import { type Background, startBackground } from './background.js';
import { TIMEFLEETD } from './checkout.js';
import { attachToFailure } from './clean-up.js';
import { run, type RunOptions, type RunResult, withoutClockRights } from './run.js';
import { tempFolder } from './temp-folder.js';
import type { WaitOptions } from './wait-for.js';

export const NO_COMMAND_PORT = 'cmdport 0';
export const NO_COMMAND_SOCKET = 'bindcmdaddress /';
/** For a daemon that is started some other way: they keep it off this machine's port 323 and /run/chrony. */
export const NO_COMMANDS = [NO_COMMAND_PORT, NO_COMMAND_SOCKET];

export interface Daemon extends Background {
  folder: string;
  configPath: string;
  controlSocket: string;
  status: () => Promise<NodeStatus>;
  /** The first status that satisfies `condition`. */
  waitForStatus: (
    what: string,
    condition: (status: NodeStatus) => unknown,
    options?: WaitOptions,
  ) => Promise<NodeStatus>;
  waitUntilSynchronised: (options?: WaitOptions) => Promise<NodeStatus>;
  /** Rewrites the config file and sends SIGHUP. */
  reload: (configLines: string[]) => void;
}

export interface DaemonOptions {
  /** Further flags, such as `--state-dir`. */
  args?: string[];
  /** Holds the config, pid file and socket. Pass an earlier daemon's to restart it. */
  folder?: string;
}

/** Starts timefleetd with `-x` and without the right to set the clock, and waits until it reports status. */
export async function startDaemon(configLines: string[], options: DaemonOptions = {}): Promise<Daemon> {
  const { args = [], folder = tempFolder() } = options;
  const configPath = join(folder, 'chrony.conf');
  const controlSocket = join(folder, 'control.sock');
  const writeConfig = (lines: string[]): void => {
    const lacks = (pattern: RegExp): boolean => !lines.some((line) => pattern.test(line));
    const ownPlaces = [
      ...(lacks(/^pidfile/) ? [`pidfile ${folder}/timefleetd.pid`] : []),
      ...(lacks(/^cmdport/) ? [NO_COMMAND_PORT] : []),
      ...(lacks(/^bindcmdaddress \//) ? [NO_COMMAND_SOCKET] : []),
    ];
    writeFileSync(configPath, [...lines, ...ownPlaces, ''].join('\n'));
  };
  writeConfig(configLines);
  const flags = ['-x', '-d', '-f', configPath, '--control-socket', controlSocket, ...args];
  const background = startBackground('timefleetd', [process.execPath, TIMEFLEETD, ...flags]);

  let latest: NodeStatus | undefined;
  attachToFailure(`last status (pid ${background.pid})`, () => JSON.stringify(latest ?? null));
  const status = async (): Promise<NodeStatus> => (latest = await readStatus(controlSocket));
  const waitForStatus: Daemon['waitForStatus'] = (what, condition, waitOptions) =>
    background.waitFor(
      what,
      () => status().then((report) => (condition(report) ? report : null)),
      waitOptions,
    );

  await background.waitFor('timefleetd to report status', status);
  return {
    ...background,
    folder,
    configPath,
    controlSocket,
    status,
    waitForStatus,
    waitUntilSynchronised: (waitOptions) =>
      waitForStatus('timefleetd to synchronise', ({ tracking }) => tracking.synchronised, waitOptions),
    reload: (lines) => {
      writeConfig(lines);
      background.signal('SIGHUP');
    },
  };
}

/** Runs timefleetd to its end with exactly these arguments, and without the right to set the clock. */
export function runDaemon(args: string[], options?: RunOptions): Promise<RunResult> {
  return run(withoutClockRights([process.execPath, TIMEFLEETD, ...args]), options);
}
