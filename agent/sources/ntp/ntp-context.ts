import type { SharedPort } from '../../platform/serving.js';
import type { PortAccess } from '../../platform/serving-ports.js';
import type { RestrictFlag } from '../../shared/config/model/model-ntpd.js';
import type { Endpoint, Family } from '../../shared/endpoint.js';
import type { NtpTimestamp } from '../../shared/protocol/timestamp.js';
import type { SampleObserver, SourceContext } from '../model/context.js';
import type { Reply } from './association.js';
import type { ReplyDisposition } from './exchange-record.js';
import { NtpSource } from './ntp-source.js';

/** What sources need of the node's server. */
export interface SourcePorts extends SharedPort, PortAccess {
  restrictionsOf(remote: Endpoint): readonly RestrictFlag[];
  /**
   * Call it before a request leaves. Until the returned function is called, the node's server does not answer
   * the request with this transmit field, by whatever way it comes, and calls `onArrival` instead.
   */
  watchRequest(transmitTime: NtpTimestamp, onArrival: () => void): () => void;
  /** Whether the address is one of this machine's. */
  hasAddress(address: string): boolean;
  /** Whether clients can reach this node's server at that local address. */
  servesOn(address: string): boolean;
}

export interface ReplyObserver extends SampleObserver {
  onReply(source: NtpSource, reply: Reply, outcome: ReplyDisposition): void;
}

/** What sources on the network need besides. */
export interface NtpContext extends SourceContext {
  /** Set by `-4` and `-6`. */
  family: Family | undefined;
  /** The node's server, for the packets that must come from its ports. */
  server: SourcePorts;
  observer(): ReplyObserver | undefined;
}
