import type { RejectionReason } from '../../agent/control/status.js';

export const STATE_VERSION = 1;

/** Whole milliseconds on the controller's clock. Deadlines must mean the same to the next controller. */
export type Timestamp = number;

/** All that the rollout remembers of one node. It names revisions by id, so it holds no secret. */
export interface NodeRecord {
  version: typeof STATE_VERSION;
  /** The revision of the last rollout that succeeded, to which a halt returns the node. */
  good: string | null;
  /** A revision that passed its gate here, in a rollout that has not finished. */
  interim: string | null;
  /** True when the node has skipped a trial since `good`. The way back must then skip it too. */
  forced: boolean;
  /** Since when the node has been up, with sources, and not synchronised. */
  unsynchronisedSince: Timestamp | null;
  /** Null when the plan asks for `good`. */
  change: Readonly<Change> | null;
  /** The delivery that the node has yet to carry out. */
  order: Readonly<Order> | null;
  /** Counts orders, to keep their attempts apart. */
  orders: number;
  /** A server's clients that reached it before its change, and must still do so. */
  witnesses?: readonly string[] | undefined;
}

/** A node's part in a rollout. */
export interface Change {
  /** Stands for the revision and its rollout policy: another key is another change. */
  key: string;
  revision: string;
  phase: 'waiting' | 'trying' | 'proven' | 'held';
  /** False for a node that had no time to lose. It is no canary, and its failure halts nothing. */
  gated: boolean;
  since: Timestamp;
  /** While held: why, and a hash of the part of the plan whose change ends the halt. */
  hold: { halt: Halt; basis: string } | null;
}

export interface Order {
  revision: string;
  attempt: string;
  force: boolean;
  knownDown: string[];
  /** See `TrialTerms`. */
  clocksAgreeWithin?: number;
  issued: Timestamp;
}

export interface Halt {
  /** The node that failed. */
  node: string;
  reason: RejectionReason | 'Timeout' | 'NoSources' | 'ClientsShutOut';
  message: string;
  at: Timestamp;
}

export type Failure = Pick<Halt, 'reason' | 'message'>;

/** By node name. Each record is plain JSON and may be stored apart from the others. */
export type RolloutState = ReadonlyMap<string, NodeRecord>;
