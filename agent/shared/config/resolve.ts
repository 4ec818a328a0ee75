import { PPM } from '../time.js';
import { Lookup, option, unlessZero } from './lookup.js';
import { parseAccessTarget, parseAddress } from './model/address.js';
import type { ParsedDirective } from './model/directive.js';
import type { AccessRule, CommandConfig, Config, TemperatureConfig } from './model/model.js';
import { DISCOVERY_LIMITS, resolveDiscovery } from './resolve-discovery.js';
import { resolveHardwareTimestamping, resolveRefclocks, resolveRtc } from './resolve-hardware.js';
import { resolveNts } from './resolve-nts.js';
import { resolveInitStepSlew, resolveSources } from './resolve-sources.js';

/** Orphans give each other this long to answer before they lead. */
const ORPHAN_WAIT = 300;

const NTP_PORT = 123;

/** The settings that a list of parsed directives amounts to. Defaults come from the table. */
export function resolveConfig(directives: readonly ParsedDirective[]): Config {
  const lookup = new Lookup(directives);

  return {
    sources: resolveSources(lookup),
    refresh: unlessZero(lookup.number('refresh')),
    refclocks: resolveRefclocks(lookup),
    discovery: resolveDiscovery(lookup),
    discoveryLimits: DISCOVERY_LIMITS,
    sampleLimits: { min: lookup.number('minsamples'), max: lookup.number('maxsamples') },
    acquisition: {
      port: lookup.last('acquisitionport', ({ args }) => Number(args[0])),
      address: addressPerFamily(lookup.all('bindacqaddress')),
      device: lookup.text('bindacqdevice'),
    },
    dscp: lookup.number('dscp'),
    ptp: lookup.number('ptpport')
      ? { port: lookup.number('ptpport'), domain: lookup.number('ptpdomain') }
      : undefined,
    hardwareTimestamping: resolveHardwareTimestamping(lookup),
    hardwareTimeout: lookup.number('hwtstimeout'),
    initStepSlew: resolveInitStepSlew(lookup),
    manual: lookup.has('manual'),
    dumpDirectory: lookup.text('dumpdir'),

    authSelectMode: lookup.text('authselectmode') as Config['authSelectMode'],
    combineLimit: lookup.number('combinelimit'),
    maxDistance: lookup.number('maxdistance'),
    maxJitter: lookup.number('maxjitter'),
    minSources: lookup.number('minsources'),
    minDistance: 0,
    strata: undefined,
    stratumRange: { min: lookup.number('minstratum'), max: lookup.number('maxstratum') },
    reselectDistance: lookup.number('reselectdist'),
    stratumWeight: lookup.number('stratumweight'),

    steers: true,
    clockPrecision: lookup.last('clockprecision', ({ args }) => unlessZero(Number(args[0]))),
    correctionTimeRatio: lookup.number('corrtimeratio'),
    driftFile: lookup.last('driftfile', (line) => ({
      path: String(line.args[0]),
      interval: option(line, 'interval'),
      format: 'chrony' as const,
    })),
    initialRate: undefined,
    makeStep: resolveMakeStep(lookup),
    stepPolicy: undefined,
    maxChange: lookup.last('maxchange', ({ args }) => ({
      offset: Number(args[0]),
      start: Number(args[1]),
      ignore: Number(args[2]),
    })),
    maxClockError: lookup.number('maxclockerror') * PPM,
    maxDrift: lookup.number('maxdrift') * PPM,
    maxUpdateSkew: lookup.number('maxupdateskew') * PPM,
    maxSlewRate: lookup.number('maxslewrate') * PPM,
    logChange: lookup.number('logchange'),
    mailOnChange: lookup.last('mailonchange', ({ args }) => ({
      recipient: String(args[0]),
      threshold: Number(args[1]),
    })),
    rtcSync: lookup.has('rtcsync'),
    rtc: resolveRtc(lookup),
    leap: {
      mode: lookup.text('leapsecmode') as Config['leap']['mode'],
      list: lookup.text('leapseclist'),
      timezone: lookup.text('leapsectz'),
    },
    fallbackDrift: lookup.last('fallbackdrift', ({ args }) => {
      const [min, max] = [Number(args[0]), Number(args[1])];
      return min > 0 && max > 0 ? { min, max } : undefined;
    }),
    temperature: lookup.last('tempcomp', resolveTemperature),
    logFiles: {
      directory: lookup.text('logdir'),
      kinds: lookup.all('log').flatMap(({ args }) => args.map(String)),
      bannerEvery: lookup.number('logbanner'),
    },
    logFile: undefined,
    logClasses: undefined,

    access: lookup.all('allow', 'deny').map(resolveAccessRule),
    bindAddress: addressPerFamily(lookup.all('bindaddress')),
    bindDevice: lookup.text('binddevice'),
    port: lookup.number('port'),
    rateLimit: lookup.rateLimit('ratelimit'),
    clientLogLimit: lookup.has('noclientlog') ? undefined : lookup.number('clientloglimit'),
    broadcasts: lookup.all('broadcast').map(({ args: [interval, address, port = NTP_PORT] }) => ({
      interval: Number(interval),
      address: parseAddress(String(address))?.address ?? String(address),
      port: Number(port),
    })),
    signingDirectory: lookup.text('ntpsigndsocket'),
    local: lookup.last('local', (line) => ({
      stratum: option(line, 'stratum'),
      distance: option(line, 'distance'),
      activate: option(line, 'activate'),
      orphan: line.options.orphan === true,
      waitSynced: option(line, 'waitsynced'),
      waitUnsynced: option(line, 'waitunsynced', line.options.orphan ? ORPHAN_WAIT : 0),
    })),
    smoothing: lookup.last('smoothtime', ({ args }) => {
      const [maxRate, maxWander] = [Number(args[0]) * PPM, Number(args[1]) * PPM];
      return maxRate > 0 && maxWander > 0 ? { maxRate, maxWander, leapOnly: args.length > 2 } : undefined;
    }),

    keyFile: lookup.text('keyfile'),
    keyFormat: 'chrony',
    trustedKeys: undefined,
    nts: resolveNts(lookup),
    commands: resolveCommands(lookup),

    pidFile: lookup.last('pidfile', ({ args }) => (args[0] === '/' ? false : String(args[0]))),
    user: lookup.last('user', ({ args }) => String(args[0])),
    lockMemory: lookup.has('lock_all'),
    schedulingPriority: lookup.number('sched_priority'),
  };
}

