// The columns of ntpd's records of single happenings, after the date and time.
import type { Stamp } from '../../shared/protocol/exchange.js';
import { type NtpTimestamp, toNtpTimestamp } from '../../shared/protocol/timestamp.js';
import { timeOn } from '../../shared/sample.js';
import { plus, PPM, toIsoString } from '../../shared/time.js';
import type { Reply } from '../../sources/ntp/association.js';
import type { ReplyDisposition } from '../../sources/ntp/exchange-record.js';
import type { NtpSource } from '../../sources/ntp/ntp-source.js';
import { labelOf, type NtpqAssociation } from './associations.js';
import type { NodeEvent } from './event-watch.js';
import { peerFigures } from './figures.js';
import type { NodeView } from './node-view.js';
import { NO_STRATUM } from './peer-variables.js';
import { referenceText } from './variables.js';

export type Columns = (string | number)[];

const PEER_EVENT = 0x80;
const FLASH = { unsynchronised: 0x20, header: 0x40, distance: 0x400, loop: 0x800 };

function hexDigits(value: number, width: number): string {
  return value.toString(16).padStart(width, '0');
}

function ntpSeconds(timestamp: NtpTimestamp): string {
  const nanoseconds = (timestamp * 1_000_000_000n + (1n << 31n)) >> 32n;
  return `${nanoseconds / 1_000_000_000n}.${String(nanoseconds % 1_000_000_000n).padStart(9, '0')}`;
}

export function loopRecord({ loop }: NodeView): Columns {
  const { offset, frequency, jitter, wander, timeConstant = 0 } = loop;
  return [
    offset.toFixed(9),
    (frequency / PPM).toFixed(6),
    jitter.toFixed(9),
    (wander / PPM).toFixed(6),
    timeConstant,
  ];
}

export function peerRecord(
  { timekeeper, associations }: NodeView,
  association: NtpqAssociation,
): Columns | undefined {
  const { subject } = association;
  const figures = subject.kind === 'source' ? peerFigures(timekeeper, subject) : undefined;
  if (!figures) return undefined;
  const seconds = [figures.offset, figures.delay, figures.dispersion, figures.jitter].map((each) =>
    each.toFixed(9),
  );
  return [labelOf(subject), hexDigits(associations.statusOf(association), 4), ...seconds];
}

/** A clock that has no timecode of its own shows the time that it gave. */
export function clockRecord(
  { timekeeper }: NodeView,
  { subject, timecode }: NtpqAssociation,
): Columns | undefined {
  if (subject.kind !== 'source' || subject.line.config.kind !== 'refclock') return undefined;
  const sample = subject.source.estimator.history.at(-1);
  const { leapSeconds } = timekeeper.discipline.steering;
  return sample && [labelOf(subject), timecode ?? toIsoString(plus(sample.time, -leapSeconds))];
}

export function eventRecord({ name, association, status }: NodeEvent): Columns {
  const code = (status & 0xf) | (association ? PEER_EVENT : 0);
  const columns = [
    association ? labelOf(association.subject) : '0.0.0.0',
    hexDigits(status, 4),
    hexDigits(code, 2),
    name,
  ];
  return name === 'mobilize' || name === 'demobilize' ? [...columns, 'assoc', association.id] : columns;
}

/** `since` counts the requests that got no reply, and the datagrams that were none, since the last record. */
export function rawRecord(
  { timekeeper }: NodeView,
  { source, reply, outcome }: { source: NtpSource; reply: Reply; outcome: ReplyDisposition },
  since: { lost: number; dropped: number },
): Columns {
  const { packet, times } = reply;
  const { steering } = timekeeper.discipline;
  const onSystemClock = ({ at }: Stamp): NtpTimestamp =>
    toNtpTimestamp(plus(timeOn(steering.timeModel, at), -steering.leapSeconds - steering.correction()));
  const stamps = [
    onSystemClock(times.sent),
    times.remoteReceived,
    times.remoteSent,
    onSystemClock(times.received),
  ];
  const reference = referenceText(packet.referenceId, packet.stratum);
  return [
    source.address,
    reply.localAddress,
    ...stamps.map(ntpSeconds),
    packet.leap,
    packet.version,
    packet.mode,
    packet.stratum || NO_STRATUM,
    packet.poll,
    packet.precision,
    packet.rootDelay.toFixed(6),
    packet.rootDispersion.toFixed(6),
    reference.includes('.') ? reference : `.${reference}.`,
    since.lost,
    since.dropped,
    flashOf(source, outcome).toString(16),
  ];
}

function flashOf({ lastExchange }: NtpSource, outcome: ReplyDisposition): number {
  if (outcome === 'header') return lastExchange?.tests[1][1] ? FLASH.header : FLASH.unsynchronised;
  if (outcome === 'loop') return FLASH.loop;
  return outcome.startsWith('maxdelay') ? FLASH.distance : 0;
}
