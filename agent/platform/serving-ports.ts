import type { Endpoint } from '../shared/endpoint.js';
import type { PacketTimestamp } from '../shared/protocol/exchange.js';
import type { PtpForm } from '../shared/protocol/ptp.js';
import type { Instant } from '../shared/time.js';

/**
 * Packets that the server hands over and does not answer. `allow` and rate limits do not apply to them. Of
 * ntp.conf's rules only `ignore`, `flake` and `interface` do, and only where no `remote` is named.
 */
export interface Diversion {
  localPort: number;
  modes: number[];
  /** Undefined: anyone. A rule that names the sender wins over one that does not. */
  remote?: Endpoint;
}

/** The way to one remote through a port of the server. */
export type SharedRoute = Required<Diversion> & { ptpForm?: () => PtpForm | undefined };

export interface DivertedPacket {
  /** Without its PTP wrapping. */
  data: Uint8Array;
  from: Endpoint;
  /** As the sender addressed it, so perhaps a broadcast address or a group. */
  to: Endpoint;
  received: PacketTimestamp;
}

export interface OutgoingPacket {
  /** For a packet that leaves from `ptpport`. */
  ptpForm?: PtpForm | undefined;
  /** It is wrapped if `localPort` is the PTP port. */
  data: Uint8Array;
  to: Endpoint;
  localPort: number;
  /** Undefined: the kernel chooses. */
  localAddress?: string;
  /** The interface to leave by. Undefined: the routing table chooses. */
  device?: string;
  /** From 1 to 255. The default for a multicast group is 1. */
  ttl?: number;
  /** Asks for transmit timestamps. It is called later, and once for each that comes. */
  onTransmitted?: (timestamp: PacketTimestamp) => void;
}

/** The server's open ports, for the parts of the daemon that speak NTP themselves. */
export interface PortAccess {
  /** Returns a function that ends it. Each rule has a short queue of its own, which drops what overflows. */
  divert(rule: Diversion, onPacket: (packet: DivertedPacket) => void): () => void;
  /** Returns the system clock as read just before sending. Throws an error with its errno name in `code`. */
  send(packet: OutgoingPacket): Instant;
  /** The address from which a packet to `remote` would leave. Throws as `send` does. */
  sourceAddress(remote: Endpoint, localPort: number): string;
}

export function portNotOpen(port: number, remote: Endpoint): Error {
  const message = `port ${port} is not open for packets to ${remote.address}`;
  return Object.assign(new Error(message), { code: 'ENOTCONN' });
}
