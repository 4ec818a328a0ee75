import type { LocalConfig } from '../../shared/config/model/model.js';
import type { Seconds } from '../../shared/time.js';

/** Decides when a node passes its own clock off as a reference. */
export class LocalReference {
  private unsynchronisedSince: Seconds | undefined = 0;
  private updatedAt: Seconds = -Infinity;
  private leastDistance: Seconds = Infinity;

  noteUpdate(now: Seconds, distance: Seconds): void {
    this.updatedAt = now;
    this.unsynchronisedSince = undefined;
    this.leastDistance = Math.min(this.leastDistance, distance);
  }

  noteUnsynchronised(now: Seconds): void {
    this.unsynchronisedSince ??= now;
  }

  /** A config that brings the first sources gives them `waitunsynced` to answer, however long the node has run. */
  restartWait(now: Seconds): void {
    this.unsynchronisedSince = now;
  }

  /** `distance` is undefined while no source is selected. */
  isActive(local: LocalConfig, now: Seconds, distance: Seconds | undefined): boolean {
    if (local.activate > 0 && this.leastDistance >= local.activate) return false;
    if (now - this.updatedAt < local.waitSynced) return false;
    if (distance !== undefined) return distance > local.distance;
    return now - (this.unsynchronisedSince ?? now) >= local.waitUnsynced;
  }
}
