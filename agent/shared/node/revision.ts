import type { Seconds } from '../time.js';
import type { ProbeStatus } from './probe.js';

/** All that one node runs. */
export interface Revision {
  /** A short hash of the rest. */
  id: string;
  /** chrony.conf text. */
  config: string;
  /** Files that the config names, by their name in the `files` folder of the node's state directory. */
  files: Record<string, string>;
  /** As `files`, but stored as 0600 and never shown. */
  secrets: Record<string, string>;
}

/** How a node that has the time tries a revision before trusting it. */
export interface TrialTerms {
  /** The most that the revision's sources may move the clock. */
  maxShift: Seconds;
  /** The longest that the node waits for them. It gives up sooner on sources that are plainly dead. */
  timeout: Seconds;
  /** Skips the trial, for the day when the old time is the wrong one. */
  force: boolean;
  /** Source names, as in the config, that are known to be down: their silence rejects nothing. */
  knownDown: string[];
  /** Set when the node's clock and at least two others agree within this much. That is evidence of the time. */
  clocksAgreeWithin?: Seconds;
  /** Set when like nodes already keep time on the revision. */
  isProven?: boolean;
}

export interface Delivery {
  revision: Revision;
  trial: TrialTerms;
  /**
   * Names this attempt. Delivering the same attempt again changes nothing, so a rejection stands until
   * the controller makes a new one.
   */
  attempt: string;
}

/** How far one revision moved a node's time. */
export interface Shift {
  revision: string;
  /** In ISO 8601. */
  at: string;
  /** Positive is forward. */
  seconds: Seconds;
  /** `first`: the node had no evidence of the time. Only `tried` shifts count against `maxShift`. */
  kind: 'tried' | 'first' | 'forced';
}

/** What a node would judge a revision's sources by. */
export interface EvidenceStatus {
  /** Its last synchronisation, its local reference, another daemon's word in the kernel, or other nodes' clocks. */
  basis: 'synchronisation' | 'local' | 'kernel' | 'fleet';
  /** How far the node's time may have drifted since. It is added to `maxShift`. */
  allowance: Seconds;
  /** The sources that were silent during their trial, and are not used since they would move the clock too far. */
  heldBack: string[];
}

/** The part of a managed node's report that concerns rollouts. A daemon without a state directory leaves it out. */
export interface TrialStatus {
  /** The system clock, in ISO 8601. */
  time?: string;
  /** Null while the node has no evidence of the time. */
  evidence?: EvidenceStatus | null;
  /** The latest, oldest first. */
  shifts?: Shift[];
  probes?: ProbeStatus[];
}
