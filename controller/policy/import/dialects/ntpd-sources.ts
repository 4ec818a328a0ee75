import { quote } from '../../../../agent/shared/config/model/diagnostic.js';
import type { Directive } from '../../../../agent/shared/config/model/directive.js';
import type { Config, DiscoveryConfig, SourceConfig } from '../../../../agent/shared/config/model/model.js';
import type { RefclockConfig } from '../../../../agent/shared/config/model/model-hardware.js';
import type { RestrictFlag, Restriction } from '../../../../agent/shared/config/model/model-ntpd.js';
import type { NtpConfig } from '../../../../agent/shared/config/ntpd/load.js';
import { NTP_PORT } from '../../../../crds/time-server.js';
import { type AccessVerdict, listsOf } from './access.js';
import type { ParsedHostConfig } from './reading.js';

const DEFAULT_POLLS = { min: 6, max: 10 };
const DEFAULT_DELAY = 1e-9;
const PULSES = /^\/dev\/(gps)?pps[\w-]*$/;

export function addNtpdSources({ sources, refclocks }: Config, reading: ParsedHostConfig): void {
  for (const source of sources) reading.add(source.origin, source.kind, [source.host], optionsOf(source));
  for (const clock of refclocks) addRefclock(clock, reading);
  for (const { isTruechimer, origin } of [...sources, ...refclocks]) {
    if (isTruechimer)
      reading.changed(origin, '"true" becomes "trust", which also outvotes the other sources');
  }
}

function unless<T>(value: T, usual: T): T | undefined {
  return value === usual ? undefined : value;
}

/** As chrony.conf says them. */
export function optionsOf(source: SourceConfig): Directive['options'] {
  const { authentication: how } = source;
  return {
    port: unless(source.port, NTP_PORT),
    maxsources: source.kind === 'pool' && source.maxSources,
    iburst: source.iburst,
    burst: source.burst,
    minpoll: unless(source.minPoll, DEFAULT_POLLS.min),
    maxpoll: unless(source.maxPoll, DEFAULT_POLLS.max),
    prefer: source.prefer,
    noselect: source.noSelect,
    trust: source.isTruechimer,
    offset: source.offset,
    version: source.version,
    xleave: source.interleaved,
    ...(source.family && { [`ipv${source.family}`]: true }),
    ...(how?.mode === 'key' && { key: how.keyId }),
    ...(how?.mode === 'nts' && { nts: true, ntsport: how.port, certset: how.certSet }),
  };
}

function addRefclock(clock: RefclockConfig, reading: ParsedHostConfig): void {
  const { driver, origin } = clock;
  const add = (name: string, args: string[], own: Directive['options'] = {}): void =>
    reading.add(origin, name, args, {
      ...own,
      refid: clock.refId,
      lock: clock.lock,
      poll: clock.poll,
      stratum: unless(clock.stratum, 0),
      offset: clock.offset,
      delay: unless(clock.delay, DEFAULT_DELAY),
      prefer: clock.prefer,
      noselect: clock.noSelect,
      trust: clock.isTruechimer,
    });
  const device = (path: string, allowed: RegExp, stem: string): string => {
    if (allowed.test(path)) return path;
    const usual = `${stem}${clock.ntpd?.unit ?? 0}`;
    reading.changed(
      origin,
      `a policy may not name ${quote(path)}; make ${usual} that device, or a link to it`,
    );
    return usual;
  };
  if (driver.name === 'SHM') {
    const permissions = driver.permissions === 0o600 ? '' : `:perm=${driver.permissions.toString(8)}`;
    add('refclock', ['SHM', `${driver.unit}${permissions}`]);
  } else if (driver.name === 'PPS') {
    add('refclock', [
      'PPS',
      device(driver.path, PULSES, '/dev/pps') + (driver.edge === 'clear' ? ':clear' : ''),
    ]);
  } else if (driver.name === 'GPSD') {
    const options = { uses: unless(driver.uses, 'sentences'), sentencedelay: driver.sentenceDelay };
    add('gpsd', [device(driver.path, /^\/dev\/(gps|tty)[\w-]*$/, '/dev/gps')], options);
  } else if (driver.name === 'NMEA') {
    const { baud, sentences, sentenceDelay, pulse } = driver;
    add('nmea', [device(driver.path, /^\/dev\/gps[\w-]*$/, '/dev/gps')], {
      baud,
      sentence: sentences.length > 0 && sentences,
      sentencedelay: sentenceDelay,
      pulse: pulse && device(pulse.path, PULSES, '/dev/gpspps'),
      clear: pulse?.edge === 'clear',
    });
    reading.changed(origin, 'the unit of a managed node opens no serial port without a DeviceAllow drop-in');
  } else {
    reading.dropped(origin, `a policy has no equal for the ${driver.name} driver`);
  }
}

/** Turns each place where servers are found into a `discover` line. A listener's has no key: any trusted one will do. */
export function addNtpdDiscovery({ discovery, ntpd }: NtpConfig, reading: ParsedHostConfig): void {
  for (const line of discovery) {
    const { mode, source, needsKey } = line;
    const unsigned = !needsKey && !source.authentication;
    const senders = sendersOf(ntpd.restrictions, unsigned);
    if (typeof senders === 'string') reading.dropped(source.origin, `${mode}: ${senders}`);
    else if (mode === 'manycast' && needsKey && !source.authentication)
      reading.dropped(source.origin, 'manycast: without a key, ntpd believed no server either');
    else reading.add(source.origin, 'discover', [mode], { ...ownOptions(line), unsigned, ...senders });
  }
}

function ownOptions({
  mode,
  source,
  measuresDelay,
  broadcastDelay,
  maxTtl,
}: DiscoveryConfig): Directive['options'] {
  const group = mode !== 'broadcast' && source.host;
  if (mode !== 'manycast') return { group, delay: !measuresDelay && broadcastDelay };
  const { iburst, burst, minpoll, maxpoll, prefer, noselect, version, key } = optionsOf(source);
  return { group, ttl: Math.max(maxTtl, 1), iburst, burst, minpoll, maxpoll, prefer, noselect, version, key };
}

/** The options that hear the servers which the restrict list lets in, or why there are none. */
function sendersOf(restrictions: Restriction[], unsigned: boolean): Directive['options'] | string {
  const barring: RestrictFlag[] = unsigned
    ? ['ignore', 'noserve', 'notrust', 'nopeer']
    : ['ignore', 'noserve'];
  const verdicts = new Map<string, AccessVerdict>();
  // Servers send from the NTP port, so an entry for that port has the last word.
  for (const { target, flags } of restrictions.toSorted(
    (a, b) => Number(a.isPortSpecific) - Number(b.isPortSpecific),
  )) {
    const allows = !flags.some((flag) => barring.includes(flag));
    if (target.kind === 'subnet')
      verdicts.set(JSON.stringify([target.address, target.prefixLength]), { subnet: target, allows });
    else if (!allows) return `a policy cannot shut out the name ${quote(target.name)}, only addresses`;
  }
  const { allow, deny } = listsOf([...verdicts.values()]);
  if (allow.length === 0) return 'the restrict list lets no server in';
  const isAnywhere = allow.join() === '0.0.0.0/0,::/0';
  return { allow: !isAnywhere && allow, deny: deny.length > 0 && deny };
}
