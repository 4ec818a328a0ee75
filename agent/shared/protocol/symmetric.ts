import type { RawInstant } from '../sample.js';
import type { ExchangeTimes, Stamp } from './exchange.js';
import type { Packet } from './packet.js';
import { type NtpTimestamp, secondsBetween } from './timestamp.js';

/** Packets cross on the way, so an answer may be to an earlier one than the last. */
export const SENT_KEPT = 4;

type Fields = Pick<Packet, 'originTime' | 'receiveTime' | 'transmitTime'>;

interface Heard {
  packet: Packet;
  arrival: Stamp;
  /** Undefined when its origin field matches nothing that we sent. */
  answers: Sent | undefined;
}

export interface Sent {
  fields: Fields;
  /** The caller replaces it as better stamps come. */
  departure: Stamp;
  /** The arrival that its receive field reports. */
  acknowledges: Stamp | undefined;
  /** No earlier packet reported the same arrival. */
  isFirstResponse: boolean;
  isAnswered: boolean;
}

/** The timestamps that two peers pass back and forth: RFC 5905's symmetric mode, and RFC 9769's. */
export class SymmetricState {
  private sent: Sent[] = [];
  private heard: Heard | undefined;
  private hasValidSinceSend = false;

  /** The next packet, which counts as sent. `toWire` turns a moment into the time that we tell the peer. */
  compose(now: RawInstant, toWire: (at: RawInstant) => NtpTimestamp, mayInterleave: boolean): Sent {
    const { heard } = this;
    const last = this.sent.at(-1);
    // Only then is it certain which of our packets the peer takes for the previous one.
    const isInterleaved = mayInterleave && last?.isFirstResponse === true && heard?.answers === last;
    const receiveTime = heard ? this.unused(toWire(heard.arrival.at)) : 0n;
    const sent: Sent = {
      fields: {
        originTime: heard?.packet[isInterleaved ? 'receiveTime' : 'transmitTime'] ?? 0n,
        receiveTime,
        transmitTime: this.unused(toWire(isInterleaved ? last.departure.at : now), receiveTime),
      },
      departure: { at: now, origin: 'daemon' },
      acknowledges: heard?.arrival,
      isFirstResponse: !last || last.acknowledges !== heard?.arrival,
      isAnswered: false,
    };
    this.sent = [...this.sent.slice(1 - SENT_KEPT), sent];
    this.hasValidSinceSend = false;
    return sent;
  }

  /** Takes an authentic packet. The first answer to each of ours completes an exchange. */
  hear(packet: Packet, arrival: Stamp): { times: ExchangeTimes; isInterleaved: boolean } | undefined {
    const { originTime, receiveTime, transmitTime } = packet;
    const earlier = this.heard?.packet;
    if (earlier?.receiveTime === receiveTime && earlier.transmitTime === transmitTime) return undefined;
    const answers = this.sent.find(
      ({ fields }) => originTime !== 0n && [fields.transmitTime, fields.receiveTime].includes(originTime),
    );
    if (!answers) {
      // After a restart of either side no origin matches, and someone has to answer all the same.
      if (!this.hasValidSinceSend) this.heard = { packet, arrival, answers };
      return undefined;
    }
    if (answers.isAnswered) {
      // A peer that polls faster: its latest packet is the best one to answer.
      const isLater = !earlier || secondsBetween(earlier.transmitTime, transmitTime) > 0;
      if (isLater) this.heard = { packet, arrival, answers };
      return undefined;
    }
    answers.isAnswered = this.hasValidSinceSend = true;
    this.sent = this.sent.slice(this.sent.indexOf(answers));
    this.heard = { packet, arrival, answers };
    const isInterleaved = originTime === answers.fields.receiveTime;
    const received = isInterleaved ? answers.acknowledges! : arrival;
    return {
      isInterleaved,
      times: { sent: answers.departure, received, remoteReceived: receiveTime, remoteSent: transmitTime },
    };
  }

  /** No value goes out twice, so that an origin field names one packet and one mode. */
  private unused(wanted: NtpTimestamp, alsoTaken: NtpTimestamp = 0n): NtpTimestamp {
    const taken = [
      alsoTaken,
      ...this.sent.flatMap(({ fields }) => [fields.receiveTime, fields.transmitTime]),
    ];
    let value = wanted;
    while (taken.includes(value)) value = BigInt.asUintN(64, value + 1n);
    return value;
  }
}
