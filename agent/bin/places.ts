import { mkdirSync, statSync } from 'node:fs';
import { chooseControlSocket, choosePidFile } from '../admin/control/paths.js';
import { listenForControl } from '../admin/control/server.js';
import type { DaemonApi } from '../daemon/daemon-api.js';
import type { Config } from '../shared/config/model/model.js';
import { couldNot } from './failure.js';
import type { Run } from './lifetime.js';
import { AlreadyRunningError, claimDirectory, claimPidFile } from './pid-file.js';
import { Retries } from './retries.js';

/** The pid file, the state directory and the control socket. Each also keeps a second daemon out. */
export async function claimPlaces(
  run: Run,
  config: Config,
  retries: Retries,
  daemon: Promise<DaemonApi>,
): Promise<void> {
  const { flags, lifetime } = run;
  const { stateDirectory } = flags;
  const pidFile = choosePidFile(flags, config);
  const isNull = pidFile !== undefined && isDevice(pidFile);
  // A user who only measures cannot write to the default place, and has not asked for one.
  const isOptional = config.pidFile === undefined && stateDirectory === undefined && !flags.steer;
  let hasPidFile = false;
  if (stateDirectory !== undefined) makeQuietly(stateDirectory);
  if (pidFile !== undefined && !isNull) {
    await retries.attempt(() => {
      lifetime.atExit(claimPidFile(pidFile));
      hasPidFile = true;
    }, isOptional);
  }
  if (stateDirectory !== undefined) await retries.attempt(() => claimDirectory(stateDirectory));
  const socket = chooseControlSocket(flags, config);
  const isNamed = (flags.controlSocket ?? stateDirectory) !== undefined;
  if (socket !== undefined && (isNamed || hasPidFile))
    await retries.attempt(() => openControlSocket(run, socket, daemon, isNamed), !isNamed);
}

function isDevice(path: string): boolean {
  try {
    return statSync(path).isCharacterDevice();
  } catch {
    return false;
  }
}

/** Before the pid file, which would make it with a wider mode. */
function makeQuietly(stateDirectory: string): void {
  try {
    mkdirSync(stateDirectory, { recursive: true, mode: 0o700 });
  } catch {
    // Claiming it says why.
  }
}

async function openControlSocket(
  { log, lifetime }: Run,
  path: string,
  daemon: Promise<DaemonApi>,
  isNamed: boolean,
): Promise<void> {
  try {
    const server = await listenForControl(path, daemon, log);
    lifetime.atExit(() => server.close());
  } catch (error) {
    const failure = couldNot(`open control socket ${path}`, error);
    throw isNamed && (error as { isTaken?: true }).isTaken
      ? new AlreadyRunningError(failure.message)
      : failure;
  }
}
