import { mkdirSync } from 'node:fs';
import { CommandService } from '../admin/chronyc/service.js';
import { chooseControlSocket, choosePidFile } from '../admin/control/paths.js';
import { listenForControl } from '../admin/control/server.js';
import type { AdminCommands } from '../daemon/admin-commands.js';
import { Daemon } from '../daemon/daemon.js';
import type { DaemonApi } from '../daemon/daemon-api.js';
import { files } from '../platform/linux/files.js';
import { createLinuxPlatform } from '../platform/linux/index.js';
import { trimHeap } from '../platform/linux/process.js';
import type { Config } from '../shared/config/model/model.js';
import { describeError } from '../shared/log.js';
import type { Seconds } from '../shared/time.js';
import { VERSION } from '../shared/version.js';
import { couldNot } from './failure.js';
import type { Flags } from './flags/flags.js';
import { exitWhenStdinCloses, type Lifetime } from './lifetime.js';
import { flagsFor, forMode } from './mode.js';
import { AlreadyRunningError, claimPidFile } from './pid-file.js';
import { awaitingRestart, checkRoot, confine, prepareSwitch, raisePriority } from './privileges.js';
import { type ProcessLog, useLogFile } from './process-log.js';
import { isRereadable, loadNamedConfig, readConfig, reportOn } from './read-config.js';
import { reload } from './reload.js';
import { reportToSystemd } from './systemd.js';

export interface Run {
  flags: Flags;
  log: ProcessLog;
  lifetime: Lifetime;
}

const HOUR_MS = 3_600_000;
/** By then the first samples have run, and V8 has compiled what they need and collected what start-up left. */
const SETTLED_MS = 30_000;

export interface Running {
  reload: () => Promise<void>;
  isSynchronised: () => boolean;
}

/** Starts the daemon. From then on only `lifetime` ends the process. */
export function runDaemon(run: Run): Promise<Running> {
  const { flags, log } = run;
  // Only an ntp.conf can say that the clock is to be left alone.
  if (!flags.dialect) checkRoot(flags);
  const loaded = loadNamedConfig(flags);
  useLogFile(log, loaded.config, flags);
  log.info(`timefleetd version ${VERSION} starting`);
  const { config } = reportOn(loaded, flags, log);
  return start({ ...run, flags: flagsFor(config, flags) }, forMode(config, flags));
}

async function start(run: Run, config: Config): Promise<Running> {
  const { flags, log, lifetime } = run;
  checkRoot(flags);
  if (flags.isUrgent) raisePriority(log);
  makeStateDirectory(flags);
  const pidFile = writePidFile(run, config);

  let announceStart: (daemon: DaemonApi) => void = () => undefined;
  const whenStarted = new Promise<DaemonApi>((resolve) => (announceStart = resolve));
  await openControlSocket(run, pidFile, whenStarted);
  await serveMetrics(run, whenStarted);
  let confinedWith: Config | undefined;
  const daemon = createDaemon(run, config, (next) =>
    confinedWith ? awaitingRestart(confinedWith, next, flags) : [],
  );
  let started = false;
  lifetime.atExit(() => {
    daemon.stop();
    if (started) log.info('timefleetd exiting');
  });
  // A slew would run on while the process stands still.
  if (flags.steer) process.on('SIGTSTP', () => log.warn('Ignoring SIGTSTP, as this daemon steers the clock'));
  if (!flags.steer) log.info('Disabled control of system clock');
  if (!flags.steer && config.ntpd && config.steers && flags.action === 'run')
    log.warn(
      '-x leaves the clock alone, where ntpd would slew it : To slew and never step, use "tinker step 0"',
    );
  prepareSwitch(config, flags);
  await daemon.start(config);
  const running = daemon.admin?.parts.timekeeper.config ?? config;
  confine(config, flags, log, running);
  confinedWith = { ...running, user: config.user };
  await followTimeNode(run, daemon);
  started = true;
  announceStart(daemon);
  reportToSystemd(process.env.NOTIFY_SOCKET, daemon, run);

  // A daemon with no source and no socket has nothing else that keeps Node running.
  setInterval(() => undefined, HOUR_MS);
  setTimeout(trimHeap, SETTLED_MS);
  if (flags.timeout !== undefined) setTimeout(() => timeOut(run, daemon), flags.timeout * 1000);
  if (flags.exitWithParent) exitWhenStdinCloses(lifetime);
  return {
    reload: () => reload(daemon, config, flags, log),
    isSynchronised: () => daemon.status().tracking.synchronised,
  };
}

