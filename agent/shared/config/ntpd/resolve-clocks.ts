import { Lookup } from '../lookup.js';
import type { LocalConfig, SourceConfig } from '../model/model.js';
import type { RefclockConfig, RefclockDriver } from '../model/model-hardware.js';
import type { NtpdConfig } from '../model/model-ntpd.js';
import { resolveRefclocks as resolveChronyRefclocks } from '../resolve-hardware.js';
import { BAUD_RATES, GPSD_SERVER, SENTENCES } from '../table/refclock-drivers.js';
import type { RefclockLine } from './associations.js';
import { warn } from './line.js';
import { pollsOf } from './resolve-sources.js';
import type { Settings } from './settings.js';
import { LOCAL_CLOCK } from './table/drivers.js';

const FIRST_PULSE_UNIT = 128;
const LOCAL_STRATUM = 5;
const NO_ORPHANS = 16;
/** A clock may number pulses from 0.4 s away, and must not then be their falseticker. */
const NUMBERING_DELAY = 0.8;

const COMMON_OPTIONS = new Set(
  'unit minpoll maxpoll prefer noselect true iburst burst stratum refid'.split(' '),
);

export function resolveRefclocks(clocks: RefclockLine[], servers: SourceConfig[]): RefclockConfig[] {
  clocks.forEach(warnOfIdleOptions);
  const devices = clocks.filter(({ driver }) => driver.type !== LOCAL_CLOCK);
  const refIds = chooseRefIds(devices);
  const refclocks = devices.map((clock, index) => resolveRefclock(clock, refIds[index]!));
  const numberer = refclocks.find(({ prefer, driver }) => prefer && driver.name !== 'PPS');
  const hasPreferred = [...refclocks, ...servers].some(({ prefer }) => prefer);
  // In ntpd the preferred source tells which second a pulse marks, and the pulse then takes its place.
  for (const pulse of refclocks.filter(({ driver }) => driver.name === 'PPS')) {
    pulse.lock = numberer?.refId;
    pulse.prefer = hasPreferred;
    if (numberer) numberer.delay = NUMBERING_DELAY;
  }
  return refclocks;
}

function warnOfIdleOptions({ driver, line, fudges }: RefclockLine): void {
  for (const each of [line, ...fudges]) {
    for (const [name, value] of Object.entries(each.options)) {
      if (value === 0 || COMMON_OPTIONS.has(name) || name in driver.uses) continue;
      const why = driver.idle?.[name] ?? `the ${driver.name} driver does not use it`;
      warn(each, `${each.name}: "${name}" has no meaning here: ${why}`, name);
    }
  }
  if (driver.type === LOCAL_CLOCK && line.options.prefer) {
    const why =
      'the local clock only stands in for other sources; if another program steers it, use "disable ntp"';
    warn(line, `${line.name}: "prefer" has no meaning here: ${why}`, 'prefer');
  }
}

/** Status and `lock` know a clock by its ID, so a second GPS becomes GPS1. */
function chooseRefIds(clocks: RefclockLine[]): string[] {
  const written = new Set(clocks.map(({ options }) => options.refid));
  const taken = new Set<string>();
  return clocks.map(({ options, driver, line }) => {
    const wanted = String(options.refid ?? driver.refId);
    let refId = wanted;
    for (let n = 1; taken.has(refId) || (refId !== options.refid && written.has(refId)); n++)
      refId = wanted.slice(0, 4 - String(n).length) + String(n);
    if (options.refid && refId !== wanted)
      warn(line, `${line.name}: another clock has the refid "${wanted}", so this one is "${refId}"`, 'refid');
    taken.add(refId);
    return refId;
  });
}

