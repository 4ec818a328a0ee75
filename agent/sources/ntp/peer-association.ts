import { UNSYNCHRONISED } from '../../clock/discipline/reference.js';
import type { UdpSocket } from '../../platform/network.js';
import { describeError } from '../../shared/log.js';
import { betterStamp, delayOf, type PacketTimestamp } from '../../shared/protocol/exchange.js';
import { decodePacket, MODE_ACTIVE, type Packet } from '../../shared/protocol/packet.js';
import { type Sent, SENT_KEPT, SymmetricState } from '../../shared/protocol/symmetric.js';
import { type NtpTimestamp, toNtpTimestamp } from '../../shared/protocol/timestamp.js';
import { type RawInstant, timeOn } from '../../shared/sample.js';
import { plus, type Seconds } from '../../shared/time.js';
import type { SealedRequest, Unready } from '../keys/authenticator.js';
import type { Association, AssociationEvents, PollTiming, Reply, Silence } from './association.js';
import { ClientAssociation } from './client-association.js';
import type { NtpContext } from './ntp-context.js';
import type { SourceLink } from './source-link.js';

/** A peer's packet is missed once this many of its own intervals have passed. */
const PATIENCE = 1.25;
/** A peer's word for its interval is believed up to here, or up to `maxpoll`. */
const LONGEST_BELIEVED_POLL = 10;

/**
 * The symmetric mode, from the server's port. A peer answers only at its own pace, so bursts go in client
 * mode, and so does everything while that port is closed.
 */
export class PeerAssociation implements Association {
  readonly warmUps = 0;
  private readonly client: ClientAssociation;
  private state = new SymmetricState();
  private port: { socket: UdpSocket; number: number } | undefined;
  private last: { sent: Sent; check: SealedRequest['check']; at: Seconds; scale: string } | undefined;
  /** Set while an answer is owed. */
  private silence: Silence | undefined;
  /** One for each packet of ours that an answer may still be to. */
  private readonly endWatches: (() => void)[] = [];
  private answeredAt: Seconds = -Infinity;
  private dueAt: Seconds = -Infinity;
  private peerInterval: Seconds = 0;

  constructor(
    private readonly context: NtpContext,
    private readonly link: SourceLink,
    private readonly events: AssociationEvents,
  ) {
    this.client = new ClientAssociation(context, link, {
      ...events,
      onResult: (result) => this.counts(result) && events.onResult(result),
    });
  }

  send(turn: PollTiming): Unready | undefined {
    const socket = this.open();
    if (!socket) return this.client.send(turn);
    if (!turn.isBurst) return this.speak(socket, turn.poll, {});
    if (this.now() - (this.last?.at ?? -Infinity) >= 2 ** turn.poll) this.speak(socket, turn.poll, undefined);
    return this.client.send(turn);
  }

  /** `presend` is refused for a peer. */
  warmUp(): void {}

  expire(): Reply | Silence | undefined {
    const asClient = this.client.expire();
    if (asClient) return this.counts(asClient) ? asClient : undefined;
    const { silence } = this;
    this.silence = undefined;
    if (!silence || this.now() < this.dueAt) return undefined;
    this.dueAt += this.peerInterval;
    return silence;
  }

  /** Peers that send half an interval apart take turns, and their packets never cross. */
  holdUntil(interval: Seconds): Seconds {
    return this.answeredAt + interval / 2;
  }

  forget(): void {
    this.client.forget();
    this.state = new SymmetricState();
  }

  rest(): void {
    this.client.rest();
    this.forget();
    this.close();
    for (const end of this.endWatches.splice(0)) end();
    this.silence = undefined;
  }

  private now(): Seconds {
    return this.context.platform.timers.elapsed();
  }

  /** Differs on the two sides of a step or a leap second. */
  private scale(): string {
    return `${this.context.clock.oscillator.generation} ${this.context.clock.leapSeconds()}`;
  }

  /** A peer that speaks to us need not serve us as a client too. */
  private counts(result: Reply | Silence): boolean {
    return 'packet' in result || this.now() >= this.dueAt;
  }

  private open(): UdpSocket | undefined {
    const number = this.link.peerPort;
    if (this.port?.number === number) return this.port.socket;
    this.close();
    const socket = this.link.openAsPeer({
      onTransmitted: (stamp) => this.noteDeparture(stamp),
      onPacket: (data, stamp) => this.receive(data, stamp),
      onError: (error) => this.silence && (this.silence.networkError = describeError(error)),
    });
    this.port = socket && { socket, number };
    return socket;
  }

