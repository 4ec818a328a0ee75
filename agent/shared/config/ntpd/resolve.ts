import { MAX_STRATUM } from '../../protocol/packet.js';
import { PPM } from '../../time.js';
import { unlessZero } from '../lookup.js';
import type { Config, StepPolicy } from '../model/model.js';
import type { NtpdConfig, RestrictFlag } from '../model/model-ntpd.js';
import { resolveConfig } from '../resolve.js';
import { sortAssociations } from './associations.js';
import { resolveCast, resolveDiscovery } from './resolve-cast.js';
import { resolveLocal, resolveRefclocks } from './resolve-clocks.js';
import { resolveRecords } from './resolve-records.js';
import { resolveRestrictions } from './resolve-restrictions.js';
import { resolveInterfaces, resolveLimit, resolveMru, resolveNts } from './resolve-serving.js';
import { resolveBroadcasts, resolveServers } from './resolve-sources.js';
import type { Settings } from './settings.js';

export type NtpConfig = Config & { ntpd: NtpdConfig; stepPolicy: StepPolicy };

const MAX_RATE = 500 * PPM;
const DRIFT_INTERVAL = 3600;
const CLASSIC_STEP_OUT = 300;
const DISCOVERY_WORDS = {
  maxClock: 'tos maxclock',
  unsigned: 'disable auth',
  assumedDelay: 'broadcastclient novolley',
};

/** The settings that the lines amount to. What it finds wrong with a line, it notes on that line. */
export function resolveNtpConfig(settings: Settings, file: string): NtpConfig {
  const defaults = resolveConfig([]);
  const { servers, clocks } = sortAssociations(settings);
  const { sources, authorities } = resolveServers(servers, settings, clocks.length);
  const { local, localClock } = resolveLocal(clocks, settings);
  const access = resolveRestrictions(settings, file);
  const isUsed = (flag: RestrictFlag): boolean =>
    [access.sourceFlags, ...access.restrictions.map(({ flags }) => flags)].some((flags) =>
      flags?.includes(flag),
    );
  const nts = resolveNts(settings, defaults.nts, authorities);
  const { ttls, beacon, ...cast } = resolveCast(settings);
  const { logFile, logClasses, ...records } = resolveRecords(settings);
  const strata = { floor: settings.number('tos', 'floor'), ceiling: settings.number('tos', 'ceiling') };
  const [minClock, maxClock] = [settings.number('tos', 'minclock'), settings.number('tos', 'maxclock')];
  return {
    ...defaults,
    sources,
    refclocks: resolveRefclocks(clocks, sources),
    discovery: resolveDiscovery(settings),
    discoveryLimits: { minClock, maxClock, strata, ttls, beacon, words: DISCOVERY_WORDS },
    dscp: Number(settings.text('dscp')),
    authSelectMode: 'ignore',
    maxDistance: settings.number('tos', 'maxdist'),
    minSources: Math.max(1, settings.number('tos', 'minsane')),
    stratumRange: { min: 0, max: MAX_STRATUM - 1 },
    minDistance: settings.number('tos', 'mindist'),
    strata: { ...strata, minSources: minClock },
    ...resolveDiscipline(settings),
    maxSlewRate: MAX_RATE,
    rtcSync: true,
    leap: {
      ...defaults.leap,
      list: settings.text('leapfile'),
      ignoresHash: settings.all('leapfile').at(-1)?.options.ignorehash !== undefined || undefined,
      smearInterval: unlessZero(Number(settings.text('leapsmearinterval') ?? 0)),
    },
    logFile,
    logClasses,
    broadcasts: resolveBroadcasts(settings),
    signingDirectory: isUsed('mssntp') ? settings.text('ntpsigndsocket') : undefined,
    local,
    keyFile: settings.text('keys'),
    keyFormat: 'ntpd',
    trustedKeys: settings
      .all('trustedkey')
      .flatMap(({ args }) => args.map((range) => String(range).split(' ').map(Number) as [number, number])),
    nts: {
      ...nts,
      needsHashedNames: true,
      tls: {
        cipherSuites: settings.option('nts', 'tlsciphersuites'),
        groups: settings.option('nts', 'tlsecdhcurves'),
      },
      cookieLocation: nts.serverCerts.length > 0 ? settings.option('nts', 'cookie') : undefined,
    },
    commands: { ...defaults.commands, socketPath: false, port: 0 },
    pidFile: settings.text('pidfile'),
    ntpd: {
      flavour: settings.flavour,
      localClock,
      ...access,
      limit: resolveLimit(settings),
      mru: resolveMru(settings, isUsed('limited')),
      interfaces: resolveInterfaces(settings),
      controlKey: unlessZero(Number(settings.text('controlkey') ?? 0)),
      cast,
      ...records,
    },
  };
}

function resolveDiscipline(
  settings: Settings,
): Pick<NtpConfig, 'steers' | 'stepPolicy' | 'initialRate' | 'driftFile'> {
  const [frequency, path] = [settings.latest('tinker', 'freq'), settings.text('driftfile')];
  const threshold = Number(settings.text('nonvolatile'));
  return {
    steers: settings.isEnabled('ntp'),
    stepPolicy: resolveSteps(settings),
    initialRate: frequency && Number(frequency.value) * PPM,
    driftFile: path === undefined ? undefined : { path, interval: DRIFT_INTERVAL, format: 'ntpd', threshold },
  };
}

function resolveSteps(settings: Settings): StepPolicy {
  const threshold = (direction: string): number | undefined =>
    unlessZero(
      Number(settings.latest('tinker', 'step', direction)?.value ?? settings.option('tinker', 'step')),
    );
  const usesClassicDefault = settings.flavour === 'classic' && !settings.latest('tinker', 'stepout');
  return {
    forward: threshold('stepfwd'),
    back: threshold('stepback'),
    stepOut: usesClassicDefault ? CLASSIC_STEP_OUT : settings.number('tinker', 'stepout'),
    panic: unlessZero(settings.number('tinker', 'panic')),
    excusesFirst: false,
    stepsFirst: false,
  };
}
