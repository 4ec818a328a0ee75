import type { NodeStatus, TrackingStatus } from '../../agent/control/status.js';

/** The part of a node's report that the machines read. */
export interface Observation extends Pick<NodeStatus, 'revision' | 'pending' | 'rejected' | 'keyRings'> {
  tracking: Pick<TrackingStatus, 'synchronised' | 'reason' | 'errorBound'> &
    Partial<Pick<TrackingStatus, 'holdover' | 'traceable' | 'clockErrorBound' | 'source'>>;
  sources: { length: number };
}
