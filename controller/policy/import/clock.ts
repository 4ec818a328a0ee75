import type { Config } from '../../../agent/shared/config/model/model.js';
import { CLOCK_FIELDS, duration, readFields, rowsOf, TIMESTAMPING_FIELDS } from '../model/fields.js';
import type { ParsedHostConfig } from './dialects/reading.js';
import type { Draft } from './draft.js';

const LONGEST_DISTANCE = 86_400;
const LARGEST_OFFSET = 365 * 86_400;
const LONGEST_WAIT = 86_400;
const MOST_UPDATES = 1_000_000;

const RTC_SETTINGS = ['rtcdevice', 'rtcautotrim', 'rtconutc'];

/** The directives that `addClock` answers for. */
export const CLOCK_DIRECTIVES = [
  ...rowsOf(CLOCK_FIELDS).map(({ word }) => word),
  ...RTC_SETTINGS,
  ...'makestep stepout initstepslew rtcsync rtcfile hwtimestamp ptpport ptpdomain'.split(' '),
];

/** Fills the TimeSource's fields besides its sources, and turns off the defaults that the config lacks. */
export function addClock(draft: Draft, config: Config): void {
  const { reading } = draft;
  addStep(draft, config);
  addBootStep(draft, config);
  for (const { field, word, codec } of rowsOf(CLOCK_FIELDS)) {
    const line = reading.last(word);
    if (line)
      draft.set(
        'TimeSource',
        field,
        codec.read(line.args.length === 1 ? line.args[0]! : line.args),
        line.origin,
      );
  }
  const distance = reading.last('maxdistance');
  if (distance && config.maxDistance > LONGEST_DISTANCE) {
    draft.set('TimeSource', 'maxDistance', duration(LONGEST_DISTANCE), distance.origin);
    reading.changed(distance.origin, 'maxDistance is at most 24h');
  }
  const [change, ptp] = ['maxchange', 'ptpport'].map((name) => reading.last(name));
  if (change && Number(change.args[2]) >= 0)
    reading.changed(change.origin, 'a managed node refuses a larger correction, and does not exit');
  if (ptp) draft.set('TimeSource', 'ntpOverPtp', config.ptp, ptp.origin);
  for (const { origin } of config.ptp ? [] : reading.all('ptpdomain'))
    reading.dropped(origin, 'ptpdomain: there is no ptpport');
  for (const { args, options, origin } of reading.all('hwtimestamp'))
    draft.append(
      'hardwareTimestamping',
      { interface: args[0], ...readFields(options, TIMESTAMPING_FIELDS) },
      origin,
    );
  addRtc(draft, config);
}

function addStep(draft: Draft, { makeStep }: Config): void {
  const { reading } = draft;
  const { threshold = Infinity, limit = 0, stepOut } = makeStep ?? {};
  const origin = reading.last('makestep')?.origin ?? reading.wholeFile;
  const wait = waitOf(reading, stepOut);
  if (limit === 0 || threshold > LARGEST_OFFSET) {
    if (limit !== 0) reading.changed(origin, 'a step threshold of over a year becomes Never');
    return draft.set('TimeSource', 'step', { when: 'Never' }, origin);
  }
  if (limit > MOST_UPDATES) reading.changed(origin, `step.updates is at most ${MOST_UPDATES}`);
  const when = limit < 0 ? { when: 'Always' } : { when: 'AtStart', updates: Math.min(limit, MOST_UPDATES) };
  draft.set('TimeSource', 'step', { ...when, threshold: duration(threshold), ...wait }, origin);
}

function waitOf(reading: ParsedHostConfig, stepOut: number | undefined): { wait?: string } {
  const line = reading.last('stepout');
  if (!line || line.args[0] === 0) return {};
  if (stepOut === undefined) {
    reading.dropped(line.origin, 'stepout: it has no effect here either');
    return {};
  }
  if (stepOut > LONGEST_WAIT) reading.changed(line.origin, 'step.wait is at most 24h');
  return { wait: duration(Math.min(stepOut, LONGEST_WAIT)) };
}

function addBootStep(draft: Draft, { initStepSlew }: Config): void {
  const line = draft.reading.last('initstepslew');
  if (!line || !initStepSlew) return;
  const servers = initStepSlew.sources.map(({ host }) => host);
  if (servers.length === 0) return draft.reading.dropped(line.origin, 'initstepslew: it names no server');
  draft.set('TimeSource', 'bootStep', { servers, threshold: duration(initStepSlew.threshold) }, line.origin);
}

function addRtc(draft: Draft, { rtc, rtcSync }: Config): void {
  const { reading } = draft;
  const file = reading.last('rtcfile');
  if (!file || rtcSync) {
    if (!rtcSync) draft.set('TimeSource', 'rtcSync', false, reading.wholeFile);
    for (const { name, origin } of reading.all('rtcfile', ...RTC_SETTINGS))
      reading.dropped(origin, `${name}: it has an effect only with rtcfile in place of rtcsync`);
    return;
  }
  const autoTrim = rtc.autoTrim === undefined ? undefined : duration(rtc.autoTrim);
  draft.set('TimeSource', 'rtc', { device: rtc.device, utc: rtc.onUtc, autoTrim }, file.origin);
  reading.changed(file.origin, 'rtcfile: the node keeps its own, in its state directory');
}
