import type { Endpoint } from '../shared/endpoint.js';
import {
  decodePacket,
  encodePacket,
  MODE_CLIENT,
  MODE_SERVER,
  type Packet,
} from '../shared/protocol/packet.js';
import { type NtpTimestamp, toNtpTimestamp } from '../shared/protocol/timestamp.js';
import { plus, type Seconds } from '../shared/time.js';
import type { Route, Station } from './simulated-network.js';
import type { World } from './world.js';

const GPS = 0x47505300;
const PRECISION = -29;

/** Somebody else's stratum-1 server, whose time is true but for a chosen error. */
export class ReferenceServer implements Station {
  /** Its error. Positive is ahead. */
  offset: Seconds = 0;
  /** Whether it answers interleaved requests as such, from the second on. */
  interleaves = false;
  /** Makes it misbehave: replaces each reply with any number of others. */
  tamper: ((reply: Packet, request: Packet, from: Endpoint) => (Packet | Uint8Array)[]) | undefined;
  /** Each client's last reply: its receive field, and when it left. */
  private readonly lastReplies = new Map<string, { receive: NtpTimestamp; departure: NtpTimestamp }>();

  constructor(
    private readonly world: World,
    public route: Route,
  ) {}

  answer(data: Uint8Array, from: Endpoint): Uint8Array[] {
    const request = decodePacket(data);
    if (request?.mode !== MODE_CLIENT) return [];
    const now = toNtpTimestamp(plus(this.world.now(), this.offset));
    const reply: Packet = {
      ...request,
      mode: MODE_SERVER,
      stratum: 1,
      precision: PRECISION,
      referenceId: GPS,
      referenceTime: now,
      originTime: request.transmitTime,
      receiveTime: now,
      transmitTime: now,
      ...(this.interleaves && this.interleave(request, from, now)),
    };
    const replies = this.tamper?.(reply, request, from) ?? [reply];
    return replies.map((each) => (each instanceof Uint8Array ? each : encodePacket(each)));
  }

  private interleave(request: Packet, { address }: Endpoint, receive: NtpTimestamp): Partial<Packet> {
    const last = this.lastReplies.get(address);
    const departure = toNtpTimestamp(plus(this.world.now(), this.offset + (this.route.sendLatency ?? 0)));
    this.lastReplies.set(address, { receive, departure });
    const isInterleaved =
      last?.receive === request.originTime && request.receiveTime !== request.transmitTime;
    return isInterleaved ? { originTime: request.receiveTime, transmitTime: last.departure } : {};
  }
}
