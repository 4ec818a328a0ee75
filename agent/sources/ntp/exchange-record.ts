import type { SampleVerdict } from '../../clock/estimator/source-estimator.js';
import { MAX_DISPERSION, type PacketTimestamp } from '../../shared/protocol/exchange.js';
import { LEAP_UNSYNCHRONISED, MAX_STRATUM, type Packet } from '../../shared/protocol/packet.js';
import type { Sample } from '../../shared/sample.js';
import type { Seconds } from '../../shared/time.js';

type Origin = PacketTimestamp['origin'];

/** What became of a reply. A `redundant` one was sound, and told of nothing new that could be measured. */
export type ReplyDisposition = SampleVerdict | 'header' | 'loop' | 'maxdelay' | 'gathered' | 'redundant';

/** One measured reply, as `ntpdata` and the measurements log show it. */
export interface ExchangeRecord {
  packet: Packet;
  /** Positive when the source is ahead of the node's time. */
  offset: Seconds;
  delay: Seconds;
  dispersion: Seconds;
  responseTime: Seconds;
  /** RFC 5905's tests 1 to 3 and 5 to 7, then maxdelay, maxdelayratio, maxdelaydevratio and the loop test. */
  tests: [boolean[], boolean[], boolean[]];
  isInterleaved: boolean;
  isAuthenticated: boolean;
  timestamping: { transmit: Origin; receive: Origin };
}

/** The last sample that was accepted. */
export interface SampleRecord {
  sample: Sample;
  /** As it was measured. Positive when the source was ahead. */
  offset: Seconds;
  /** Half the root delay plus the root dispersion, this exchange's included. */
  errorBound: Seconds;
}

/** Who took the local timestamps of the valid replies. */
export type StampCounts = Record<'transmit' | 'receive', Record<Origin, number>>;

export function testsOf(packet: Packet, outcome: ReplyDisposition): ExchangeRecord['tests'] {
  const isSynchronised =
    packet.leap !== LEAP_UNSYNCHRONISED && packet.stratum > 0 && packet.stratum <= MAX_STRATUM;
  // Duplicates, strays and forgeries never get this far.
  return [
    [true, true, packet.receiveTime !== 0n && packet.transmitTime !== 0n],
    [true, isSynchronised, packet.rootDelay / 2 + packet.rootDispersion < MAX_DISPERSION],
    [
      outcome !== 'maxdelay' && outcome !== 'held' && outcome !== 'redundant',
      outcome !== 'maxdelayratio',
      outcome !== 'maxdelaydevratio' && outcome !== 'maxdelayquant',
      outcome !== 'loop',
    ],
  ];
}
