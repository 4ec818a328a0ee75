import type { Revision } from '../../agent/control/revision.js';
import type { Seconds } from '../../agent/time.js';
import type { FleetNode, FleetPlan } from '../compile/plan.js';
import type { Observation } from './observation.js';
import type { RolloutState, Timestamp } from './state.js';

export interface StepInput {
  /** Empty on the first run, or to rebuild it from what the nodes report. */
  state: RolloutState;
  /** The revisions that `state` names, by id. */
  revisions: ReadonlyMap<string, Revision>;
  /** These three are never altered, as what follows from them is remembered between steps. */
  nodes: readonly FleetNode[];
  plan: FleetPlan;
  /** The last proven policy, compiled for today's nodes. New nodes start on it. */
  lastGood?: FleetPlan | undefined;
  /** By node name. A node that is absent is down. */
  observations: ReadonlyMap<string, Observation>;
  /** By node name: how far its system clock was ahead of the controller's when it last reported. */
  clocks?: ReadonlyMap<string, Seconds> | undefined;
  /** True where a node that has not answered by now never will, as in one run over SSH. */
  hasHeardAll?: boolean | undefined;
  now: Timestamp;
  /** When this controller took over. Time during which nobody watched counts against no deadline. */
  watchingSince?: Timestamp;
  /** Ends every halt, and repeats every refused delivery. */
  retry?: boolean;
  /** True where a node may lie. Claiming to have a revision or a ring then never gets it one. */
  distrustsNodes?: boolean | undefined;
}
