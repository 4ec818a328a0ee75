import { loadAddon } from '../../../native/addon.js';
import type { NativePacket, NativeServer } from '../../../native/serving-api.js';
import { ANY_ADDRESS, type Endpoint, familyOf } from '../../shared/endpoint.js';
import { instant, type Instant } from '../../shared/time.js';
import { DiversionTable } from '../diversion-table.js';
import { type OutgoingPacket, portNotOpen } from '../serving-ports.js';
import { SambaSigner } from './samba-signer.js';

export interface PortListener {
  endpoint: Endpoint;
  device: string | undefined;
  id: number;
  addressPresent: boolean;
}

/** In place of a diversion's id: a reply that Samba is to sign. */
const TO_SIGN = 0;
const TICKETS_KEPT = 256;
/** When to look for the stamps of a packet that had not left by the end of the call that sent it. */
const LATE_STAMPS_MS = [2, 50];

/** All that passes between the serving threads' sockets and JavaScript. */
export class ThreadedPorts {
  readonly diversions: DiversionTable;
  signedReplies = 0;
  signer: SambaSigner | undefined;
  readonly #awaitingStamps = new Map<number, NonNullable<OutgoingPacket['onTransmitted']>>();
  #lastTicket = 0;

  constructor(
    private readonly server: NativeServer,
    private readonly listeners: Set<PortListener>,
  ) {
    this.diversions = new DiversionTable(server);
  }

  /** Call it after each change of the listeners. */
  configure(signingDirectory: string | undefined): void {
    // The callback keeps this object from the collector.
    this.server.watchInbox(this.listeners.size > 0 ? () => this.#read() : undefined);
    setImmediate(() => this.#read()).unref();
    if (signingDirectory === this.signer?.directory) return;
    this.signer?.close();
    this.signer = signingDirectory === undefined ? undefined : new SambaSigner(signingDirectory);
  }

  send(packet: OutgoingPacket): Instant {
    const { id } = this.#listenerFor(packet.to, packet.localPort, packet.localAddress);
    if (!packet.onTransmitted) return instant(this.server.send(id, packet, 0));

    const ticket = (this.#lastTicket = (this.#lastTicket % 0xffffffff) + 1);
    const before = this.server.send(id, packet, ticket);
    this.#awaitingStamps.set(ticket, packet.onTransmitted);
    if (this.#awaitingStamps.size > TICKETS_KEPT)
      this.#awaitingStamps.delete(this.#awaitingStamps.keys().next().value!);
    for (const delay of LATE_STAMPS_MS) setTimeout(() => this.#read(), delay).unref();
    return instant(before);
  }

  sourceAddress(remote: Endpoint, localPort: number): string {
    const { endpoint, device } = this.#listenerFor(remote, localPort);
    const isWildcard = endpoint.address === ANY_ADDRESS[familyOf(remote.address)];
    return isWildcard ? loadAddon().routeSource(remote, device) : endpoint.address;
  }

  #listenerFor(remote: Endpoint, localPort: number, localAddress?: string): PortListener {
    const open = [...this.listeners].filter(
      ({ endpoint }) =>
        endpoint.port === localPort && familyOf(endpoint.address) === familyOf(remote.address),
    );
    const [first] = open;
    if (!first) throw portNotOpen(localPort, remote);
    if (open.length === 1) return first;
    const source = (localAddress ?? loadAddon().routeSource(remote, first.device)).split('%')[0];
    return (
      open.find(({ endpoint }) => endpoint.address.split('%')[0] === source) ??
      open.find(({ endpoint }) => !/^127\.|^::1$|%/.test(endpoint.address)) ??
      first
    );
  }

  #read(): void {
    const { stamps, packets } = this.server.takeInbox();
    for (const { ticket, time, origin } of stamps)
      this.#awaitingStamps.get(ticket)?.({ time: instant(time), origin });
    for (const packet of packets) {
      if (packet.diversion === TO_SIGN)
        this.signer?.sign(packet.data, (reply) => this.#answer(packet, reply));
      else this.diversions.deliver(packet);
    }
  }

  #answer({ from, to }: NativePacket, reply: Uint8Array): void {
    try {
      this.send({ data: reply, to: from, localPort: to.port, localAddress: to.address });
      this.signedReplies++;
    } catch {
      // Like any reply that cannot be sent, it is lost, and the client asks again.
    }
  }
}
