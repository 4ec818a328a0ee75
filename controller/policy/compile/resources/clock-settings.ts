import type { Directive, Value } from '../../../../agent/shared/config/model/directive.js';
import { durationSeconds } from '../../../../crds/duration.js';
import { PTP_PORT, STEP_DEFAULTS, type TimeSource } from '../../../../crds/time-source.js';
import { canonicalHost, CLOCK_FIELDS, TIMESTAMPING_FIELDS } from '../../model/fields.js';
import { directive, fieldSettings, setting, type Setting, withOptions } from '../../model/line.js';
import { type Field, within } from '../../model/report.js';

type Spec = TimeSource['spec'];

export function stepDirective(step: NonNullable<Spec['step']>): Directive | undefined {
  const { when, threshold, updates } = { ...STEP_DEFAULTS, ...step };
  if (when === 'Never') return undefined;
  return directive('makestep', durationSeconds(threshold), when === 'Always' ? -1 : updates);
}

/** What a TimeSource says besides its sources. */
export function clockSettings(spec: Spec, at: Field): Setting[] {
  return [...fieldSettings(spec, CLOCK_FIELDS, at), ...stepSettings(spec, at), ...hardwareSettings(spec, at)];
}

/** A `step` without `wait` claims that too, so that a node never gets halves of two. */
function stepSettings({ step, bootStep }: Spec, at: Field): Setting[] {
  const settings: Setting[] = [];
  if (step) {
    const wait = step.wait && durationSeconds(step.wait);
    const from = within(at, 'step');
    settings.push(
      { key: 'makestep', directive: stepDirective(step), from },
      { key: 'stepout', directive: wait ? directive('stepout', wait) : undefined, from },
    );
  }
  if (bootStep) {
    const line = directive(
      'initstepslew',
      durationSeconds(bootStep.threshold),
      ...bootStep.servers.map(canonicalHost),
    );
    settings.push(setting({ directive: line, from: within(at, 'bootStep') }));
  }
  return settings;
}

/** The file's name in a node's state directory. A group's setting has just this, and each node's config the path. */
export const RTC_FILE = 'rtc';

/** What a TimeSource says of the real-time clock and the network cards. */
export function hardwareSettings(spec: Spec, at: Field): Setting[] {
  const { rtcSync, rtc, ntpOverPtp, hardwareTimestamping = [] } = spec;
  const valued = (name: string, value: Value | undefined, ...path: string[]): Setting[] =>
    value === undefined ? [] : [{ key: name, directive: directive(name, value), from: within(at, ...path) }];
  const switched = (name: string, isOn: boolean | undefined, ...path: string[]): Setting[] =>
    isOn === undefined
      ? []
      : [{ key: name, directive: isOn ? directive(name) : undefined, from: within(at, ...path) }];
  return [
    ...switched('rtcsync', rtcSync, 'rtcSync'),
    ...(rtc
      ? [
          ...valued('rtcfile', RTC_FILE, 'rtc'),
          ...valued('rtcdevice', rtc.device, 'rtc', 'device'),
          ...valued('rtcautotrim', rtc.autoTrim && durationSeconds(rtc.autoTrim), 'rtc', 'autoTrim'),
          ...switched('rtconutc', rtc.utc, 'rtc', 'utc'),
        ]
      : []),

    ...valued('ptpport', ntpOverPtp && (ntpOverPtp.port ?? PTP_PORT), 'ntpOverPtp'),
    ...valued('ptpdomain', ntpOverPtp?.domain, 'ntpOverPtp', 'domain'),
    ...hardwareTimestamping.flatMap((card, index) => {
      const bare = {
        directive: directive('hwtimestamp', card.interface),
        from: within(at, 'hardwareTimestamping', index),
      };
      return [{ key: `hwtimestamp ${card.interface}`, ...withOptions(bare, card, TIMESTAMPING_FIELDS) }];
    }),
  ];
}
