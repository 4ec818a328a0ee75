import { NEVER } from '../model/findings.js';
import { type NtpLine, warn } from './line.js';
import type { NtpConfig } from './resolve.js';
import type { Settings } from './settings.js';

/** Notes what is valid but cannot be what was meant. */
export function warnOfCombinations(config: NtpConfig, settings: Settings): void {
  for (const line of settings.all('server', 'pool', 'peer', 'broadcast', 'manycastclient', 'controlkey'))
    warnOfUnusableKey(line, config);
  warnOfDeafListeners(config, settings);
  warnOfTooFewSources(config, settings);
  for (const line of settings.all('server', 'pool', 'peer').filter(({ options }) => options.noval))
    warn(line, `${line.name}: with "noval", anyone on the path can pose as this server`, 'noval');
}

function warnOfUnusableKey(line: NtpLine, { keyFile, trustedKeys = [] }: NtpConfig): void {
  const key = Number(line.name === 'controlkey' ? line.args[0] : line.options.key);
  if (Number.isNaN(key)) return;
  if (keyFile === undefined)
    warn(line, `${line.name}: key ${key} can never be used: there is no "keys" file`, 'key');
  else if (!trustedKeys.some(([first, last]) => first <= key && key <= last))
    warn(line, `${line.name}: key ${key} can never be used: no "trustedkey" names it`, 'key');
}

function warnOfDeafListeners(
  { keyFile, trustedKeys = [], ntpd: { cast } }: NtpConfig,
  settings: Settings,
): void {
  if (!cast.needsKey) return;
  const advice = 'or "disable auth" on a network that you trust';
  for (const line of settings.all('manycastclient').filter(({ options }) => !options.key))
    warn(line, `manycastclient: no server is believed without a "key"; give one, ${advice}`);
  if (keyFile !== undefined && trustedKeys.length > 0) return;
  const switches = cast.hearsBroadcasts
    ? settings.all('enable').filter(({ options }) => options.bclient)
    : [];
  for (const line of [...settings.all('broadcastclient', 'multicastclient'), ...switches])
    warn(line, `${line.name}: no server is believed without a key; give "keys" and "trustedkey", ${advice}`);
}

function warnOfTooFewSources(config: NtpConfig, settings: Settings): void {
  const line = settings.latest('tos', 'minsane')?.line;
  const count = [...config.sources, ...config.refclocks]
    .filter(({ noSelect }) => !noSelect)
    .reduce((sum, source) => sum + (source.kind === 'pool' ? source.maxSources : 1), 0);
  if (line && count > 0 && count < config.minSources && config.discovery.length === 0)
    warn(
      line,
      `tos: "minsane" is ${config.minSources}, and at most ${count} can be selected, ${NEVER}`,
      'minsane',
    );
}
