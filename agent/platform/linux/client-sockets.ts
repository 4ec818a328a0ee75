import { loadAddon } from '../../../native/addon.js';
import type { NativeUdpOptions, NativeUdpSocket, UdpEvent } from '../../../native/udp-api.js';
import { parseAddress } from '../../shared/config/model/address.js';
import { ANY_ADDRESS, type Endpoint, familyOf } from '../../shared/endpoint.js';
import { instant } from '../../shared/time.js';
import type { ClientBinding, UdpHandlers, UdpSocket } from '../network.js';

const UNBOUND: ClientBinding = { address: undefined, port: undefined, device: undefined, dscp: 0 };

/** One caller's use of a socket. */
interface User {
  remote: Endpoint;
  handlers: UdpHandlers;
  /** The socket's count after this user's last send. */
  sequence: number;
}

function bareAddress(address: string): string | undefined {
  return parseAddress(address.split('%')[0]!)?.address;
}

/** A kernel socket, and those who speak through it. It closes with the last of them. */
class SocketInUse {
  private readonly native: NativeUdpSocket;
  private readonly users = new Set<User>();
  private lastSender: User | undefined;

  constructor(
    private readonly options: NativeUdpOptions,
    private readonly onClosed?: () => void,
  ) {
    this.native = new (loadAddon().UdpSocket)(options, (events) => {
      for (const event of events) this.dispatch(event);
    });
  }

  join(remote: Endpoint, handlers: UdpHandlers, dscp: number, localAddress?: string): UdpSocket {
    const user: User = { remote, handlers, sequence: 0 };
    this.users.add(user);
    return {
      localAddress: localAddress ?? this.native.localAddress(),
      send: (data) => {
        const time = this.native.send(data, dscp, this.options.remote ? undefined : remote);
        user.sequence = this.native.sentCount();
        this.lastSender = user;
        return instant(time);
      },
      close: () => {
        if (!this.users.delete(user) || this.users.size > 0) return;
        this.native.close();
        this.onClosed?.();
      },
    };
  }

  private dispatch(event: UdpEvent): void {
    // A handler may close any user, and add new ones for whom the event is not meant.
    for (const user of Array.from(this.users)) {
      if (!this.users.has(user)) continue;
      if (event.kind === 'error') {
        user.handlers.onError(event.error);
        continue;
      }
      const stamp = { time: instant(event.time), origin: event.origin };
      if (event.kind === 'packet') {
        if (this.isFrom(user.remote, event.from)) user.handlers.onPacket(event.data, stamp);
      } else if (this.hasSent(user, event.sequence)) user.handlers.onTransmitted(stamp);
    }
  }

  private isFrom(remote: Endpoint, from: Endpoint): boolean {
    if (this.options.remote) return true;
    return from.port === remote.port && bareAddress(from.address) === bareAddress(remote.address);
  }

  /** The kernel's count can be ahead of ours, as a send that fails late uses up a number. */
  private hasSent(user: User, sequence: number): boolean {
    return user === this.lastSender ? sequence >= user.sequence : sequence === user.sequence;
  }
}

/** The client's sockets: one for each request, or one for all on `acquisitionport`. */
export class ClientSockets {
  private readonly lasting = new Map<string, SocketInUse>();

  connect(remote: Endpoint, handlers: UdpHandlers, binding: ClientBinding = UNBOUND): UdpSocket {
    const { address = ANY_ADDRESS[familyOf(remote.address)], port, device = '', dscp } = binding;
    const own = new SocketInUse({ local: { address, port: 0 }, device, remote }).join(remote, handlers, dscp);
    if (port === undefined) return own;

    // Only a connected socket tells which of its addresses the kernel sends from.
    own.close();
    const key = `${address} ${port} ${device}`;
    const shared =
      this.lasting.get(key) ??
      new SocketInUse({ local: { address, port }, device, remote: undefined }, () =>
        this.lasting.delete(key),
      );
    this.lasting.set(key, shared);
    return shared.join(remote, handlers, dscp, own.localAddress);
  }
}
