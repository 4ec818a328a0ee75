import { type Lookup, option, unlessZero } from './lookup.js';
import type { ParsedDirective } from './model/directive.js';
import type {
  HardwareTimestampingConfig,
  RefclockConfig,
  RefclockDriver,
  RtcConfig,
} from './model/model-hardware.js';
import { resolveSelection } from './resolve-sources.js';
import { CLOCK_LINES, GPSD_SERVER, SENTENCES, splitDriverParameter } from './table/refclock-drivers.js';

export function resolveRefclocks(lookup: Lookup): RefclockConfig[] {
  return lookup.all(...CLOCK_LINES).map((line, index) => {
    const { options } = line;
    const driver = line.name === 'refclock' ? resolveDriver(line) : resolveReceiver(line);
    const number = String(index);
    return {
      ...resolveSelection(line, lookup),
      kind: 'refclock',
      driver,
      refId: String(options.refid ?? driver.name.slice(0, 4 - number.length) + number),
      poll: option(line, 'poll'),
      driverPoll: Math.min(option(line, 'dpoll'), option(line, 'poll')),
      lock: options.lock === undefined ? undefined : String(options.lock),
      maxLockAge: option(line, 'maxlockage'),
      pulseRate: option(line, 'rate'),
      pulseWidth: unlessZero(option(line, 'width')),
      pps: options.pps === true,
      offset: option(line, 'offset'),
      delay: option(line, 'delay'),
      stratum: option(line, 'stratum'),
      precision: unlessZero(option(line, 'precision')),
      maxDispersion: unlessZero(option(line, 'maxdispersion')),
      filter: option(line, 'filter'),
      tai: options.tai === true,
      local: options.local === true,
    };
  });
}

function resolveDriver({ args }: ParsedDirective): RefclockDriver {
  const name = args[0] as 'SOCK' | 'SHM' | 'PPS' | 'PHC' | 'RTC';
  const { parameter: path, options } = splitDriverParameter(String(args[1]));
  const edge = options.has('clear') ? 'clear' : 'assert';
  if (name === 'SOCK') return { name, path };
  if (name === 'PPS') return { name, path, edge };
  if (name === 'RTC') return { name, path, utc: options.has('utc') };
  if (name === 'SHM')
    return { name, unit: Number(path), permissions: parseInt(options.get('perm') ?? '600', 8) };
  const [pin, channel] = [Number(options.get('pin') ?? 0), Number(options.get('channel') ?? 0)];
  const external = options.has('extpps') ? ({ pin, channel, edge } as const) : undefined;
  return { name, path, crossTimestamps: !options.has('nocrossts'), external };
}

function resolveReceiver(line: ParsedDirective): RefclockDriver {
  const { name, args, options } = line;
  const receiver = { path: String(args[0]), sentenceDelay: option(line, 'sentencedelay') };
  if (name === 'gpsd') {
    const uses = (['pulses', 'either'] as const).find((each) => each === options.uses) ?? 'sentences';
    return { name: 'GPSD', ...receiver, server: GPSD_SERVER, uses };
  }
  const edge = options.clear ? 'clear' : 'assert';
  return {
    name: 'NMEA',
    ...receiver,
    baud: option(line, 'baud'),
    sentences: SENTENCES.filter((sentence) => [options.sentence].flat().includes(sentence)),
    pulse: options.pulse === undefined ? undefined : { path: String(options.pulse), edge },
  };
}

export function resolveHardwareTimestamping(lookup: Lookup): HardwareTimestampingConfig[] {
  return lookup.all('hwtimestamp').map((line) => {
    const minPoll = option(line, 'minpoll');
    return {
      interface: String(line.args[0]),
      minPoll,
      maxPoll: Math.max(minPoll, option(line, 'maxpoll', minPoll + 1)),
      minSamples: option(line, 'minsamples'),
      maxSamples: option(line, 'maxsamples'),
      precision: option(line, 'precision'),
      transmitCompensation: option(line, 'txcomp'),
      receiveCompensation: option(line, 'rxcomp'),
      crossTimestamps: line.options.nocrossts !== true,
      receiveFilter: line.options.rxfilter as HardwareTimestampingConfig['receiveFilter'],
    };
  });
}

export function resolveRtc(lookup: Lookup): RtcConfig {
  return {
    device: String(lookup.text('rtcdevice')),
    file: lookup.text('rtcfile'),
    autoTrim: lookup.last('rtcautotrim', ({ args }) => unlessZero(Number(args[0]))),
    onUtc: lookup.has('rtconutc'),
    hwclockFile: String(lookup.text('hwclockfile')),
  };
}
