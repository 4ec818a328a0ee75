import type { DaemonApi } from '../daemon/daemon-api.js';
import type { Config } from '../shared/config/model/model.js';
import { describeError } from '../shared/log.js';
import { faultsOf } from './failure.js';
import type { Flags } from './flags/flags.js';
import { forMode } from './mode.js';
import { awaitingRestart } from './privileges.js';
import { type ProcessLog, useLogFile } from './process-log.js';
import { chooseConfigFile, isRereadable, readConfig } from './read-config.js';

/** What SIGHUP does. Never rejects. `initial` is the config that the process started with. */
export async function reload(
  daemon: DaemonApi,
  initial: Config,
  flags: Flags,
  log: ProcessLog,
): Promise<void> {
  try {
    log.reopen();
  } catch (error) {
    log.error(describeError(error));
  }
  const file = chooseConfigFile(flags);
  const { revision } = daemon.status();
  if (file === undefined || !isRereadable(flags) || flags.action === 'once') {
    log.info('Nothing to reload');
    return;
  }
  if (revision !== null) {
    log.warn(`Not reloading ${file}, as revision ${revision} runs in its place`);
    return;
  }
  try {
    const { config } = readConfig(flags, log);
    if (flags.steer && !config.steers) throw new Error('"disable ntp" needs a restart');
    await daemon.reload(forMode(config, flags));
    useLogFile(log, config, flags);
    warnOfStartUpSettings(initial, config, log);
    for (const change of awaitingRestart(initial, config, flags)) log.warn(change);
    log.info(`Reloaded ${file}`);
  } catch (error) {
    for (const fault of faultsOf(error)) log.error(fault);
    log.error(`Could not reload ${file} : The running config stays`);
  }
}

function warnOfStartUpSettings(initial: Config, config: Config, log: ProcessLog): void {
  if (!initial.steers && config.steers)
    log.warn('The clock is left alone until the next start, as "disable ntp" held at this one');
  if (config.pidFile !== initial.pidFile) log.warn('The change of pidfile takes effect at the next start');
  if (config.user !== initial.user) log.warn('The change of user takes effect at the next start');
}
