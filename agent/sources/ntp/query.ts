import type { UdpSocket } from '../../platform/network.js';
import type { Timer } from '../../platform/platform.js';
import { describeError } from '../../shared/log.js';
import { answers, betterStamp, type PacketTimestamp, type Stamp } from '../../shared/protocol/exchange.js';
import { decodePacket, type Packet } from '../../shared/protocol/packet.js';
import type { Seconds } from '../../shared/time.js';
import type { SealedRequest } from '../keys/authenticator.js';
import type { Silence } from './association.js';
import type { NtpContext } from './ntp-context.js';
import type { SourceLink } from './source-link.js';

export type SentRequest = SealedRequest & { header: Packet };

/** A reply, with the local timestamps of the exchange in which it came. */
export interface QueryAnswer {
  packet: Packet;
  localAddress: string;
  sent: Stamp;
  received: Stamp;
  /** False when the clock was stepped during the exchange. */
  isSameClock: boolean;
}

export interface QueryHandlers {
  /** Any datagram from the server, whether it is the reply or not. */
  onDatagram(): void;
  onEnd(result: QueryAnswer | Silence): void;
}

/** One request, and the wait for its reply. Ends in one call of `onEnd`, unless `end` comes first. */
export class Query {
  private readonly silence: Silence = {};
  private socket: UdpSocket | undefined;
  private timeout: Timer | undefined;
  private endWatch: (() => void) | undefined;
  private sent: Stamp | undefined;
  /** Set while the reply waits for the request's hardware timestamp. */
  private answer: QueryAnswer | undefined;
  private isOver = false;
  private readonly generation: number;

  constructor(
    private readonly context: NtpContext,
    private readonly request: SentRequest,
    private readonly handlers: QueryHandlers,
  ) {
    this.generation = context.clock.oscillator.generation;
  }

  send(link: SourceLink, patience: Seconds): void {
    this.endWatch = this.context.server.watchRequest(this.request.header.transmitTime, () => {
      this.silence.isOwn = true;
      // Whoever sees a request can send us a copy, and that must not cost an authentic reply.
      if (!link.config.authentication) this.finish();
    });
    try {
      this.socket = link.openAsClient(this.request.server, {
        onTransmitted: (timestamp) => this.noteSent(timestamp),
        onPacket: (data, received) => this.receive(data, received),
        // ICMP is easy to forge, so it only explains a silence and does not cut the wait short.
        onError: (error) => (this.silence.networkError = describeError(error)),
      });
      this.noteSent({ time: this.socket.send(this.request.data), origin: 'daemon' });
    } catch (error) {
      Object.assign(this.silence, { networkError: describeError(error), isUnsent: true });
    }
    this.finishIn(this.sent ? patience : 0);
  }

  /** Stops waiting, and returns what there is by now. */
  end(): QueryAnswer | Silence {
    this.isOver = true;
    this.socket?.close();
    this.endWatch?.();
    this.timeout?.cancel();
    return this.answer ?? this.silence;
  }

  private finish(): void {
    if (!this.isOver) this.handlers.onEnd(this.end());
  }

  private finishIn(delay: Seconds): void {
    this.timeout?.cancel();
    if (!this.isOver) this.timeout = this.context.platform.timers.after(delay, () => this.finish());
  }

  private noteSent({ time, origin }: PacketTimestamp): void {
    const { oscillator } = this.context.clock;
    if (this.sent && oscillator.generation !== this.generation) return;
    this.sent = betterStamp(this.sent, { at: oscillator.at(time), origin });
    if (!this.answer) return;
    this.answer.sent = this.sent;
    if (origin === 'hardware') this.finish();
  }

  private receive(data: Uint8Array, { time, ...stamp }: PacketTimestamp): void {
    this.handlers.onDatagram();
    const packet = decodePacket(data);
    const { sent, socket, request, context } = this;
    if (!packet || !sent || !socket || !answers(packet, request.header)) return;
    if (this.answer) return this.finish();
    const authenticity = request.check(packet, data);
    if (authenticity !== 'authentic') {
      // The real reply may still come.
      this.silence.refused = authenticity;
      return;
    }
    context.clock.check();
    this.answer = {
      packet,
      localAddress: socket.localAddress,
      sent,
      received: { ...stamp, at: context.clock.oscillator.at(time) },
      isSameClock: context.clock.oscillator.generation === this.generation,
    };
    const { hardwareTimestamping, hardwareTimeout } = context.config();
    if (sent.origin !== 'hardware' && hardwareTimestamping.length > 0) this.finishIn(hardwareTimeout);
    else this.finish();
  }
}
