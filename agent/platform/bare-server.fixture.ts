import { instant, instantFromDate, plus } from '../shared/time.js';
import type { ServingConfig } from './serving.js';
import { EVERYONE, request, snapshot } from './serving.fixture.js';
import { createSocketlessEngine } from './socketless-engine.js';

export const START = instantFromDate(new Date('2030-01-01T00:00:00Z'));
const NTP = { address: '192.0.2.1', port: 123 };
export const PTP = { address: '192.0.2.1', port: 319 };
export const CLIENT = { address: '192.0.2.9', port: 4000 };
/** From the reading of a reply's transmit time to its stamp. */
export const LATENCY = 30e-6;

/** The reply logic with a log, on a clock that the test moves. */
export function bareServer(config: Partial<ServingConfig> = {}) {
  let now = START;
  const sent: Buffer[] = [];
  const engine = createSocketlessEngine(1, {
    address: NTP.address,
    clock: { now: () => now, monotonicOffset: () => instant(0n) },
    transmit: (datagram) => void sent.push(Buffer.from(datagram)),
  });
  const configure = (changes: Partial<ServingConfig>) =>
    engine.configure({
      listen: [NTP, PTP],
      allowed: EVERYONE,
      rateLimit: undefined,
      loggedClients: 4096,
      ...changes,
    });
  configure(config);
  engine.publish(snapshot({ epoch: START }));
  return {
    engine,
    configure,
    sent,
    wait: (seconds: number) => (now = plus(now, seconds)),
    ask: (packet: Uint8Array = request(), { from = CLIENT, to = NTP, ...changes } = {}) => {
      const times = {
        received: now,
        transmitted: now,
        departed: plus(now, LATENCY),
        monotonicOffset: instant(0n),
      };
      const reply = engine.respond(packet, from, to, { ...times, ...changes });
      return reply && Buffer.from(reply);
    },
  };
}
