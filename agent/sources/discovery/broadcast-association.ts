import type { DiscoveryConfig } from '../../shared/config/model/model.js';
import type { Packet } from '../../shared/protocol/packet.js';
import { type NtpTimestamp, secondsBetween } from '../../shared/protocol/timestamp.js';
import type { RawInstant } from '../../shared/sample.js';
import { plus, type Seconds } from '../../shared/time.js';
import type { Unready } from '../keys/authenticator.js';
import type { RoundTripBound } from '../model/source.js';
import type { Association, AssociationEvents, PollTiming, Reply, Silence } from '../ntp/association.js';
import type { NtpContext } from '../ntp/ntp-context.js';
import type { NtpSource } from '../ntp/ntp-source.js';
import { Calibration } from './calibration.js';
import type { Broadcast, Freshness } from './freshness.js';

const POLLS = { shortest: 0, longest: 17 };
/** In intervals: when a broadcast counts as missed. A sender rounds its interval to a power of two. */
const OVERDUE = 1.5;
const VOLLEY = { good: 4, requests: 8 };
/** Enough requests to confirm that the server's time has jumped. */
const CHECK = { good: 1, requests: 4 };
/** All clients hear a broadcast at once, so they spread their requests over this long. */
const REQUEST_SPREAD: Seconds = 1;
/** An unsigned server that has left this many requests unanswered is believed without a volley. */
const REQUESTS_TO_ASSUME = 4;

export function pollOf({ poll }: Packet): number {
  return Math.min(Math.max(poll, POLLS.shortest), POLLS.longest);
}

export interface BroadcastParts {
  context: NtpContext;
  source: NtpSource;
  /** Makes the client mode for the same server. */
  exchanges: (events: AssociationEvents) => Association;
  events: AssociationEvents;
  cast: Pick<DiscoveryConfig, 'measuresDelay' | 'broadcastDelay'>;
  freshness: Freshness;
}

/** The broadcast client mode. Its bursts are round trips, and otherwise its turns only notice silence. */
export class BroadcastAssociation implements Association {
  readonly warmUps = 0;
  private readonly client: Association;
  /** Undefined when the delay is assumed. */
  private calibration: Calibration | undefined;
  private newest: NtpTimestamp | undefined;
  private missedAt: Seconds = -Infinity;
  private askAt: Seconds = -Infinity;

  constructor(private readonly parts: BroadcastParts) {
    const { context, source, exchanges, events, cast } = parts;
    if (cast.measuresDelay) this.calibration = new Calibration(context, source.config);
    this.client = exchanges({ ...events, onResult: (result) => events.onResult(this.learn(result)) });
    this.expectNext();
  }

  /** Takes an authentic broadcast. */
  hear(broadcast: Broadcast, localAddress: string): void {
    const { source, events, cast, freshness } = this.parts;
    const { packet, received, sent } = broadcast;
    events.onDatagram();
    const isRepeat = this.newest !== undefined && secondsBetween(this.newest, packet.transmitTime) <= 0;
    this.giveUpOnVolley();
    const { calibration } = this;
    if (calibration && !calibration.isReady) return this.ask(VOLLEY);
    const isTimely = calibration
      ? sent === undefined || calibration.vouchesFor(sent, received.at)
      : !freshness.isLate(broadcast, cast.broadcastDelay);
    // The server's time may truly have jumped, and only a round trip can tell.
    if (isRepeat || !isTimely) return this.ask(CHECK);

    this.newest = packet.transmitTime;
    const poll = pollOf(packet);
    if (poll !== source.config.minPoll)
      source.reconfigure({ ...source.config, minPoll: poll, maxPoll: poll });
    this.expectNext();
    events.onResult(asReply(broadcast, calibration?.trip ?? cast.broadcastDelay, localAddress));
    if (calibration?.isDue(received.at, this.interval)) this.ask(CHECK);
  }

  roundTripBound(now: RawInstant): RoundTripBound | undefined {
    return this.calibration?.roundTripBound(now);
  }

  send(turn: PollTiming): Unready | undefined {
    this.giveUpOnVolley();
    return turn.isBurst && this.calibration ? this.client.send(turn) : undefined;
  }

  warmUp(): void {}

  expire(): Reply | Silence | undefined {
    const owed = this.client.expire();
    if (owed) return this.learn(owed);
    if (this.now < this.missedAt) return undefined;
    this.missedAt = this.now + this.interval;
    return { isBroadcastMissed: true };
  }

  holdUntil(): Seconds {
    return this.parts.source.polling.isBursting ? this.askAt : this.missedAt;
  }

  forget(): void {
    this.calibration?.forget();
    this.client.forget();
  }

  rest(): void {
    this.client.rest();
  }

  private get now(): Seconds {
    return this.parts.context.platform.timers.elapsed();
  }

  private get interval(): Seconds {
    return 2 ** this.parts.source.config.minPoll;
  }

  private expectNext(): void {
    this.missedAt = this.now + OVERDUE * this.interval;
  }

  /** At most once an interval, so that a flood of replays does not become one of requests. */
  private ask({ good, requests }: typeof VOLLEY): void {
    const { source, context } = this.parts;
    if (!this.calibration || source.polling.isBursting || this.now < this.askAt + this.interval / 2) return;
    this.askAt = this.now + REQUEST_SPREAD * context.platform.random.fraction();
    source.burstFor(good, requests);
  }

  /** With a key, whoever blocked the volley could then pass old broadcasts off as new. */
  private giveUpOnVolley(): void {
    const { config, packets, polling } = this.parts.source;
    if (!this.calibration || config.authentication) return;
    // A kiss-o'-death ends the volley early.
    if (packets.valid > 0 || packets.sent < (polling.isBursting ? REQUESTS_TO_ASSUME : 1)) return;
    this.calibration = undefined;
    polling.endBurst();
  }

  private learn(result: Reply | Silence): Reply | Silence {
    if (!('packet' in result) || result.packet.stratum === 0) return result;
    this.calibration?.take(result, this.parts.source.endpoint.address);
    this.newest = result.packet.transmitTime;
    this.expectNext();
    return result;
  }
}

/** As if a request had left one `trip` before the broadcast did. */
function asReply({ packet, received }: Broadcast, trip: Seconds, localAddress: string): Reply {
  const { transmitTime } = packet;
  const sent = { ...received, at: plus(received.at, -2 * trip) as RawInstant };
  return {
    packet,
    localAddress,
    isInterleaved: false,
    isMeasurable: true,
    times: { sent, received, remoteReceived: transmitTime, remoteSent: transmitTime },
  };
}
