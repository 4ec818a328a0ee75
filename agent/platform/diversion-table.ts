import type { NativePacket, ReplySource } from '../../native/serving-api.js';
import { instant } from '../shared/time.js';
import type { Diversion, DivertedPacket } from './serving-ports.js';

const MODE_MASK = 7;
/** In place of a diversion's id. */
const OWN_REQUEST = 0xffffffff;

/** Keeps the reply logic's list of diversions, and brings what it hands over to those who asked for it. */
export class DiversionTable {
  readonly #entries = new Map<number, { rule: Diversion; onPacket: (packet: DivertedPacket) => void }>();
  #lastId = 0;
  #onOwnRequest: ((data: Uint8Array) => void) | undefined;

  constructor(private readonly replies: Pick<ReplySource, 'setDiversions' | 'setOwnRequests'>) {}

  add(rule: Diversion, onPacket: (packet: DivertedPacket) => void): () => void {
    const id = (this.#lastId = (this.#lastId % (OWN_REQUEST - 1)) + 1);
    this.#entries.set(id, { rule, onPacket });
    try {
      this.#install();
    } catch (error) {
      this.#entries.delete(id);
      throw error;
    }
    return () => {
      if (this.#entries.delete(id)) this.#install();
    };
  }

  setOwnRequests(transmitFields: BigUint64Array, onRequest: (data: Uint8Array) => void): void {
    this.#onOwnRequest = onRequest;
    this.replies.setOwnRequests(transmitFields);
  }

  /** The reply logic names one rule. Those that overlap with it get the packet too. */
  deliver({ diversion, received, ...packet }: NativePacket): void {
    if (diversion === OWN_REQUEST) return this.#onOwnRequest?.(packet.data);
    const matched = this.#entries.get(diversion)?.rule;
    if (!matched) return;
    const mode = packet.data[0]! & MODE_MASK;
    const takers = [...this.#entries].filter(
      ([, { rule }]) => isSamePath(rule, matched) && rule.modes.includes(mode),
    );
    for (const [id, { onPacket }] of takers) {
      if (this.#entries.has(id))
        onPacket({ ...packet, received: { ...received, time: instant(received.time) } });
    }
  }

  #install(): void {
    const rules = [...this.#entries].map(([id, { rule }]) => ({
      id,
      localPort: rule.localPort,
      modeBits: rule.modes.reduce((bits, mode) => bits | (1 << mode), 0),
      remote: rule.remote,
    }));
    this.replies.setDiversions([
      ...rules.filter(({ remote }) => remote),
      ...rules.filter(({ remote }) => !remote),
    ]);
  }
}

function isSamePath(one: Diversion, other: Diversion): boolean {
  return (
    one.localPort === other.localPort &&
    one.remote?.address === other.remote?.address &&
    one.remote?.port === other.remote?.port
  );
}
