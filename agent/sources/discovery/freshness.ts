import type { PacketTimestamp, Stamp } from '../../shared/protocol/exchange.js';
import type { Packet } from '../../shared/protocol/packet.js';
import { fromNtpTimestamp } from '../../shared/protocol/timestamp.js';
import { CONFIDENCE, type RawInstant, type TimeModel, timeOn } from '../../shared/sample.js';
import { type Instant, minus, plus, PPM, type Rate, type Seconds } from '../../shared/time.js';
import type { NtpContext } from '../ntp/ntp-context.js';

/** RFC 5905's frequency tolerance. */
const TOLERANCE: Rate = 15 * PPM;
/** What a busy sender and a busy network may add to a trip. */
export const TRIP_MARGIN: Seconds = 0.002;
/** A packet that seems to have waited here for longer was stamped before a step. */
const LONGEST_QUEUEING: Seconds = 0.1;

export interface Broadcast {
  packet: Packet;
  received: Stamp;
  /** When it left, on the time model's scale. Undefined while a leap second makes that unsure. */
  sent: Instant | undefined;
}

/** Undefined if the time of its arrival is not known. */
export function arrivalOf(
  context: NtpContext,
  packet: Packet,
  { time, origin }: PacketTimestamp,
): Broadcast | undefined {
  context.clock.check();
  const now = context.platform.clock.now();
  if (Math.abs(minus(now, time)) > LONGEST_QUEUEING) return undefined;
  const leapSeconds = context.clock.leapSeconds();
  const sent = fromNtpTimestamp(packet.transmitTime, now);
  return {
    packet,
    received: { at: context.clock.oscillator.at(time), origin },
    sent: leapSeconds === undefined ? undefined : plus(sent, leapSeconds),
  };
}

/**
 * Judges broadcasts from servers that cannot be asked, by the time that the node itself has kept. A signature
 * covers neither the sender nor the moment, so this outlasts the sources and holds for every address.
 */
export class Freshness {
  private known: { line: TimeModel; at: RawInstant; distance: Seconds; growth: Rate } | undefined;

  constructor(private readonly context: NtpContext) {}

  isLate({ packet, received, sent }: Broadcast, trip: Seconds): boolean {
    this.refresh();
    if (!this.known || sent === undefined) return false;
    const { line, at, distance, growth } = this.known;
    const unconfirmedOffset = distance + growth * Math.abs(minus(received.at, at));
    const allowed = 2 * trip + TRIP_MARGIN + unconfirmedOffset + packet.rootDelay / 2 + packet.rootDispersion;
    return minus(timeOn(line, received.at), sent) > allowed;
  }

  private refresh(): void {
    const { context } = this;
    const { kind, rootDelay, rootDispersion } = context.clock.reference();
    if (kind !== 'source') return;
    this.known = {
      line: { ...context.clock.timeModel() },
      at: context.clock.oscillator.now(),
      distance: rootDelay / 2 + rootDispersion,
      growth: TOLERANCE + CONFIDENCE * context.clock.ratePrior().rateError,
    };
  }
}
