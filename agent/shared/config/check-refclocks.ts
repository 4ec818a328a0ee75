import type { Lookup } from './lookup.js';
import { type Diagnostic, quote } from './model/diagnostic.js';
import type { ParsedDirective } from './model/directive.js';
import { type ConfigFinding, findingsOn, placeOf } from './model/findings.js';
import type { Config } from './model/model.js';
import type { RefclockConfig } from './model/model-hardware.js';
import { CLOCK_LINES, splitDriverParameter } from './table/refclock-drivers.js';

/** True for a clock that marks seconds and never says which. */
function givesOnlyPulses({ driver, pps, local }: RefclockConfig): boolean {
  return pps || local || driver.name === 'PPS' || (driver.name === 'PHC' && driver.external !== undefined);
}

/** Finds reference clocks that contradict each other or the file, or that lack what they need. */
export function checkRefclocks(config: Config, lookup: Lookup): Diagnostic[] {
  const lines = lookup.all(...CLOCK_LINES);
  return config.refclocks.flatMap((clock, index) =>
    findingsOn(clock, [
      ...repetitions(clock, config.refclocks.slice(0, index)),
      ...needs(clock, config),
      ...completion(clock, config),
      ...pulseShape(clock),
      ...idleOptions(clock, lines[index]!),
    ]).map((found) => ({ ...found, message: `${lines[index]!.name}: ${found.message}` })),
  );
}

/** A socket has one owner, and reading a segment or a serial port uses its sample up. */
function feedOf({ driver }: RefclockConfig): string | undefined {
  if (driver.name === 'SHM') return `SHM ${driver.unit}`;
  return driver.name === 'SOCK' || driver.name === 'NMEA' ? `${driver.name} ${driver.path}` : undefined;
}

function repetitions(clock: RefclockConfig, earlier: RefclockConfig[]): ConfigFinding[] {
  const place = (other?: RefclockConfig): string => (other ? placeOf(other.origin, clock.origin) : '');
  const feed = feedOf(clock);
  const namesake = place(earlier.find(({ refId }) => refId === clock.refId));
  const rival = place(earlier.find((other) => feed !== undefined && feedOf(other) === feed));
  const standard = place(earlier.find(({ local }) => local && clock.local));
  return [
    [
      namesake !== '',
      'refid',
      `${namesake} has the reference ID ${quote(clock.refId)} too; give each its own "refid"`,
      'error',
    ],
    [rival !== '', 'refclock', `${rival} reads the same samples, and only one of the two gets each`],
    [standard !== '', 'local', `${standard} has "local" too, and only one clock can steady the system's`],
  ];
}

function needs(clock: RefclockConfig, { leap, rtc, rtcSync }: Config): ConfigFinding[] {
  const rtcUser = rtcSync ? 'rtcsync' : 'rtcfile';
  return [
    [
      clock.tai && (leap.list ?? leap.timezone) === undefined,
      'tai',
      '"tai" needs "leapseclist" or "leapsectz", which tell how far TAI is from UTC',
      'error',
    ],
    [
      clock.driver.name === 'RTC' && (rtcSync || rtc.file !== undefined),
      'refclock',
      `the RTC cannot be a source and be kept by "${rtcUser}" too`,
      'error',
    ],
  ];
}

/** Whether anything can say which second a pulse marks. */
function completion(
  clock: RefclockConfig,
  { refclocks, sources, discovery, local, manual }: Config,
): ConfigFinding[] {
  if (clock.lock !== undefined) {
    const partner = refclocks.find(({ refId }) => refId === clock.lock);
    const lock = `"lock" names ${quote(clock.lock)}`;
    return [
      [partner === undefined, 'lock', `${lock}, but no reference clock has that "refid"`],
      [partner === clock, 'lock', `${lock}, which is this clock itself`],
      [
        partner !== undefined &&
          partner !== clock &&
          givesOnlyPulses(partner) &&
          partner.lock === clock.refId,
        'lock',
        `${lock}, which is locked to this clock in turn`,
      ],
    ];
  }
  const tellers = [
    ...sources,
    ...discovery.map(({ source }) => source),
    ...refclocks.filter((each) => !givesOnlyPulses(each) || each.lock !== undefined),
  ];
  const isCompleted = local !== undefined || manual || tellers.some(({ noSelect }) => !noSelect);
  return [
    [
      givesOnlyPulses(clock) && !clock.local && !isCompleted,
      'refclock',
      'its pulses can never be used, as nothing says which second they mark; add a source, "lock" or the "local" directive',
    ],
  ];
}

function pulseShape(clock: RefclockConfig): ConfigFinding[] {
  const { pulseRate, pulseWidth = 0, offset, lock } = clock;
  const period = `the ${1 / pulseRate} s between two pulses`;
  const isPulse = givesOnlyPulses(clock);
  return [
    [pulseWidth * pulseRate >= 1, 'width', `"width" ${pulseWidth} is not less than ${period}`, 'error'],
    [
      isPulse && lock === undefined && Math.abs(offset) * pulseRate >= 1,
      'offset',
      `of "offset" ${offset}, only what is left over from ${period} has an effect`,
    ],
    [
      isPulse && clock.tai && lock === undefined,
      'tai',
      '"tai" has no effect on pulses, which tell no whole seconds',
    ],
  ];
}

function idleOptions(clock: RefclockConfig, { args, options }: ParsedDirective): ConfigFinding[] {
  const { driver } = clock;
  // Each message on a socket says by itself whether it is a pulse.
  const mayPulse = givesOnlyPulses(clock) || driver.name === 'SOCK';
  const driverOptions = splitDriverParameter(String(args[1])).options;
  return [
    ...['lock', 'rate', 'width'].map((name): ConfigFinding => [
      !mayPulse && name in options,
      name,
      `"${name}" has no effect on a clock that gives no pulses; is "pps" missing?`,
    ]),
    ...['pin', 'channel', 'clear'].map((name): ConfigFinding => [
      driver.name === 'PHC' && !driver.external && driverOptions.has(name),
      name,
      `"${name}" has no effect without "extpps"`,
    ]),
    ['clear' in options && !('pulse' in options), 'clear', '"clear" has no effect without "pulse"'],
    [
      'maxlockage' in options && clock.lock === undefined,
      'maxlockage',
      '"maxlockage" has no effect without "lock"',
    ],
    [
      'dpoll' in options && Number(options.dpoll) > clock.poll,
      'dpoll',
      `"dpoll" is above poll ${clock.poll}, which is used instead`,
    ],
  ];
}
