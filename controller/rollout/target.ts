import type { RingDelivery } from '../../agent/control/key-ring.js';
import type { Probe } from '../../agent/control/probe.js';
import type { Delivery, Revision } from '../../agent/control/revision.js';
import type { NodeStatus } from '../../agent/control/status.js';
import type { AuthorityState } from '../authority/state.js';
import type { FleetNode } from '../compile/plan.js';
import type { RingState } from '../keys/state.js';
import type { RolloutState } from './state.js';

/** A way to reach nodes. The driver calls it for many nodes at once; any limit on that is the target's. */
export interface Target {
  listNodes(): Promise<FleetNode[]>;
  /** Rejects, with the reason, when the node is down. The report may be a little old. */
  readStatus(node: FleetNode): Promise<NodeStatus>;
  /** May reject: what a node does not show in its status is delivered again. */
  deliver(node: FleetNode, delivery: Delivery): Promise<void>;
  /** Takes the node's complete set, and may reject likewise. Without it, no node can join a ring. */
  deliverRings?(node: FleetNode, rings: RingDelivery[]): Promise<void>;
  /** Takes all the probes that the node is to make, and may reject likewise. */
  probe(node: FleetNode, probes: Probe[]): Promise<void>;
  /** What the node was last given. Without it, a ring whose state is lost is replaced after its deadline. */
  readRings?(node: FleetNode): Promise<RingDelivery[]>;
}

/** What a controller hands to its successor. All but `state` holds secrets. */
export interface Memory<Policy> {
  state: RolloutState;
  revisions: ReadonlyMap<string, Revision>;
  /** The last policy that was proven as a whole. */
  lastGood: Policy | undefined;
  /** By the name of the NTSKeyRotation. A ring that has not changed stays the same object. */
  rings?: ReadonlyMap<string, RingState> | undefined;
  authority?: AuthorityState | undefined;
}

export function emptyMemory<Policy>(): Memory<Policy> {
  return { state: new Map(), revisions: new Map(), lastGood: undefined };
}