function resolveMakeStep(lookup: Lookup): Config['makeStep'] {
  const stepOut = lookup.number('stepout');
  return lookup.last('makestep', ({ args }) => {
    const [threshold, limit] = [Number(args[0]), Number(args[1])];
    return { threshold, limit, ...(limit < 0 && stepOut > 0 && { stepOut }) };
  });
}

function resolveCommands(lookup: Lookup): CommandConfig {
  const bindings = lookup.all('bindcmdaddress');
  const path = bindings.map(({ args }) => String(args[0])).findLast((word) => !parseAddress(word));
  return {
    socketPath: path === '/' ? false : path,
    bindAddress: addressPerFamily(bindings),
    bindDevice: lookup.text('bindcmddevice'),
    port: lookup.last('cmdport', ({ args }) => Number(args[0])),
    access: lookup.all('cmdallow', 'cmddeny').map(resolveAccessRule),
    rateLimit: lookup.rateLimit('cmdratelimit'),
    open: lookup.last('opencommands', ({ args }) => args.map(String)),
  };
}

function resolveTemperature({ args: [sensor, interval, ...curve] }: ParsedDirective): TemperatureConfig {
  return {
    sensor: String(sensor),
    interval: Number(interval),
    curve: curve.length === 1 ? String(curve[0]) : (curve.map(Number) as TemperatureConfig['curve']),
  };
}

function resolveAccessRule({ name, args, origin }: ParsedDirective): AccessRule {
  const all = args[0] === 'all';
  const word = args[all ? 1 : 0];
  const target = word === undefined ? ({ kind: 'any' } as const) : parseAccessTarget(String(word));
  if (!target) throw new Error(`${name}: "${word}" is not a subnet`);
  return { action: name.endsWith('allow') ? 'allow' : 'deny', all, target, origin };
}

function addressPerFamily(lines: ParsedDirective[]): Config['bindAddress'] {
  const addresses: Config['bindAddress'] = {};
  for (const { args } of lines) {
    const parsed = parseAddress(String(args[0]));
    if (parsed) addresses[parsed.family] = parsed.address;
  }
  return addresses;
}
