import { accessSync, constants } from 'node:fs';
import { constants as osConstants, release, setPriority } from 'node:os';
import { giveNewFilesTo, handOverFolder } from '../platform/linux/files.js';
import {
  type Capability,
  dropPrivileges,
  filterSystemCalls,
  lockMemory,
  lookUpAccount,
  setRealTimePriority,
} from '../platform/linux/process.js';
import type { Config } from '../shared/config/model/model.js';
import type { Log } from '../shared/log.js';
import { findUser } from './account.js';
import { couldNot } from './failure.js';
import type { Flags } from './flags/flags.js';

/** The fleet's documents, and the records that root acts on later. */
const KEPT_BY_ROOT = ['controller', 'takeover'];

export function checkRoot(flags: Flags, uid: number | undefined = process.geteuid?.()): void {
  if (flags.steer && flags.checkRoot && uid !== 0) {
    const flag = flags.dialect ? '--unprivileged' : '-U';
    throw new Error(
      `Not superuser : Use -x to leave the clock alone, or ${flag} if the process has CAP_SYS_TIME`,
    );
  }
}

/** ntpd's `-N`. It comes before the serving threads start, as they inherit it. */
export function raisePriority(log: Log): void {
  try {
    setPriority(osConstants.priority.PRIORITY_HIGHEST);
  } catch {
    log.warn('Could not raise the priority (it needs CAP_SYS_NICE)');
  }
}

/** Gives up what only start-up needed. `running` differs from `config` on a node that has a stored revision. */
export function confine(config: Config, flags: Flags, log: Log, running: Config = config): void {
  reduceLatency(running, flags, log);
  switchUser(config, flags, log);
  if (flags.filterLevel === 0) return;
  try {
    filterSystemCalls(flags.filterLevel);
  } catch (error) {
    throw couldNot('load the seccomp filter', error);
  }
  log.info(`Loaded seccomp filter (level ${flags.filterLevel})`);
}

/** What `next` asks for that a process which was confined with `initial` cannot do. */
export function awaitingRestart(initial: Config, next: Config, flags: Flags): string[] {
  const changes: string[] = [];
  if (locksMemory(initial, flags) !== locksMemory(next, flags))
    changes.push('The change of lock_all takes effect at the next start');
  if (priorityOf(initial, flags) !== priorityOf(next, flags))
    changes.push('The change of sched_priority takes effect at the next start');
  const user = userOf(initial, flags);
  if (user === 'root') return changes;
  const kept = neededCapabilities(initial, flags);
  for (const [capability, use] of neededCapabilities(next, flags)) {
    if (!kept.has(capability))
      changes.push(`${use} needs a restart, as ${capability} was given up in the switch to user ${user}`);
  }
  return changes;
}

function locksMemory(config: Config, flags: Flags): boolean {
  return flags.lockMemory || config.lockMemory;
}

function priorityOf(config: Config, flags: Flags): number {
  return flags.priority ?? config.schedulingPriority;
}

/** Time is kept without either, so a failure is only a warning. */
function reduceLatency(config: Config, flags: Flags, log: Log): void {
  const attempt = (action: string, needs: string, work: () => void): void => {
    try {
      work();
    } catch (error) {
      log.warn(`${couldNot(action, error).message} (it needs ${needs})`);
    }
  };
  const priority = priorityOf(config, flags);
  if (locksMemory(config, flags))
    attempt('lock memory', 'CAP_SYS_RESOURCE, or no limit on locked memory', lockMemory);
  if (priority > 0)
    attempt(`set real-time priority ${priority}`, 'CAP_SYS_NICE', () => setRealTimePriority(priority));
}

/** Sources answer while the daemon is still root, and the files that they cause must stay writable afterwards. */
export function prepareSwitch(config: Config, flags: Flags): void {
  const user = userOf(config, flags);
  if (user !== 'root' && process.geteuid?.() === 0)
    giveNewFilesTo(lookUpAccount(flags.dialect ? findUser(user) : user));
}

/** What an earlier run as root has left in the state directory must be the user's too. */
export function takeOverState({ stateDirectory }: Flags): void {
  try {
    if (stateDirectory !== undefined) handOverFolder(stateDirectory, KEPT_BY_ROOT);
  } catch {
    // The switch of user says so if the directory is of no use.
  }
}

function userOf(config: Config, flags: Flags): string {
  return flags.user ?? config.user ?? 'root';
}

function switchUser(config: Config, flags: Flags, log: Log): void {
  const user = userOf(config, flags);
  giveNewFilesTo(undefined);
  if (user === 'root') return;
  if (process.geteuid?.() !== 0) {
    log.warn(`Not switching to user ${user}, as only root can`);
    return;
  }
  dropPrivileges(flags.dialect ? findUser(user) : user, [...neededCapabilities(config, flags).keys()]);
  if (flags.stateDirectory === undefined) return;
  // Otherwise this would come to light only in the middle of a rollout.
  try {
    accessSync(flags.stateDirectory, constants.R_OK | constants.W_OK | constants.X_OK);
  } catch (error) {
    log.error(couldNot(`use ${flags.stateDirectory} as user ${user}`, error).message);
  }
}

const COMMAND_PORT = 323;
const FIRST_OPEN_PORT = 1024;

/** Each capability that the daemon needs once it is no longer root, with what needs it. */
export function neededCapabilities(
  config: Config,
  flags: Pick<Flags, 'steer' | 'stateDirectory' | 'keepsDeviceAccess'>,
  kernel: string = release(),
): Map<Capability, string> {
  // The next revision may ask for anything, and must apply without a restart.
  const isManaged = flags.stateDirectory !== undefined;
  const needed = new Map<Capability, string>();
  if (flags.steer) needed.set('CAP_SYS_TIME', 'Steering');
  if (isManaged || hasLowPort(config)) needed.set('CAP_NET_BIND_SERVICE', `A port below ${FIRST_OPEN_PORT}`);
  if (isManaged || config.hardwareTimestamping.length > 0) needed.set('CAP_NET_ADMIN', 'hwtimestamp');
  if (isBindingPrivileged(kernel) && (isManaged || bindsDevice(config)))
    needed.set('CAP_NET_RAW', 'Binding to a device');
  if (flags.keepsDeviceAccess)
    needed.set('CAP_DAC_OVERRIDE', 'A device').set('CAP_IPC_OWNER', 'An SHM clock');
  return needed;
}

/** chronyc can open the server at any time, so its port counts even without `allow`. */
function hasLowPort({ port, nts, ptp, acquisition, commands }: Config): boolean {
  const ports = [port, nts.port, ptp?.port, acquisition.port, commands.port ?? COMMAND_PORT];
  return ports.some((each = 0) => each > 0 && each < FIRST_OPEN_PORT);
}

function bindsDevice({ bindDevice, acquisition, commands }: Config): boolean {
  return (bindDevice ?? acquisition.device ?? commands.bindDevice) !== undefined;
}

function isBindingPrivileged(kernel: string): boolean {
  const [major = 0, minor = 0] = kernel.split('.').map((part) => parseInt(part, 10));
  return major < 5 || (major === 5 && minor < 7);
}
