import type { Platform } from '../../platform/platform.js';
import { type Endpoint, formatEndpoint } from '../../shared/endpoint.js';
import type { NtpSource } from './ntp-source.js';

/** As many as the reach register holds. */
const FAILURES_TO_MOVE = 8;

function asks({ destination }: NtpSource, { address, port }: Endpoint): boolean {
  return destination.address === address && destination.port === port;
}

/**
 * Whether an NTS source should ask its key server again: because another source has the same NTP server,
 * or because the one that it was sent to gives no time.
 */
export function wantsOtherServer(source: NtpSource, others: NtpSource[]): boolean {
  const { destination, contact, reach } = source;
  const isRedirected = destination.address !== contact.address;
  const sharing = others.filter((other) => asks(other, destination));
  // One server, once with NTS and once without, is what the config asks for.
  if (!isRedirected) return sharing.some(({ authenticator }) => authenticator?.ntpServer !== undefined);
  return sharing.length > 0 || reach.failures >= FAILURES_TO_MOVE;
}

/** Stays at a place that gives time to this source alone, and otherwise takes one that no source has. */
export function choosePlace(
  places: Endpoint[],
  source: NtpSource,
  others: NtpSource[],
  random: Platform['random'],
): Endpoint | undefined {
  const { reach, endpoint } = source;
  const free = places.filter((place) => !others.some((other) => asks(other, place)));
  const present = places.find((place) => formatEndpoint(place) === formatEndpoint(endpoint));
  const kept = reach.register !== 0 && reach.failures < FAILURES_TO_MOVE ? present : undefined;
  if (kept && free.includes(kept)) return kept;
  const fresh = free.filter((place) => place !== present || source.packets.sent === 0);
  return fresh[Math.floor(random.fraction() * fresh.length)] ?? kept ?? free[0] ?? places[0];
}