function resolveRefclock(clock: RefclockLine, refId: string): RefclockConfig {
  const { line, options, driver, unit } = clock;
  const chronyLine = { name: 'refclock', args: ['SHM', '0'], options: {}, origin: line.origin };
  return {
    ...resolveChronyRefclocks(new Lookup([chronyLine]))[0]!,
    driver: resolveDriver(clock),
    refId,
    poll: pollsOf(line).minPoll,
    offset: Number(options.time1 ?? 0),
    stratum: Number(options.stratum ?? 0),
    prefer: options.prefer === true,
    noSelect: options.noselect === true,
    ...(options.true && { isTruechimer: true }),
    ntpd: { type: driver.type, name: driver.label, unit },
  };
}

function resolveDriver(clock: RefclockLine): RefclockDriver {
  const { driver, unit, options } = clock;
  const mode = Number(options.mode ?? 0);
  if (driver.name === 'shm') return { name: 'SHM', unit, permissions: unit < 2 || mode & 1 ? 0o600 : 0o666 };
  if (driver.name === 'gpsd') return resolveGpsd(clock, mode);
  const edge = options.flag2 ? 'clear' : 'assert';
  if (driver.name === 'nmea') return resolveNmea(clock, mode, edge);
  return { name: 'PPS', path: String(options.ppspath ?? options.path ?? `/dev/pps${unit}`), edge };
}

function resolveNmea(
  { unit, options, line }: RefclockLine,
  mode: number,
  edge: 'assert' | 'clear',
): RefclockDriver {
  const speed = BAUD_RATES[(mode >> 4) & 7];
  if (mode > 0x7f || speed === undefined)
    warn(
      line,
      `${line.name}: of mode ${mode}, only the four sentences and the six speeds have a meaning here`,
      'mode',
    );
  return {
    name: 'NMEA',
    path: String(options.path ?? `/dev/gps${unit}`),
    baud: Number(options.baud ?? speed ?? BAUD_RATES[0]),
    sentences: SENTENCES.filter((_name, bit) => mode & (1 << bit)),
    sentenceDelay: Number(options.time2 ?? 0),
    pulse: options.flag1 ? { path: String(options.ppspath ?? `/dev/gpspps${unit}`), edge } : undefined,
  };
}

function resolveGpsd({ unit, options }: RefclockLine, mode: number): RefclockDriver {
  const chosen = options.flag2 ? undefined : (['sentences', 'pulses', 'either'] as const)[mode & 3];
  return {
    name: 'GPSD',
    path: String(options.path ?? `/dev/gps${unit % FIRST_PULSE_UNIT}`),
    server: GPSD_SERVER,
    uses: unit >= FIRST_PULSE_UNIT ? 'pulses' : (chosen ?? 'sentences'),
    sentenceDelay: Number(options.time2 ?? 0),
  };
}

/** Orphan mode, or else the local clock driver, whose stratum is one below that of the node. */
export function resolveLocal(
  clocks: RefclockLine[],
  settings: Settings,
): { local: LocalConfig | undefined; localClock: NtpdConfig['localClock'] } {
  const always = { distance: 1, activate: 0, waitSynced: 0 };
  const clock = clocks.find(({ driver, options }) => driver.type === LOCAL_CLOCK && !options.noselect);
  const orphanStratum = settings.number('tos', 'orphan');
  if (orphanStratum < NO_ORPHANS) {
    if (clock)
      warn(clock.line, `${clock.line.name}: the local clock is not used, as "tos orphan" does its work`);
    const waitUnsynced = settings.number('tos', 'orphanwait');
    return {
      local: { ...always, stratum: orphanStratum, orphan: true, waitUnsynced },
      localClock: undefined,
    };
  }
  if (!clock) return { local: undefined, localClock: undefined };
  const stratum = Number(clock.options.stratum ?? LOCAL_STRATUM);
  return {
    local: { ...always, stratum: Math.min(15, stratum + 1), orphan: false, waitUnsynced: 0 },
    localClock: { unit: clock.unit, stratum, refId: String(clock.options.refid ?? clock.driver.refId) },
  };
}
