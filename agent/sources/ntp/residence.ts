import { requestResidenceOf } from '../../shared/protocol/experimental-fields.js';
import type { Sample } from '../../shared/sample.js';
import { plus, type Rate } from '../../shared/time.js';
import type { Reply } from './association.js';

/** A switch times a packet's stay by an oscillator that nobody steers. */
const SWITCH_RATE_ERROR: Rate = 100e-6;

/**
 * F324: the sample without the time that its packets spent in PTP transparent clocks. It is left as it is
 * unless both ways report one, the NIC stamped both packets, and the round trip has room for it.
 */
export function withoutResidence(sample: Sample, { packet, earlier = packet, times }: Reply): Sample {
  const outbound = requestResidenceOf(earlier);
  const inbound = times.received.ptpCorrection ?? 0;
  const certain = (outbound + inbound) * (1 - SWITCH_RATE_ERROR);
  const isByHardware = times.sent.origin === 'hardware' && times.received.origin === 'hardware';
  if (!isByHardware || outbound <= 0 || inbound <= 0 || certain > sample.delay) return sample;
  return { at: sample.at, time: plus(sample.time, (inbound - outbound) / 2), delay: sample.delay - certain };
}