function makeStateDirectory({ stateDirectory }: Flags): void {
  try {
    if (stateDirectory !== undefined) mkdirSync(stateDirectory, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw couldNot(`create ${stateDirectory}`, error);
  }
}

/** Returns the path, if a file was written. */
function writePidFile({ flags, log, lifetime }: Run, config: Config): string | undefined {
  const file = choosePidFile(flags, config);
  if (!file) return undefined;
  try {
    lifetime.atExit(claimPidFile(file.path));
    return file.path;
  } catch (error) {
    if (file.required || error instanceof AlreadyRunningError) throw error;
    log.warn(`${describeError(error)} (running without a pid file)`);
    return undefined;
  }
}

async function openControlSocket(
  run: Run,
  pidFile: string | undefined,
  daemon: Promise<DaemonApi>,
): Promise<void> {
  const socket = chooseControlSocket(run.flags, pidFile);
  if (!socket) return;
  try {
    const server = await listenForControl(socket.path, daemon, run.log);
    run.lifetime.atExit(() => server.close());
  } catch (error) {
    const failure = couldNot(`open control socket ${socket.path}`, error);
    if (socket.required) throw failure;
    run.log.warn(failure.message);
  }
}

/** Loaded only when asked for, and before root is given up, which the port or the code's folder may need. */
async function serveMetrics({ flags, log, lifetime }: Run, daemon: Promise<DaemonApi>): Promise<void> {
  if (!flags.metricsAddress) return;
  const { startMetrics } = await import('../admin/metrics/start.js');
  lifetime.atExit(await startMetrics(flags.metricsAddress, daemon, log));
}

/** Loaded only when asked for, so that a node outside Kubernetes does not pay for HTTPS. */
async function followTimeNode({ flags, log, lifetime }: Run, daemon: DaemonApi): Promise<void> {
  const { kubernetesNode: node, stateDirectory, serviceAccountDirectory: credentialsDirectory } = flags;
  if (node === undefined || stateDirectory === undefined) return;
  const { startLink } = await import('../admin/link/start.js');
  const link = startLink(
    { node, stateDirectory, credentialsDirectory, environment: process.env },
    { daemon, files, log },
  );
  lifetime.atExit(() => link.stop());
}

function createDaemon(run: Run, config: Config, needsRestart: (next: Config) => string[]): DaemonApi {
  const { flags, log, lifetime } = run;
  return new Daemon({
    platform: createLinuxPlatform(),
    log,
    version: VERSION,
    steer: flags.steer,
    // A pod that exits tells the cluster nothing.
    yields: flags.kubernetesNode !== undefined,
    family: flags.family,
    stateDirectory: flags.stateDirectory,
    onMeasured: flags.action === 'once' ? (behind) => reportMeasurement(run, behind) : undefined,
    awaitingRestart: needsRestart,
    recalls: flags.reloadDumps,
    isRestart: flags.isRestart,
    setsClockAtBoot: flags.setClockAtBoot,
    createCommands:
      flags.action === 'once' ? undefined : (admin) => createCommands(run, admin, flags.user ?? config.user),
    loadMonitoring: async () => (await import('../admin/ntpq/monitoring.js')).Monitoring,
    onFatal: (message) => lifetime.fail(message),
  });
}

function createCommands(
  { flags, log, lifetime }: Run,
  admin: AdminCommands,
  user: string | undefined,
): CommandService {
  const isManaged = flags.stateDirectory !== undefined;
  return new CommandService({
    admin,
    log,
    user,
    family: flags.family,
    // A managed node that does not steer runs beside the daemon whose places those are.
    usesDefaults: () => !isManaged || admin.parts.timekeeper.discipline.steers,
    process: {
      readConfig: () =>
        isManaged || !isRereadable(flags) ? admin.parts.timekeeper.config : readConfig(flags, log).config,
      reopenLog: () => log.reopen(),
      shutDown: () => lifetime.exit(0),
    },
  });
}

function reportMeasurement({ flags, log, lifetime }: Run, behind: Seconds | undefined): void {
  if (behind === undefined) log.warn('No suitable source for synchronisation');
  else log.warn(`System clock wrong by ${behind.toFixed(6)} seconds (${flags.steer ? 'step' : 'ignored'})`);
  lifetime.exit(behind === undefined ? 1 : 0);
}

function timeOut({ flags, log, lifetime }: Run, daemon: DaemonApi): void {
  log.info('Timeout reached');
  lifetime.exit(flags.action === 'run' && daemon.status().tracking.synchronised ? 0 : 1);
}
