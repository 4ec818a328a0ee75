import type { ServingEngine } from '../platform/serving.js';
import { decodePacket } from '../shared/protocol/packet.js';
import type { NtpTimestamp } from '../shared/protocol/timestamp.js';

const MODE_BROADCAST = 5;
const BROADCASTS_KEPT = 256;

/**
 * Knows the node's own packets when they reach its server. NAT, relays and load balancers change the
 * addresses of a packet, so it goes by what they leave alone: the content.
 */
export class OwnPackets {
  readonly #requests = new Map<NtpTimestamp, () => void>();
  /** Oldest first. */
  readonly #broadcasts = new Set<string>();

  /** A node that does not serve has no engine. */
  constructor(private readonly engine: () => ServingEngine | undefined) {}

  /** Until the returned function is called, the server reports this request and does not answer it. */
  watchRequest(transmitTime: NtpTimestamp, onArrival: () => void): () => void {
    this.#requests.set(transmitTime, onArrival);
    this.install();
    return () => {
      if (this.#requests.delete(transmitTime)) this.install();
    };
  }

  install(): void {
    this.engine()?.setOwnRequests(BigUint64Array.from(this.#requests.keys()), (data) => {
      const packet = decodePacket(data);
      if (packet) this.#requests.get(packet.transmitTime)?.();
    });
  }

  noteSent(data: Uint8Array): void {
    if (!isBroadcast(data)) return;
    this.#broadcasts.add(data.join());
    if (this.#broadcasts.size > BROADCASTS_KEPT)
      this.#broadcasts.delete(this.#broadcasts.keys().next().value!);
  }

  isOwnBroadcast(data: Uint8Array): boolean {
    return this.#broadcasts.size > 0 && isBroadcast(data) && this.#broadcasts.has(data.join());
  }
}

function isBroadcast(data: Uint8Array): boolean {
  return (data[0]! & 7) === MODE_BROADCAST;
}
