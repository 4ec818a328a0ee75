import { forRestart } from '../daemon/timekeeper/first-step.js';
import type { Config } from '../shared/config/model/model.js';
import type { NtpdConfig } from '../shared/config/model/model-ntpd.js';
import type { Flags } from './flags/flags.js';

/** `disable ntp` does what `-x` does. */
export function flagsFor({ steers }: Config, flags: Flags): Flags {
  return steers ? flags : { ...flags, steer: false };
}

/** The config as `-q`, `-Q` and `-R` change it. */
export function forMode(config: Config, flags: Flags): Config {
  const adapted = flags.isRestart ? forRestart(config) : config;
  return flags.action === 'once' ? forMeasurement(adapted, flags) : adapted;
}

/** One measurement serves nobody, and a query must not disturb the files and devices of a daemon beside it. */
function forMeasurement(config: Config, { query, setClockAtBoot }: Flags): Config {
  const sources = [...config.sources, ...(config.initStepSlew?.sources ?? [])];
  const once = {
    ...config,
    sources,
    port: 0,
    access: [],
    broadcasts: [],
    local: undefined,
    ...(config.ntpd && {
      ntpd: withoutServing(config.ntpd),
      nts: { ...config.nts, serverCerts: [], serverKeys: [] },
    }),
    rtc: { ...config.rtc, file: setClockAtBoot && !query ? config.rtc.file : undefined },
  };
  if (!query) return once;
  const acquisition = { ...config.acquisition, port: undefined };
  return {
    ...once,
    acquisition,
    hardwareTimestamping: [],
    driftFile: undefined,
    logFiles: { ...config.logFiles, kinds: [] },
  };
}

function withoutServing(ntpd: NtpdConfig): NtpdConfig {
  return { ...ntpd, localClock: undefined, statistics: [], cast: { ...ntpd.cast, manycastServerGroups: [] } };
}
