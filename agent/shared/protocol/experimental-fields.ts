// chrony's extension fields F323 and F324. Each is known by its type, its length and a magic number.
import type { Seconds } from '../time.js';
import type { ExtensionField, Packet } from './packet.js';
import type { PtpForm } from './ptp.js';
import { type NtpTimestamp, secondsBetween } from './timestamp.js';

export type FieldName = 'F323' | 'F324';

const FIELDS: Record<FieldName, { type: number; magic: number }> = {
  F323: { type: 0xf323, magic: 0xf5bedd9a },
  F324: { type: 0xf324, magic: 0x07ac2ceb },
};
/** The Network Correction field, which replaces F324 and has no magic number. */
const NETWORK_CORRECTION = 0x010a;
const BODY_LENGTH = 24;
const FINE_UNIT = 2 ** 28;
const HEADER_RESOLUTION: Seconds = 2 ** -16;

function toFine(duration: Seconds): number {
  return Math.min(Math.ceil(duration * FINE_UNIT), 0xffffffff);
}

/** The field as it goes with `packet`. A request has no root delay or dispersion, and so all zeros. */
export function createField(name: FieldName, packet: Packet, form?: PtpForm): ExtensionField {
  if (name === 'F324' && form === 'final')
    return { type: NETWORK_CORRECTION, body: Buffer.alloc(BODY_LENGTH) };
  const { type, magic } = FIELDS[name];
  const body = Buffer.alloc(BODY_LENGTH);
  body.writeUInt32BE(magic);
  if (name === 'F323') {
    body.writeUInt32BE(toFine(packet.rootDelay), 4);
    body.writeUInt32BE(toFine(packet.rootDispersion), 8);
  }
  return { type, body };
}

function findField(name: FieldName, { extensions }: Packet): Buffer | undefined {
  const { type, magic } = FIELDS[name];
  return extensions
    .filter((field) => field.type === type && field.body.length === BODY_LENGTH)
    .map(({ body }) => Buffer.from(body))
    .find((body) => body.readUInt32BE() === magic);
}

/** The packet with F323's finer root delay and dispersion. A server that merely echoes our zeros gains nothing. */
export function withFineRoot(packet: Packet): Packet {
  const body = findField('F323', packet);
  if (!body) return packet;
  const refine = (coarse: Seconds, offset: number): Seconds =>
    Math.max(body.readUInt32BE(offset) / FINE_UNIT, coarse - HEADER_RESOLUTION);
  return {
    ...packet,
    rootDelay: refine(packet.rootDelay, 4),
    rootDispersion: refine(packet.rootDispersion, 8),
  };
}

/** How far the receive timestamp is from its twin on a scale with no offset corrections. */
function correctionsOf(packet: Packet): { epoch: number; sum: NtpTimestamp } | undefined {
  const body = findField('F323', packet);
  const monotonic = body?.readBigUInt64BE(12);
  return body && monotonic
    ? { epoch: body.readUInt32BE(20), sum: packet.receiveTime - monotonic }
    : undefined;
}

/** From F323: by how much the server has corrected its time between two replies. 0 if it does not say. */
export function correctionBetween(earlier: Packet, later: Packet): Seconds {
  const [before, after] = [correctionsOf(earlier), correctionsOf(later)];
  return before && before.epoch === after?.epoch ? secondsBetween(before.sum, after.sum) : 0;
}

/** From 010A or F324: for how long the switches on the way held the request. */
export function requestResidenceOf(packet: Packet): Seconds {
  const assigned = packet.extensions.find(
    ({ type, body }) => type === NETWORK_CORRECTION && body.length === BODY_LENGTH,
  );
  const correction = assigned
    ? Buffer.from(assigned.body).readBigInt64BE()
    : findField('F324', packet)?.readBigInt64BE(4);
  return Number(correction ?? 0n) / 2 ** 32;
}
