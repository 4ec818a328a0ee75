import { MOST_NAMES } from '../../../crds/status.js';
import type { Turn } from '../../rollout/machines.js';
import type { Snapshot } from './caches.js';
import type { ResourceStatus } from './objects.js';

/** All that a resource's status is made from. */
export type Outcome = Pick<Turn<unknown>, 'plan' | 'lastGood' | 'verdict' | 'rings' | 'memory'> &
  Pick<Snapshot, 'observations' | 'silences'>;

/** Where a resource stands. `degraded`: not ready, and nothing is under way that would change that. */
export interface Standing {
  state: 'ready' | 'reconciling' | 'stalled' | 'degraded';
  reason: string;
  message: string;
  /** After a halt: whether its nodes are back on their last good revision. */
  restore?: 'Restoring' | 'Restored' | 'RestoreFailed';
}

export interface Assessment {
  standing: Standing;
  facts: ResourceStatus;
}

export function shortList(names: string[]): string[] | undefined {
  return names.length > 0 ? names.slice(0, MOST_NAMES) : undefined;
}
