import { formatEndpoint } from '../../shared/endpoint.js';
import { createRequest, headerFault } from '../../shared/protocol/exchange.js';
import type { NtpTimestamp } from '../../shared/protocol/timestamp.js';
import type { Seconds } from '../../shared/time.js';
import type { Unready } from '../keys/authenticator.js';
import type { Association, AssociationEvents, PollTiming, Reply, Silence } from './association.js';
import type { NtpContext } from './ntp-context.js';
import { Query, type QueryAnswer, type SentRequest } from './query.js';
import type { SourceLink } from './source-link.js';

/** The wait for a reply, beyond `maxdelay`. */
const REPLY_GRACE: Seconds = 1;
/** After this many requests with no reply, the last exchange is too old to ask about. */
const INTERLEAVED_ATTEMPTS = 4;

/** What an interleaved reply needs of the exchange before it. */
interface Previous extends QueryAnswer {
  server: string;
  leapSeconds: Seconds | undefined;
  attempts: number;
}

/**
 * The client mode. With `xleave` (RFC 9769) a reply tells when the one before it really left, and so
 * completes the previous exchange. That one is measured whole, so no error of rate enters its delay.
 */
export class ClientAssociation implements Association {
  private pending: { query: Query; request: SentRequest; previous: Previous | undefined } | undefined;
  private isWarmUp = false;
  private previous: Previous | undefined;

  constructor(
    private readonly context: NtpContext,
    private readonly link: SourceLink,
    private readonly events: AssociationEvents,
  ) {}

  /** The first of two warms the path, and the second is the exchange that the request then completes. */
  get warmUps(): number {
    return this.link.config.interleaved ? 2 : 1;
  }

  send({ poll }: Pick<PollTiming, 'poll'>): Unready | undefined {
    return this.ask(poll, false);
  }

  warmUp(poll: number): void {
    if (!this.pending || this.isWarmUp) this.ask(poll, true);
  }

  expire(): Reply | Silence | undefined {
    return this.pending && this.conclude(this.pending.query.end());
  }

  holdUntil(): Seconds {
    return -Infinity;
  }

  forget(): void {
    this.previous = undefined;
  }

  rest(): void {
    this.expire();
    this.forget();
  }

  private ask(poll: number, isWarmUp: boolean): Unready | undefined {
    this.expire();
    if (this.previous && ++this.previous.attempts > INTERLEAVED_ATTEMPTS) this.forget();
    const { previous } = this;
    const header = createRequest(this.cookie(), poll);
    if (previous)
      Object.assign(header, { originTime: previous.packet.receiveTime, receiveTime: this.cookie() });
    const sealed = this.link.seal(header);
    if ('cause' in sealed) return sealed;

    if (!isWarmUp) this.events.onSend(sealed.server);
    const request = { ...sealed, header };
    const query = new Query(this.context, request, {
      onDatagram: () => isWarmUp || this.events.onDatagram(),
      onEnd: (end) => {
        const result = this.conclude(end);
        if (result) this.events.onResult(result);
      },
    });
    this.pending = { query, request, previous };
    this.isWarmUp = isWarmUp;
    query.send(this.link, this.link.config.maxDelay + REPLY_GRACE);
    return undefined;
  }

  private cookie(): NtpTimestamp {
    return Buffer.from(this.context.platform.random.bytes(8)).readBigUInt64BE() || 1n;
  }

  private conclude(end: QueryAnswer | Silence): Reply | Silence | undefined {
    const { request, previous } = this.pending!;
    this.pending = undefined;
    const result = 'packet' in end ? this.interpret(end, request, previous) : end;
    return this.isWarmUp ? undefined : result;
  }

  private interpret(answer: QueryAnswer, request: SentRequest, previous: Previous | undefined): Reply {
    const { packet, localAddress } = answer;
    const isInterleaved = previous !== undefined && packet.originTime === request.header.receiveTime;
    const exchange = isInterleaved ? previous : answer;
    const { sent, received, isSameClock } = exchange;
    const server = formatEndpoint(request.server);
    const leapSeconds = this.context.clock.leapSeconds();
    const isComparable =
      !isInterleaved ||
      (previous === this.previous &&
        previous.server === server &&
        previous.leapSeconds === leapSeconds &&
        headerFault(previous.packet) === undefined);
    if (this.link.config.interleaved) this.previous = { ...answer, server, leapSeconds, attempts: 0 };
    return {
      packet,
      localAddress,
      isInterleaved,
      times: { sent, received, remoteReceived: exchange.packet.receiveTime, remoteSent: packet.transmitTime },
      isMeasurable: isSameClock && isComparable,
      ...(isInterleaved && { earlier: previous.packet }),
    };
  }
}
