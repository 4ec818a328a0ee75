import { ANY_ADDRESS, familyOf } from '../../shared/endpoint.js';
import { LEAP_UNSYNCHRONISED, MODE_SERVER, type Packet } from '../../shared/protocol/packet.js';
import { timeOn } from '../../shared/sample.js';
import { minus, plus } from '../../shared/time.js';
import type { Source } from '../../sources/model/source.js';
import { NtpSource } from '../../sources/ntp/ntp-source.js';
import { clockNamesOf, modeOf, type NtpqAssociation, type Subject } from './associations.js';
import { peerFigures } from './figures.js';
import type { NodeView } from './node-view.js';
import {
  hex,
  milliseconds,
  quoted,
  referenceText,
  timestamp,
  type Variables,
  wireTimestamp,
  withoutFigures,
} from './variables.js';

type Of<Kind> = Extract<Subject, { kind: Kind }>;

export const NO_STRATUM = 16;
const FILTER_STAGES = 8;
/** Nothing polls the local clock, but ntpq prints no row without a poll. */
const LOCAL_CLOCK_POLL = 6;
const FLASH = { stratum: 0x200, distance: 0x400, loop: 0x800, unreachable: 0x1000 };

/** What ntpd shows of a source that has never answered. ntpq needs `rec` after `reftime`. */
const UNHEARD: Variables = {
  srcadr: '0.0.0.0',
  srchost: undefined,
  srcport: 0,
  dstadr: '0.0.0.0',
  dstport: undefined,
  leap: LEAP_UNSYNCHRONISED,
  stratum: NO_STRATUM,
  refid: 'INIT',
  reftime: timestamp(undefined),
  rec: timestamp(undefined),
  reach: hex(0),
  delay: milliseconds(0),
  offset: milliseconds(0),
  jitter: milliseconds(0),
  dispersion: milliseconds(16),
  keyid: 0,
  ntscookies: -1,
  ...withoutFigures('pmode precision rootdelay rootdisp xmt unreach flash filtdelay filtoffset filtdisp'),
  ...withoutFigures(
    'headway mode ttl bias timer timerec timereach badauth bogusorg oldpkt seldisp selbroken',
  ),
  ...withoutFigures('candidate received sent'),
};

export function peerVariables(view: NodeView, { subject }: NtpqAssociation): Variables {
  const clock = clockNamesOf(subject);
  return {
    ...UNHEARD,
    hmode: modeOf(subject),
    ...(subject.kind === 'local' && localClockVariables(view, subject)),
    ...(subject.kind === 'name' && nameVariables(subject)),
    ...(subject.kind === 'source' && sourceVariables(view, subject)),
    ...(clock && { srcadr: clock.address, srchost: quoted(clock.label), dstadr: '127.0.0.1' }),
  };
}

/** Undefined for all but a reference clock. */
export function clockVariables({ subject, timecode = '' }: NtpqAssociation): Variables | undefined {
  const clock = clockNamesOf(subject);
  if (!clock) return undefined;
  const common = {
    name: quoted(clock.driver),
    timecode: quoted(timecode),
    ...withoutFigures('type poll noreply badformat baddata fudgetime1 fudgetime2 stratum refid flags device'),
  };
  if (subject.kind === 'local')
    return { ...common, stratum: subject.clock.stratum, refid: nameText(subject.clock.refId) };
  if (subject.kind === 'name' || subject.line.config.kind !== 'refclock') return common;
  const { driver, offset, stratum, refId } = subject.line.config;
  const { sent, received, accepted } = subject.source.packets;
  return {
    ...common,
    poll: sent,
    noreply: sent - received,
    baddata: received - accepted,
    fudgetime1: milliseconds(offset, 3),
    fudgetime2: 'sentenceDelay' in driver ? milliseconds(driver.sentenceDelay, 3) : undefined,
    stratum,
    refid: nameText(refId),
    device: quoted('path' in driver ? driver.path : clock.label),
  };
}

export function nameText(refId: string): string {
  return referenceText(Buffer.concat([Buffer.from(refId)], 4).readUInt32BE(), 0);
}

/** ntpq fails on a negative one. */
function polls(host: number, peer: number = host): Variables {
  return { hpoll: Math.max(host, 0), ppoll: Math.max(peer, 0) };
}

