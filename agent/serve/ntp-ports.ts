import type { Platform } from '../platform/platform.js';
import type { ServingConfig, ServingEngine, TimeSnapshot } from '../platform/serving.js';
import { type Diversion, type DivertedPacket, portNotOpen } from '../platform/serving-ports.js';
import type { LocalAddress } from '../platform/serving-restrictions.js';
import { type Endpoint, formatEndpoint } from '../shared/endpoint.js';
import type { Log } from '../shared/log.js';
import { OwnPackets } from './own-packets.js';

/** The ports on which NTP is served, and their engine. That is made when first needed, so a client pays nothing. */
export class NtpPorts {
  readonly own = new OwnPackets(() => this.#engine);
  #engine: ServingEngine | undefined;
  #snapshot: TimeSnapshot | undefined;
  #listening: string[] = [];
  #closed = false;

  constructor(
    private readonly network: Platform['network'],
    private readonly log: Log,
  ) {}

  get engine(): ServingEngine | undefined {
    return this.#engine;
  }

  get snapshot(): TimeSnapshot | undefined {
    return this.#snapshot;
  }

  /** `address:port` of each. */
  get listening(): readonly string[] {
    return this.#listening;
  }

  get isClosed(): boolean {
    return this.#closed;
  }

  ensureEngine(): ServingEngine {
    if (!this.#engine) {
      this.#engine = this.network.createServingEngine();
      if (this.#snapshot) this.#engine.publish(this.#snapshot);
      this.own.install();
    }
    return this.#engine;
  }

  /** Throws unless there is an engine to reach `remote` with. */
  engineFor(localPort: number, remote: Endpoint): ServingEngine {
    if (!this.#engine) throw portNotOpen(localPort, remote);
    return this.#engine;
  }

  serve(serving: ServingConfig): void {
    const { listen } = serving;
    if (listen.length === 0 && !this.#engine) return;

    const { awaitingAddress } = this.ensureEngine().configure(serving);
    this.#noteListening(listen.map(formatEndpoint));
    for (const { address } of awaitingAddress) {
      this.log.warn(
        `${serving.restrictions ? 'interface' : 'bindaddress'} ${address} is not an address of this machine; it is served once it becomes one`,
      );
    }
  }

  publish(snapshot: TimeSnapshot): void {
    this.#engine?.publish(snapshot);
    this.#snapshot = snapshot;
  }

  divert(rule: Diversion, onPacket: (packet: DivertedPacket) => void): () => void {
    if (this.#closed) return () => undefined;
    return this.ensureEngine().divert(rule, (packet) => {
      if (!this.own.isOwnBroadcast(packet.data)) onPacket(packet);
    });
  }

  machineAddresses(): LocalAddress[] {
    return this.#closed ? [] : this.ensureEngine().localAddresses();
  }

  close(): void {
    this.#closed = true;
    this.#engine?.close();
    this.#engine = undefined;
  }

  #noteListening(listening: string[]): void {
    if (listening.join() !== this.#listening.join()) {
      this.log.info(
        listening.length > 0 ? `Serving NTP on ${listening.join(' and ')}` : 'No longer serving NTP',
      );
    }
    this.#listening = listening;
  }
}
