import type { NodeStatus, SourceStatus, TrackingStatus } from '../../../agent/shared/node/status.js';

export type ObservedSource = Pick<SourceStatus, 'name' | 'address' | 'port' | 'reach' | 'state'>;

/** The part of a node's report that the machines read. */
export interface Observation extends Pick<
  NodeStatus,
  'revision' | 'pending' | 'rejected' | 'keyRings' | 'evidence' | 'probes'
> {
  tracking: Pick<TrackingStatus, 'synchronised' | 'reason' | 'errorBound'> &
    Partial<Pick<TrackingStatus, 'holdover' | 'traceable' | 'clockErrorBound' | 'source'>>;
  sources: readonly ObservedSource[];
}