function localClockVariables(view: NodeView, { clock }: Of<'local'>): Variables {
  const now = timestamp(view.now());
  return {
    ...polls(LOCAL_CLOCK_POLL),
    leap: 0,
    pmode: MODE_SERVER,
    stratum: clock.stratum,
    refid: nameText(clock.refId),
    reftime: now,
    rec: now,
    reach: hex(0xff),
    dispersion: milliseconds(0),
  };
}

function nameVariables({ line: { config, facts, group } }: Of<'name'>): Variables {
  const kind = config.kind === 'pool' ? 'POOL' : 'DNS';
  return {
    ...polls(facts.minPoll),
    srchost: quoted(facts.name),
    refid: group.foundBy ? 'ACST' : kind,
  };
}

function sourceVariables(view: NodeView, subject: Of<'source'>): Variables {
  const { source } = subject;
  const { config } = subject.line;
  const header = (source instanceof NtpSource && source.lastExchange?.packet) || source.header;
  return {
    ...polls(source.polling.poll),
    reach: hex(source.reach.register),
    unreach: source.reach.missed,
    flash: hex(flashOf(view, source)),
    sent: source.packets.sent,
    received: source.packets.received,
    ...(header && {
      leap: header.leap,
      stratum: header.stratum || NO_STRATUM,
      refid: referenceText(header.referenceId, header.stratum),
      rootdelay: milliseconds(header.rootDelay, 3),
      rootdisp: milliseconds(header.rootDispersion, 3),
    }),
    ...measuredVariables(view, subject),
    ...(config.kind === 'refclock' && { stratum: config.stratum, refid: nameText(config.refId) }),
    ...(source instanceof NtpSource && networkVariables(source)),
  };
}

function measuredVariables(view: NodeView, subject: Of<'source'>): Variables {
  const figures = peerFigures(view.timekeeper, subject);
  if (!figures) return {};
  const { steering } = view.timekeeper.discipline;
  const samples = subject.source.estimator.history.slice(-FILTER_STAGES).toReversed();
  const offsets = samples.map(
    ({ at, time }) => minus(time, timeOn(steering.timeModel, at)) + steering.correction(),
  );
  // ntpq compares it with the system clock.
  const received = timestamp(plus(view.platform.clock.now(), -figures.age));
  return {
    reftime: received,
    rec: received,
    delay: milliseconds(figures.delay),
    offset: milliseconds(figures.offset),
    jitter: milliseconds(figures.jitter),
    dispersion: milliseconds(figures.dispersion),
    filtdelay: samples.map(({ delay }) => ` ${milliseconds(delay, 2)}`).join(''),
    filtoffset: offsets.map((offset) => ` ${milliseconds(offset, 2)}`).join(''),
  };
}

function networkVariables(source: NtpSource): Variables {
  const { config, endpoint, lastExchange } = source;
  const isNamed = config.kind !== 'pool' && !source.foundBy && config.host !== endpoint.address;
  const authentication = source.authenticator?.status();
  return {
    srcadr: endpoint.address,
    srchost: isNamed ? quoted(config.host) : undefined,
    srcport: endpoint.port,
    dstadr: source.localAddress ?? ANY_ADDRESS[familyOf(endpoint.address)],
    keyid: config.authentication?.mode === 'key' ? config.authentication.keyId : 0,
    ntscookies: authentication?.mode === 'nts' ? authentication.cookies : -1,
    badauth: authentication?.rejected,
    ...(lastExchange && packetVariables(source, lastExchange.packet)),
  };
}

function packetVariables({ polling }: NtpSource, packet: Packet): Variables {
  return {
    // A server only echoes the poll of an earlier request.
    ...(packet.mode !== MODE_SERVER && polls(polling.poll, packet.poll)),
    pmode: packet.mode,
    precision: packet.precision,
    reftime: wireTimestamp(packet.referenceTime),
    xmt: wireTimestamp(packet.transmitTime),
  };
}

function flashOf({ timekeeper }: NodeView, source: Source): number {
  const state = timekeeper.selection.statuses.get(source)?.state;
  const isLoop = source instanceof NtpSource && source.lastExchange?.tests[2][3] === false;
  const fault = isLoop ? FLASH.loop : FLASH.stratum;
  return (
    (source.reach.register === 0 || state === 'noselect' ? FLASH.unreachable : 0) |
    (state === 'distant' || state === 'jittery' ? FLASH.distance : 0) |
    (source.fault === undefined ? 0 : fault)
  );
}
