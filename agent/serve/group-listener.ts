import type { Timer, Timers } from '../platform/platform.js';
import type { OutgoingPacket, PortAccess } from '../platform/serving-ports.js';
import type { LocalAddress, MulticastMembership } from '../platform/serving-restrictions.js';
import type { DiscoveryConfig } from '../shared/config/model/model.js';
import { familyOf, isMulticast } from '../shared/endpoint.js';
import type { Instant, Seconds } from '../shared/time.js';
import { membershipsOf, ofFamily } from './interface-plan.js';

const INTERFACE_SCAN: Seconds = 2;

/** Keeps a chrony.conf's multicast groups joined on every interface, as those come and go. */
export class GroupListener {
  #scan: Timer | undefined;

  constructor(
    private readonly timers: Timers,
    private readonly machine: () => LocalAddress[],
    private readonly join: (memberships: MulticastMembership[]) => void,
  ) {}

  follow(lines: DiscoveryConfig[]): void {
    const groups = [
      ...new Set(lines.flatMap(({ mode, source }) => (mode === 'multicast' ? [source.host] : []))),
    ];
    this.stop();
    if (groups.length === 0) this.join([]);
    else this.#keepJoined(groups, '');
  }

  stop(): void {
    this.#scan?.cancel();
  }

  #keepJoined(groups: string[], joined: string): void {
    const memberships = membershipsOf(groups, this.machine());
    const wanted = JSON.stringify(memberships);
    if (wanted !== joined) this.join(memberships);
    this.#scan = this.timers.after(INTERFACE_SCAN, () => this.#keepJoined(groups, wanted));
  }
}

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
