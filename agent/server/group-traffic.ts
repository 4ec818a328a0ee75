import { familyOf, isMulticast } from '../platform/endpoint.js';
import type { OutgoingPacket, PortAccess } from '../platform/serving-ports.js';
import type { LocalAddress } from '../platform/serving-restrictions.js';
import type { Instant } from '../time.js';
import { ofFamily } from './interface-plan.js';

/** Whether the packet is for a multicast group, and says nothing of the way out. */
export function isForEveryInterface({ to, device, localAddress }: OutgoingPacket): boolean {
  return isMulticast(to.address) && !to.address.includes('%') && !device && !localAddress;
}

/** Sends once on each interface but loopback. Throws only if the packet leaves on none. */
export function sendOnEach(
  ports: Pick<PortAccess, 'send'>,
  served: LocalAddress[],
  packet: OutgoingPacket,
): Instant {
  const family = familyOf(packet.to.address);
  const ways = new Map<string, string>();
  for (const { address, device, isLoopback } of ofFamily(served, family)) {
    // A link-local sender cannot be answered from beyond the link.
    if (!isLoopback && (!ways.has(device) || ways.get(device)!.includes('%'))) ways.set(device, address);
  }
  let sent: Instant | undefined;
  let failure: unknown = Object.assign(new Error(`no interface with an IPv${family} address is served`), {
    code: 'ENETUNREACH',
  });
  for (const [device, localAddress] of ways) {
    try {
      const time = ports.send({ ...packet, device, localAddress });
      sent ??= time;
    } catch (error) {
      failure = error;
    }
  }
  if (sent === undefined) throw failure;
  return sent;
}
