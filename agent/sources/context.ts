import type { RestrictFlag } from '../config/model-ntpd.js';
import type { Config } from '../config/model.js';
import type { Oscillator } from '../discipline/oscillator.js';
import type { Reference } from '../discipline/reference.js';
import type { RatePrior, Timeline } from '../estimator/sample.js';
import type { Journal } from '../journal/journal.js';
import type { Log } from '../log.js';
import type { Endpoint, Family, Platform } from '../platform/platform.js';
import type { PortAccess } from '../platform/serving-ports.js';
import type { SharedPort } from '../platform/serving.js';
import type { NtpTimestamp } from '../protocol/timestamp.js';
import type { Instant, Seconds } from '../time.js';
import type { Source } from './source.js';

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
}

/** What sources need of the daemon around them. */
export interface SourceContext {
  platform: Platform;
  log: Log;
  oscillator: Oscillator;
  /** Set by `-4` and `-6`. */
  family: Family | undefined;
  journal: Journal;
  /** The node's server, for the packets that must come from its ports. */
  server: SourcePorts;
  /** The config that runs. That of a source on trial is its `credentials().config`. */
  config(): Config;
  /** What the node tells its clients of its own time. */
  reference(): Reference;
  /** TAI - UTC, if it is known. */
  taiOffset(): Seconds | undefined;
  /** Gives a new source the history that it had before a restart, if that was kept. */
  recall(source: Source): void;
  precision(): Seconds;
  timeline(): Timeline;
  ratePrior(): RatePrior;
  /** The node's best knowledge of the time, and how often a source has corrected it. */
  clock(): { time: Instant; updates: number };
  /** What is added to a source's UTC to give the timeline; undefined while a leap second makes that unsure. */
  leapSeconds(): Seconds | undefined;
  /** Whether clients can reach this node's server at that local address. */
  servesOn(address: string): boolean;
  /** Called before a timestamp is trusted, so that someone else's step is noticed first. */
  checkClock(): void;
  /** Something that selection depends on has changed. */
  onChange(): void;
}
