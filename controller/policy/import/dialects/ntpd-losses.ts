import type { NtpLine } from '../../../../agent/shared/config/ntpd/load.js';
import type { ParsedHostConfig } from './reading.js';

const ASSOCIATION =
  'iburst burst minpoll maxpoll prefer noselect true key version bias xleave nts ca mode path ppspath baud';
const CLOCK = 'unit stratum refid time1 time2 flag1 flag2';
const RESTRICTION =
  'mask ignore noserve notrust limited kod ntpport non-ntpport nomodify noquery nomrulist nopeer';

/** The commands that carry over, with the options that do. All else is listed, so a new command cannot get lost. */
const CARRIED = new Map(
  Object.entries({
    server: `${ASSOCIATION} ${CLOCK}`,
    pool: ASSOCIATION,
    peer: `${ASSOCIATION} ${CLOCK}`,
    refclock: `${ASSOCIATION} ${CLOCK}`,
    fudge: `${CLOCK} mode path ppspath baud`,
    restrict: RESTRICTION,
    unrestrict: `${RESTRICTION} flake version mssntp`,
    tos: 'minsane maxdist maxclock orphan orphanwait',
    tinker: 'step stepfwd stepback stepout panic',
    limit: 'average burst',
    discard: 'average',
    nts: 'enable disable cert key ca port',
    broadcastclient: 'novolley',
    manycastclient: 'iburst burst minpoll maxpoll prefer noselect key version ttl',
    enable: 'ntp auth bclient',
    disable: 'ntp auth bclient',
    ...Object.fromEntries(
      'unpeer includefile interface keys trustedkey leapfile leapsmearinterval dscp multicastclient broadcastdelay'
        .split(' ')
        .map((name) => [name, '']),
    ),
  }).map(([name, options]) => [name, new Set(options.split(' '))]),
);

const REASONS: [RegExp, string][] = [
  [/^driftfile$/, 'the node keeps its own, in its state directory'],
  [
    /^(statistics|statsdir|filegen|logfile|pidfile|ntpsigndsocket)$/,
    'a policy may not name files on the node',
  ],
  [
    /^(broadcast|manycastserver)$/,
    'a managed node answers only those who name it, so CLIENTS THAT FOUND IT THIS WAY LOSE IT',
  ],
  [/^(controlkey|setvar|mru)$/, 'a managed node does not answer ntpq'],
];

/** Notes each line of an ntp.conf, and each option, that the policy does not get. */
export function noteLosses(lines: NtpLine[], reading: ParsedHostConfig): void {
  for (const line of lines) {
    const { name, origin, fate, remarks } = line;
    for (const { message } of remarks.filter((each) => !each.message.includes('may query this one')))
      reading.dropped(origin, message);
    if (remarks.some(({ severity }) => severity === 'error') || (name === 'includefile' && fate === 'junk'))
      reading.doubts.push({ origin, message: 'what cannot be read here may have kept clients out' });
    if (fate === 'works') noteWorkingLine(line, reading);
    else if (remarks.length === 0) reading.dropped(origin, `${name}: it has no effect in ntpd either`);
  }
}

function noteWorkingLine({ name, options, origin, remarks }: NtpLine, reading: ParsedHostConfig): void {
  const carried = CARRIED.get(name);
  if (!carried) {
    const reason = REASONS.find(([pattern]) => pattern.test(name))?.[1] ?? 'a policy has no equal for it';
    return reading.dropped(origin, `${name}: ${reason}`);
  }
  const lost = Object.keys(options).filter(
    (option) => !carried.has(option) && !remarks.some(({ word }) => word === option),
  );
  if (lost.length > 0)
    reading.dropped(
      origin,
      `${name}: a policy has no equal for ${lost.map((option) => `"${option}"`).join(', ')}`,
    );
}