  private close(): void {
    this.port?.socket.close();
    this.port = undefined;
  }

  private speak(socket: UdpSocket, poll: number, owed: Silence | undefined): Unready | undefined {
    const { context, link } = this;
    const header = peerHeader(context, poll);
    const scale = this.scale();
    const sent = this.state.compose(
      context.clock.oscillator.now(),
      (at) => wireTime(context, at),
      link.config.interleaved,
    );
    const sealed = link.seal({ ...header, ...sent.fields });
    if ('cause' in sealed) return sealed;
    this.last = { sent, check: (packet, data) => sealed.check(packet, data), at: this.now(), scale };
    this.silence = owed;
    this.watch(sent, owed);
    try {
      this.noteDeparture({ time: socket.send(sealed.data), origin: 'daemon' });
    } catch (error) {
      this.close();
      this.silence = undefined;
      return owed && { cause: `no packet can be sent to it (${describeError(error)})`, isUnsent: true };
    }
    this.events.onSend(sealed.server);
    return undefined;
  }

  private watch({ fields }: Sent, owed: Silence | undefined): void {
    const end = this.context.server.watchRequest(fields.transmitTime, () => {
      if (!owed || owed !== this.silence) return;
      owed.isOwn = true;
      // A peer that has been answering gets its time, since anyone on the path can send us a copy.
      if (this.now() < this.dueAt || this.link.config.authentication) return;
      this.silence = undefined;
      this.events.onResult(owed);
    });
    if (this.endWatches.push(end) > SENT_KEPT) this.endWatches.shift()!();
  }

  private noteDeparture({ time, origin }: PacketTimestamp): void {
    const { sent } = this.last!;
    sent.departure = betterStamp(sent.departure, { at: this.context.clock.oscillator.at(time), origin });
  }

  private receive(data: Uint8Array, { time, ...stamp }: PacketTimestamp): void {
    this.events.onDatagram();
    this.context.clock.check();
    const packet = decodePacket(data);
    const { last, port } = this;
    if (!packet || !last || !port) return;
    if (last.check(packet, data) !== 'authentic') {
      if (this.silence) this.silence.refused = 'forged';
      return;
    }
    const exchange = this.state.hear(packet, { ...stamp, at: this.context.clock.oscillator.at(time) });
    if (!exchange) return;

    this.silence = undefined;
    this.answeredAt = this.now();
    this.peerInterval = 2 ** Math.min(packet.poll, Math.max(this.link.config.maxPoll, LONGEST_BELIEVED_POLL));
    this.dueAt = this.answeredAt + PATIENCE * this.peerInterval;
    // A loss can pair the timestamps of different packets, which shows as a delay of about an interval.
    const shortest = Math.min(this.peerInterval, 2 ** this.link.config.minPoll);
    const isPaired = !exchange.isInterleaved || Math.abs(delayOf(exchange.times, 0)) < shortest / 2;
    const isMeasurable = isPaired && last.scale === this.scale();
    this.events.onResult({ ...exchange, packet, localAddress: port.socket.localAddress, isMeasurable });
  }
}

/** A local reference has no updates, and claims one a moment ago. */
const RECENTLY: Seconds = 1;

/** The node's UTC at a moment. What lies below the clock's precision is random, and so harder to guess. */
export function wireTime(context: NtpContext, at: RawInstant): NtpTimestamp {
  const noise = (context.platform.random.fraction() - 0.5) * context.clock.precision();
  return toNtpTimestamp(
    plus(timeOn(context.clock.timeModel(), at), noise - (context.clock.leapSeconds() ?? 0)),
  );
}

/** What a peer is told of the node's time, with the three timestamps of the exchange still to fill in. */
export function peerHeader(context: NtpContext, poll: number): Packet {
  const reference = context.clock.leapSeconds() === undefined ? UNSYNCHRONISED : context.clock.reference();
  const { leap, stratum, referenceId, rootDelay, rootDispersion, referenceTime } = reference;
  const updatedAt = referenceTime === 'recent' ? plus(context.clock.read().time, -RECENTLY) : referenceTime;
  return {
    leap,
    version: 4,
    mode: MODE_ACTIVE,
    stratum,
    poll,
    precision: Math.ceil(Math.log2(context.clock.precision())),
    rootDelay,
    rootDispersion,
    referenceId,
    referenceTime: updatedAt === undefined ? 0n : toNtpTimestamp(updatedAt),
    originTime: 0n,
    receiveTime: 0n,
    transmitTime: 0n,
    extensions: [],
    mac: undefined,
  };
}
