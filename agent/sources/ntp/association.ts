import type { Endpoint } from '../../shared/endpoint.js';
import type { ExchangeTimes } from '../../shared/protocol/exchange.js';
import type { Packet } from '../../shared/protocol/packet.js';
import type { RawInstant } from '../../shared/sample.js';
import type { Seconds } from '../../shared/time.js';
import type { Unready } from '../keys/authenticator.js';
import type { RoundTripBound } from '../model/source.js';

/** An authentic answer to one of our packets. */
export interface Reply {
  packet: Packet;
  localAddress: string;
  isInterleaved: boolean;
  /** The exchange that it completes: in interleaved mode, an earlier one. */
  times: ExchangeTimes;
  /** False when a clock was stepped or leapt during that exchange. */
  isMeasurable: boolean;
  /** The earlier reply that brought `times.remoteReceived`, if this one did not. */
  earlier?: Packet;
}

/** What came in place of a reply, if anything did. */
export interface Silence {
  networkError?: string;
  /** The request did not even leave. */
  isUnsent?: boolean;
  /** There was no request: a broadcast was due. */
  isBroadcastMissed?: boolean;
  /** The request came to this node's own server. */
  isOwn?: boolean;
  /** A packet that answered the request, and that authentication turned away. */
  refused?: 'nak' | 'forged';
}

export interface AssociationEvents {
  /** A packet that counts is about to leave for `remote`. */
  onSend(remote: Endpoint): void;
  /** Any datagram from the other side, whether it is a reply or not. */
  onDatagram(): void;
  onResult(result: Reply | Silence): void;
}

export interface PollTiming {
  poll: number;
  isBurst: boolean;
}

/** One of NTP's modes: how a source's packets are made, and which replies belong to them. */
export interface Association {
  /** How many exchanges `presend` puts ahead of each request. */
  readonly warmUps: number;
  /** Says why, if nothing could be sent. */
  send(turn: PollTiming): Unready | undefined;
  /** An exchange that gives no result. */
  warmUp(poll: number): void;
  /** Ends the wait for the last packet's answer, with the result if one is still owed. */
  expire(): Reply | Silence | undefined;
  /** The monotonic time before which the next packet should not leave. */
  holdUntil(interval: Seconds): Seconds;
  roundTripBound?(now: RawInstant): RoundTripBound | undefined;
  /** Drops the timestamps of earlier exchanges. */
  forget(): void;
  /** Also closes its sockets, until the next `send`. */
  rest(): void;
}
